//! Any search with any rule file, whatever its name; ambiguous files; and the vote.

use crate::{evaluate, parse, sentence, train, train_on};
use semichart::{Engine, Rules};
use semichart_parsers::dependency::{Algorithm, Design, ParseOptions, Parser, Sentence, TrainOptions, Transitions};
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use semichart_tests::treebank::{treebank, with_heads};
use std::collections::BTreeSet;

/// Calibration decodes dev many times, so it is one short sentence.
fn train_quickly(design: &Design, change: impl FnOnce(&mut TrainOptions)) -> (Parser, String) {
    let mut options = TrainOptions::default();
    (options.epochs, options.relabel, options.hash_bits) = (Some(2), Some(false), Some(15));
    change(&mut options);
    let dev = sentence(&[("DET", 2, "det"), ("NOUN", 3, "nsubj"), ("VERB", 0, "root")]);
    train_on(design, &short(14, 1), &[dev], &options)
}

fn train_text(text: &str, change: impl FnOnce(&mut TrainOptions)) -> (Parser, String) {
    train_quickly(&Design::Rules(Rules::parse("mine.rules", text).unwrap()), change)
}

fn short(count: usize, seed: u64) -> Vec<Sentence> {
    treebank(100, seed).into_iter().filter(|sentence| sentence.words().len() < 10).take(count).collect()
}

fn shipped(name: &str) -> &'static str {
    semichart_grammars::rules(name).unwrap()
}

#[track_caller]
fn assert_learned(parser: &Parser, what: &str) {
    let las = evaluate(parser, &short(6, 2)).las();
    assert!(las >= 90.0, "{what}: LAS {las}");
}

fn five_words() -> Sentence {
    sentence(&[("NOUN", 0, "_"), ("DET", 0, "_"), ("VERB", 0, "_"), ("ADP", 0, "_"), ("NOUN", 0, "_")])
}

#[test]
fn a_copy_of_a_shipped_file_learns_the_same_model() {
    let lists = |parser: &Parser| {
        short(3, 2).iter().map(|one| parse(parser, one, |options| options.k_best = 3)).collect::<Vec<_>>()
    };
    let cube = train_quickly(&Design::Cube, |_| {}).0;
    assert_eq!(lists(&train_text(shipped("eisner"), |options| options.search.k = Some(5)).0), lists(&cube));

    let plain = |options: &mut TrainOptions| options.transition.transitions = Some(Transitions::Plain);
    let (copy, notes) =
        train_text(&shipped("arc-standard").replace("Stack", "Pile"), |options| options.search.beam = Some(12));
    assert!(notes.contains("mine.rules is ambiguous"), "{notes}");
    let stored = copy.to_bytes().unwrap();
    assert!(stored.windows(10).any(|text| text == b"state Pile"), "the model holds its rules");
    assert_eq!(lists(&Parser::from_bytes(&stored).unwrap()), lists(&train_quickly(&Design::ShiftReduce, plain).0));
}

#[test]
fn action_scores_are_not_dropped_in_silence() {
    let notes = train_text(shipped("arc-standard"), |options| options.epochs = Some(1)).1;
    assert!(notes.contains("(shift, left, right) stay 0; --beam trains them"), "{notes}");
}

/// Each head takes its outermost dependent first, and the root's arc is in the goal's rule.
const OUTERMOST_FIRST: &str = "
    size n.
    range Node = 0..n.
    range Word = 1..n.
    score arc(head: Node, dep: Word).
    item run(head: Word, from: Word, to: Word).
    item side(head: Word, end: Word).
    side(h, h).
    mirror {
        run(h, i, j) :- side(m, i), side(m, j), arc(h, m) if h < i <= m <= j.
        run(h, i, k) :- side(m, i), side(m, j), arc(h, m), run(h, j + 1, k) if h < i <= m <= j < k.
        side(h, e) :- run(h, h + 1, e) if h < e.
    }
    goal :- side(m, 1), side(m, n), arc(0, m).";

#[test]
fn cube_pruning_takes_any_file_and_any_update() {
    for (name, learner) in [
        ("model1", Algorithm::Crf),
        ("carreras-labelled", Algorithm::Mira),
        ("mh4", Algorithm::Crf),
        ("arc-hybrid", Algorithm::Mira),
    ] {
        assert_learned(
            &train_text(shipped(name), |options| (options.search.k, options.learner) = (Some(3), Some(learner))).0,
            name,
        );
    }
    assert_learned(&train_text(OUTERMOST_FIRST, |options| options.search.k = Some(3)).0, "outermost first");
}

/// The features of cube pruning are those of the tree, however a file that attaches from the inside out derives it.
#[test]
fn cube_pruning_gives_a_tree_one_score_under_several_files() {
    let noise = |_: &Sentence, part: &str, at: &[u32], _: f64| {
        f64::from(
            at.iter().fold(part.len() as u32, |hash, &value| hash.wrapping_mul(31).wrapping_add(value) % 1009) % 19,
        )
    };
    let best_scores = |name| {
        let change = |options: &mut TrainOptions| {
            (options.search.k, options.epochs, options.without) = (Some(2), Some(1), vec!["label".into()]);
            options.cube.label_choices = Some(1);
        };
        let found = parse(&train_text(shipped(name), change).0, &five_words(), |options| {
            (options.search.k, options.k_best, options.no_pruning) = (Some(1000), 10, true);
            options.rescorer = Some(std::sync::Arc::new(noise));
        });
        found.iter().map(|tree| tree.score).collect::<Vec<_>>()
    };
    for name in ["sibling", "arc-standard"] {
        assert_eq!(best_scores(name), best_scores("eisner"), "{name}");
    }
}

#[test]
fn a_beam_takes_any_file_and_any_update() {
    let with_sibling = shipped("arc-standard-scan")
        .replace("right(s, t), arc(g, h)", "right(s, t), arc(g, h), reach(g, h, k)")
        + "score reach(head: Node, dep: Word, end: Gap).";
    let swapped = shipped("arc-standard")
        .replace("left(s, t), arc", "right(s, t),  arc")
        .replace("right(s, t), arc", "left(s, t), arc");
    let cases = [
        ("arc-hybrid", shipped("arc-hybrid"), Algorithm::Perceptron),
        ("arc-hybrid as a CRF", shipped("arc-hybrid"), Algorithm::Crf),
        ("callbacks and templates", &with_sibling, Algorithm::Crf),
        ("actions that the oracle misreads", &swapped, Algorithm::Mira),
    ];
    for (what, text, learner) in cases {
        assert_learned(
            &train_text(text, |options| (options.search.beam, options.learner) = (Some(4), Some(learner))).0,
            what,
        );
    }
}

#[test]
fn a_model_that_was_trained_exactly_can_be_searched_approximately() {
    let (parser, sentence) = (train_text(shipped("arc-hybrid"), |_| {}).0, treebank(1, 2).remove(0));
    let exact = parse(&parser, &sentence, |_| {}).remove(0);
    for found in [
        parse(&parser, &sentence, |options| options.search.beam = Some(200)),
        parse(&parser, &sentence, |options| options.search.k = Some(1)),
    ] {
        assert_close(found[0].score, exact.score, "the best score");
    }
    let mut options = ParseOptions::default();
    options.search.beam = Some(4);
    assert!(train_text(shipped("eisner"), |_| {}).0.check(&options).unwrap_err().to_string().contains("`beam`"));
}

#[test]
fn an_ambiguous_file_lists_each_tree_once_with_its_whole_probability() {
    for (name, beam) in [("mh4", None), ("arc-standard", None), ("arc-standard", Some(500))] {
        let (parser, notes) =
            train_text(shipped(name), |options| (options.search.beam, options.epochs) = (beam.map(|_| 4), Some(1)));
        assert!(notes.contains("is ambiguous"), "{notes}");
        let words = Sentence::new(five_words().words()[..4].iter().cloned()).unwrap();
        let found = parse(&parser, &words, |options| {
            (options.k_best, options.confidence, options.no_pruning, options.search.beam) = (100, true, true, beam);
        });
        let distinct: BTreeSet<_> = found.iter().map(|tree| &tree.heads).collect();
        assert_eq!(distinct.len(), found.len(), "{name}");
        assert!(found.len() == trees(4, false, true).len() || name == "mh4" && found.len() > 30, "{name}");
        assert!(found.is_sorted_by(|a, b| a.score >= b.score - 1e-9));
        assert!((found.iter().map(|tree| tree.probability.unwrap()).sum::<f64>() - 1.0).abs() < 1e-6, "{name}");
    }
}

#[test]
fn mh4_learns_crossing_arcs_without_rearranging() {
    let crossing = vec![sentence(&[("NOUN", 2, "nsubj"), ("VERB", 0, "root"), ("ADJ", 1, "amod")]); 20];
    let (parser, notes) = train("mh4", &crossing, |options| options.recover_crossing = Some(false));
    assert!(!notes.contains("projectivized"), "{notes}");
    assert_eq!(parse(&parser, &crossing[0], |_| {})[0].heads, [2, 0, 1]);
}

#[test]
fn the_vote_learns_and_answers_every_question() {
    let parser = Parser::from_bytes(&train_quickly(&Design::Vote, |_| {}).0.to_bytes().unwrap()).unwrap();
    assert_learned(&parser, "the vote");
    let mut options = ParseOptions::default();
    (options.k_best, options.confidence, options.log_z, options.count) = (1000, true, true, true);
    let found = parser.parse(&mut Engine::new(), &five_words(), &options).unwrap();
    assert_eq!(found.count, Some(found.trees.len().to_string()));
    assert_close(found.trees.iter().map(|tree| tree.score.exp()).sum::<f64>().ln(), found.log_z.unwrap(), "log Z");
    let total: f64 = found.trees.iter().map(|tree| tree.probability.unwrap()).sum();
    assert!(total > 0.9 && total < 1.0 + 1e-6, "{total}");
    assert!(found.trees.iter().all(|tree| tree.score <= 5.0 + 1e-6), "a score is a number of heads");

    let given = with_heads(&five_words(), [Some(4), None, None, None, Some(0)]);
    let kept = parse(&parser, &given, |options| options.keep_heads = true).remove(0).heads;
    assert_eq!((kept[0], kept[4]), (4, 0));
}
