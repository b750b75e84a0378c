//! Every rule file and learner learns a made-up treebank.

use crate::{evaluate, parse, sentence, train, train_design};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Rules;
use semichart_parsers::dependency::{Algorithm, Design, Parser, Sentence, TrainOptions, Word};
use semichart_tests::treebank::{treebank, with_heads};
use std::sync::Arc;

#[track_caller]
fn assert_learned(parser: &Parser, least: f64) {
    let las = evaluate(parser, &treebank(30, 2)).las();
    assert!(las >= least, "{}: LAS {las}", parser.name());
}

#[test]
fn every_exact_parser_learns() {
    for name in ["eisner", "mst", "sibling", "carreras", "carreras-labelled", "model0", "model1", "model2"] {
        let (parser, notes) = train(name, &treebank(60, 1), |_| {});
        assert_learned(&parser, 97.0);
        assert!(notes.contains("with an oracle UAS of 100.00"), "{name}: {notes}");
    }
}

#[test]
fn a_transition_file_trains_as_any_rule_file() {
    assert_learned(&train("arc-standard", &treebank(40, 1), |_| {}).0, 95.0);
}

#[test]
fn every_learner_learns_with_and_without_a_pruner() {
    for learner in [Algorithm::Perceptron, Algorithm::PlainPerceptron, Algorithm::Mira, Algorithm::Crf] {
        for no_pruning in [false, true] {
            let change =
                |options: &mut TrainOptions| (options.learner, options.no_pruning) = (Some(learner), no_pruning);
            assert_learned(&train("sibling", &treebank(40, 1), change).0, 95.0);
        }
    }
}

#[test]
fn the_seed_alone_decides_the_model() {
    let bytes = |seed| train("sibling", &treebank(20, 1), |options| options.seed = seed).0.to_bytes().unwrap();
    assert!(bytes(5) == bytes(5));
    assert!(bytes(5) != bytes(6));
}

#[test]
fn unknown_heads_are_partial_annotation() {
    let mut random = Pcg64Mcg::seed_from_u64(3);
    let hide =
        |whole: &Sentence| with_heads(whole, whole.heads().into_iter().map(|head| head.filter(|_| random.random())));
    let partial: Vec<_> = treebank(120, 1).iter().map(hide).collect();
    for name in ["eisner", "mst", "model1"] {
        let (parser, notes) = train(name, &partial, |_| {});
        assert!(notes.contains("taken as partial annotation"), "{notes}");
        assert_learned(&parser, 95.0);
    }
}

#[test]
fn a_treebank_with_forms_alone_trains() {
    let bare = |sentences: Vec<Sentence>| -> Vec<Sentence> {
        let word = |word: &Word| Word::new(word.form()).with_head(word.head().unwrap());
        sentences.iter().map(|sentence| Sentence::new(sentence.words().iter().map(word)).unwrap()).collect()
    };
    let uas = evaluate(&train("sibling", &bare(treebank(100, 1)), |_| {}).0, &bare(treebank(30, 2))).uas();
    assert!(uas > 90.0, "{uas}");
}

#[test]
fn a_tree_that_crosses_only_the_roots_arc_is_projectivized_and_counted() {
    let crossing = vec![sentence(&[("NOUN", 2, "nsubj"), ("VERB", 0, "root"), ("ADJ", 1, "amod")]); 40];
    let (parser, notes) = train("eisner", &crossing, |options| options.recover_crossing = Some(false));
    assert!(notes.contains("non-projective training trees, projectivized: 40"), "{notes}");
    assert_eq!(parse(&parser, &crossing[0], |_| {})[0].heads, [2, 0, 2]);
    for name in ["eisner", "mst"] {
        assert_eq!(parse(&train(name, &crossing, |_| {}).0, &crossing[0], |_| {})[0].heads, [2, 0, 1], "{name}");
    }
}

#[test]
fn the_roots_label_stays_on_the_roots_arc() {
    let mut sentences = vec![sentence(&[("VERB", 0, "root")]); 50];
    sentences.push(sentence(&[("NOUN", 2, "nsubj"), ("VERB", 0, "root")]));
    let verbs = sentence(&[("VERB", 0, "_"); 4]);
    for name in ["eisner", "mst", "cube", "shift-reduce"] {
        let best = parse(&train(name, &sentences, |_| {}).0, &verbs, |_| {}).remove(0);
        assert!(best.heads.iter().zip(&best.labels).all(|(&head, label)| (head == 0) == (label == "root")), "{name}");
    }
}

/// Eisner's rules, with a part over each arc and the word at the far end of the dependent's subtree.
const REACH: &str = "
    size n.
    range Node = 0..n.
    range Word = 1..n.
    score arc(head: Node, dep: Word).
    score reach(head: Node, dep: Word, end: Word).
    item complete(head: Node, end: Node).
    item open(head: Node, dep: Word).
    complete(i, i).
    mirror {
        open(h, m) :- complete(h, r), complete(m, r + 1), arc(h, m) if h <= r < m, h != 0 or r == 0.
        complete(h, e) :- open(h, m), complete(m, e), reach(h, m, e) if h < m <= e.
    }
    goal :- complete(0, n).";

/// A verb, a noun and a chain of words. The chain hangs from the verb if its last word says so, and else from the noun.
fn chains(count: usize, seed: u64) -> Vec<Sentence> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let chain = |_| {
        let (last, head) = if random.random() { ("high", 1) } else { ("low", 2) };
        let mut rows = vec![("verb", 0, "root"), ("noun", 1, "dep"), ("start", head, "dep")];
        rows.extend((3..random.random_range(7..10)).map(|before| ("ADJ", before, "dep")));
        rows.push((last, rows.len() as u32, "dep"));
        sentence(&rows)
    };
    (0..count).map(chain).collect()
}

#[test]
fn a_part_that_no_shipped_file_has_beats_eisner_where_it_is_needed() {
    let mut options = TrainOptions::default();
    // The first-order features of context could see the end of the chain.
    (options.recover_crossing, options.without) = (Some(false), vec!["contextual".to_owned()]);
    let whole_trees =
        |design| evaluate(&train_design(&design, &chains(200, 1), &options).0, &chains(60, 2)).complete_match();
    assert_eq!(whole_trees(Design::Rules(Rules::parse("reach.rules", REACH).unwrap())), 100.0);
    assert!(whole_trees(Design::named("eisner", &mut TrainOptions::default()).unwrap()) < 70.0);
}

#[test]
fn a_callback_can_replace_the_scores() {
    let (parser, words) = (train("sibling", &treebank(20, 1), |_| {}).0, treebank(1, 2).remove(0));
    let chain = |_: &Sentence, part: &str, at: &[u32], _| if part == "arc" && at[0] + 1 == at[1] { 1e3 } else { 0.0 };
    let rescorer: Arc<dyn semichart_parsers::dependency::Rescorer> = Arc::new(chain);
    let best = parse(&parser, &words, |options| (options.rescorer, options.no_pruning) = (Some(rescorer), true));
    assert_eq!(best[0].heads, (0..words.words().len() as u32).collect::<Vec<_>>());
}
