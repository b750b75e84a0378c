//! Bracket scores, counted by hand.

use crate::fixtures::tree;
use semichart_parsers::constituency::{BracketCounts, Evaluation};
use semichart_tests::assert_close;

fn evaluate(pairs: &[(&str, &str)]) -> Evaluation {
    let mut evaluation = Evaluation::default();
    pairs.iter().for_each(|(gold, predicted)| evaluation.add(&tree(gold), Some(&tree(predicted))).unwrap());
    evaluation
}

fn counts(counts: BracketCounts) -> [usize; 3] {
    [counts.gold, counts.predicted, counts.matched]
}

#[test]
fn the_collins_settings_apply() {
    for (gold, predicted, expected) in [
        // Only a wrapper and tags are not counted, and a label must match.
        ("(S (NP (PRP we)) (VP (VBD ran)))", "(FRAG (NP (PRP we)) (VP (VBD ran)))", [3, 3, 2]),
        ("(ROOT (S (NP (N a)) (VP (V b))))", "(ROOT (S (NP (X a)) (NP (V b))))", [3, 3, 2]),
        ("( (S (NP (N a)) (V b)))", "(S (NP (N a)) (V b))", [2, 2, 2]),
        // Labels are cut, and a particle is an adverb.
        ("(TOP (S (NP-SBJ-1 (N a)) (PRT=2 (R b))))", "(TOP (S (NP (N a)) (ADVP (R b))))", [3, 3, 3]),
        // Punctuation is known by its gold tag; a phrase of nothing else is dropped.
        ("(TOP (S (NP (N a) (, ,)) (V b) (X (. .))))", "(TOP (S (NP (N a)) (N ,) (V b)) (. .))", [2, 2, 2]),
        ("(TOP (S (NP (N a) (-RRB- -RRB-)) (V b)))", "(TOP (S (NP (N a)) (-RRB- -RRB-) (V b)))", [2, 2, 1]),
        ("(TOP (S (NP (-NONE- *)) (VP (V b))))", "(TOP (S (VP (V b))))", [2, 2, 2]),
        // Brackets are a multiset.
        ("(TOP (NP (NP (N a))))", "(TOP (NP (NP (NP (N a)))))", [2, 3, 2]),
    ] {
        assert_eq!(counts(evaluate(&[(gold, predicted)]).all), expected, "{gold} against {predicted}");
    }
}

#[test]
fn a_failed_sentence_counts_against_recall() {
    let gold = "(ROOT (S (NP (N a)) (VP (V b)) (. .)))";
    let evaluation = evaluate(&[(gold, gold), (gold, "(())")]);
    assert_eq!((evaluation.sentences, evaluation.failed), (2, 1));
    assert_eq!(
        [evaluation.all, evaluation.parsed, evaluation.by_label["NP"]].map(counts),
        [[6, 3, 3], [3, 3, 3], [2, 1, 1]]
    );
    assert_close(evaluation.all.f1(), 200.0 / 3.0, "F1");
    assert_eq!([evaluation.all.precision(), evaluation.all.recall()], [100.0, 50.0]);
    assert_eq!([evaluation.complete_match(), evaluation.tagging_accuracy()], [50.0, 50.0]);
}

#[test]
fn other_words_are_an_error() {
    let message =
        |predicted| Evaluation::default().add(&tree("(S a b)"), Some(&tree(predicted))).unwrap_err().to_string();
    assert_eq!(message("(S a c)"), "word 2 is `c`, and in the gold tree `b`");
    assert_eq!(message("(S a b c)"), "the tree has 3 words, and the gold tree 2");
}
