//! With a list long enough to hold every structure, the probabilities can be checked by adding them up.

use super::{BONDS, chunks, tagged, train, words};
use semichart::{Engine, Rules};
use semichart_parsers::files::load_rules;
use semichart_parsers::structured::{Annotation, Answer, Example, Predictor, Questions, Task};
use semichart_tests::treebank::treebank;

/// Every structure of some words, after checking that each is listed once, in order, and that they are a distribution.
fn all_structures(predictor: &Predictor, text: &str) -> Vec<Answer> {
    let mut questions = Questions::default();
    (questions.k_best, questions.confidence) = (Some(500), true);
    let found = predictor.predict(&mut Engine::new(), &[Example::new(text.split(' '))], &questions).remove(0).unwrap();
    let answers = found.answers;
    assert!(answers.is_sorted_by(|a, b| a.score >= b.score - 1e-4) && !found.is_cut_short);
    assert!((0..answers.len()).all(|at| answers[..at].iter().all(|other| other.annotation != answers[at].annotation)));
    assert!((mass(&answers, |_| true) - 1.0).abs() < 1e-3, "{}", mass(&answers, |_| true));
    answers
}

fn mass(answers: &[Answer], has: impl Fn(&Annotation) -> bool) -> f64 {
    answers.iter().filter(|answer| has(&answer.annotation)).map(|answer| answer.probability.unwrap()).sum()
}

#[test]
fn a_tag_is_as_likely_as_the_taggings_that_have_it() {
    for name in ["tag-chain", "second-order-chain"] {
        let predictor = train(&load_rules(name, &[]).unwrap(), Task::Tags, &tagged(4, 1), |_| {}).0;
        let answers = all_structures(&predictor, "strange new words");
        assert_eq!(answers.len(), 5 * 5 * 5, "{name}");
        for (word, confidence) in answers[7].confidences.iter().enumerate() {
            let expected = mass(&answers, |found| found.tags[word] == answers[7].annotation.tags[word]);
            assert!((confidence - expected).abs() < 1e-3, "{name}: {confidence}, {expected}");
        }
    }
}

#[test]
fn a_word_outside_the_segments_makes_no_second_segmentation() {
    let examples: Vec<_> = treebank(4, 1).iter().map(|one| words(one).with_tags(chunks(one))).collect();
    let predictor = train(&load_rules("semi-markov", &[]).unwrap(), Task::Segments, &examples, |_| {}).0;
    // With one label, the ways to chunk n words are every second Fibonacci number.
    assert_eq!(all_structures(&predictor, "the strange new words").len(), 34);
}

#[test]
fn a_tree_is_listed_once_whatever_its_binarizations() {
    let example = Example::new(["a", "b", "c"]).with_spans([(0, 3, "X"), (1, 2, "X")]);
    let predictor = train(&load_rules("spans", &[]).unwrap(), Task::Spans, &[example], |_| {}).0;
    let answers = all_structures(&predictor, "c b a");
    // Each word and the whole are a phrase or not, and at most one of the two pairs is.
    assert_eq!(answers.len(), 16 * 3);
    let answer = answers.iter().find(|answer| answer.confidences.len() == 3).unwrap();
    for (span, confidence) in answer.annotation.spans.iter().flatten().zip(&answer.confidences) {
        let expected = mass(&answers, |found| found.spans.as_ref().unwrap().contains(span));
        assert!((confidence - expected).abs() < 1e-3, "{confidence}, {expected}");
    }
}

#[test]
fn an_ambiguous_file_gets_a_warning_and_true_probabilities() {
    let example = Example::new(["dogs", "chase", "cats"]).with_parts("arc", [[2, 1], [0, 2], [2, 3]]);
    let (predictor, notes) = train(&load_rules("arc-standard", &[]).unwrap(), Task::Parts, &[example], |_| {});
    assert!(notes.contains("warning: arc-standard derives this structure in 2 ways"), "{notes}");
    assert_eq!(all_structures(&predictor, "cats chase dogs").len(), 7);
}

#[test]
fn an_observed_part_must_be_there_and_is_not_just_allowed() {
    let example = Example::new(["a", "x", "u"]).with_parts("bond", [[0, 2]]);
    let rules = Rules::parse("bonds", BONDS).unwrap();
    let (predictor, notes) = train(&rules, Task::Parts, &[example], |options| options.epochs = Some(5));
    assert!(!notes.contains("warning"), "{notes}");
    // The fifth Motzkin number.
    assert_eq!(all_structures(&predictor, "a x x u g").len(), 21);
    assert_eq!(all_structures(&predictor, "a x u")[0].annotation.parts[0].1, [[0.into(), 2.into()]]);
}
