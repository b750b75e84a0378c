//! Updates and searches combine freely, with templates or with callbacks.

use super::{tagged, train};
use semichart::{Engine, Rules};
use semichart_parsers::files::load_rules;
use semichart_parsers::structured::{Algorithm, Callbacks, Example, Options, Predictor, Questions, Task, Violation};

const GREEDY_CHAIN: &str = "
    size n.  range Word = 0..n - 1.  set Tag.
    score emission(word: Word, tag: Tag).  score transition(previous: Tag, next: Tag).
    item prefix(word: Word, tag: Tag).
    beam prefix by word.
    prefix(0, t) :- emission(0, t).
    prefix(i + 1, t) :- prefix(i, s), transition(s, t), emission(i + 1, t).
    goal :- prefix(n - 1, _).";

fn merit(predictor: &Predictor, gold: &[Example]) -> f64 {
    predictor.evaluate(gold, &predictor.predict(&mut Engine::new(), gold, &Questions::default())).figures()[0].1
}

#[test]
fn every_update_learns_with_every_search() {
    let (rules, data, dev) = (Rules::parse("chain", GREEDY_CHAIN).unwrap(), tagged(10, 1), tagged(4, 2));
    let searches: [fn(&mut Options); 5] = [
        |_| {},
        |options| options.k = Some(2),
        |options| options.beam = Some(2),
        |options| (options.beam, options.violation, options.epochs) = (Some(2), Violation::Early, Some(7)),
        |options| options.prune_threshold = Some(0.01),
    ];
    for learner in [Algorithm::Crf, Algorithm::Mira, Algorithm::Perceptron, Algorithm::PlainPerceptron] {
        for (number, search) in searches.iter().enumerate() {
            let change = |options: &mut Options| {
                (options.learner, options.epochs) = (Some(learner), Some(2));
                search(options);
            };
            let accuracy = merit(&train(&rules, Task::Tags, &data, change).0, &dev);
            assert!(accuracy > 85.0, "{learner:?} with search {number}: {accuracy}");
        }
    }
}

#[test]
fn a_copy_of_a_shipped_file_learns_the_same_model() {
    let copy = Rules::parse("mine", semichart_grammars::rules("tag-chain").unwrap()).unwrap();
    let answers = [load_rules("tag-chain", &[]).unwrap(), copy].map(|rules| {
        let predictor = train(&rules, Task::Tags, &tagged(4, 1), |_| {}).0;
        predictor.predict(&mut Engine::new(), &tagged(2, 2), &Questions::default())
    });
    assert_eq!(answers[0], answers[1]);
}

#[test]
fn l1_sets_weights_to_zero_and_l2_keeps_them_small() {
    let (rules, data) = (load_rules("tag-chain", &[]).unwrap(), tagged(10, 1));
    let [plain, sparse, small] = [(0.0, 0.0), (3.0, 0.0), (0.0, 200.0)]
        .map(|penalties| train(&rules, Task::Tags, &data, |options| (options.l1, options.l2) = penalties).0);
    assert!(2 * sparse.to_bytes().unwrap().len() < plain.to_bytes().unwrap().len());
    let score = |predictor: &Predictor| {
        predictor.predict(&mut Engine::new(), &data[..1], &Questions::default()).remove(0).unwrap().answers[0].score
    };
    assert!(0.0 < score(&small) && score(&small) < 0.8 * score(&plain), "{} {}", score(&small), score(&plain));
}

/// Each word's tag tells whether an even number of `x` has come so far, which no template can see.
fn parities(lengths: std::ops::Range<u32>) -> Vec<Example> {
    let example = |(n, bits): (u32, u32)| {
        let words = (0..n).map(|at| ["o", "x"][(bits >> at & 1) as usize]);
        Example::new(words)
            .with_tags((0..n).map(|at| ["even", "odd"][(bits & ((2 << at) - 1)).count_ones() as usize % 2]))
    };
    lengths.flat_map(|n| (0..1 << n).step_by(1 + (1 << n) / 12).map(move |bits| (n, bits))).map(example).collect()
}

#[test]
fn a_function_makes_the_states_that_a_callback_scores() {
    let text = "
        size n.  range Word = 0..n - 1.  range Gap = 0..n.  set Tag.  state Memory.
        function start(): Memory.  function read(memory: Memory, word: Word): Memory.
        score emission(word: Word, tag: Tag).  score recall(memory: Memory, tag: Tag).
        item unread(gap: Gap, memory: Memory).  item seen(word: Word, memory: Memory).
        unread(0, start()).
        seen(i, read(m, i)) :- unread(i, m).
        unread(i + 1, m) :- seen(i, m), emission(i, t), recall(m, t).
        goal :- unread(n, _).";
    let callbacks = Callbacks::default()
        .function("read", |tokens, given| Some(given[0] ^ u32::from(tokens.words()[given[1] as usize] == "x")))
        .score("emission", |_, _, _| {})
        .score("recall", |_, part, features| features.add(part));
    let rules = Rules::parse("memory", text).unwrap();
    let predictor = train(&rules, Task::Tags, &parities(3..4), |options| options.callbacks = callbacks.clone()).0;
    assert_eq!(merit(&predictor, &parities(9..10)), 100.0);

    let mut loaded = Predictor::from_bytes(&predictor.to_bytes().unwrap()).unwrap();
    let refusal = loaded.check(&Questions::default()).unwrap_err().to_string();
    assert!(refusal.contains("Rust callbacks for emission, read, recall"), "{refusal}");
    loaded.bind(callbacks).unwrap();
    assert_eq!(merit(&loaded, &parities(9..10)), 100.0);
}

#[test]
fn cube_pruning_learns_features_that_look_past_one_rule() {
    let callbacks = Callbacks::default().score("emission", |_, _, _| {}).non_local(|tokens, edge, tails, features| {
        let &[word, tag] = edge.head().item().arguments else { return 0 };
        let parity = tails.first().unwrap_or(&0) ^ u64::from(tokens.words()[word as usize] == "x");
        features.add((parity, tag));
        parity
    });
    for learner in [Algorithm::Crf, Algorithm::Mira] {
        let change = |options: &mut Options| {
            (options.callbacks, options.k, options.learner) = (callbacks.clone(), Some(4), Some(learner));
            options.without = ["transition", "first", "last"].map(String::from).to_vec();
        };
        let predictor = train(&load_rules("tag-chain", &[]).unwrap(), Task::Tags, &parities(3..4), change).0;
        assert_eq!(merit(&predictor, &parities(9..10)), 100.0, "{learner:?}");
    }
}
