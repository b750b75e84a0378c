//! Inside-outside re-estimation.

use crate::fixtures::{grammar, words};
use crate::random_grammars::{as_strings, grammar_text, random_rules, random_words};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use semichart_tests::assert_close;

fn corpus(sentences: &[&str]) -> Vec<Vec<String>> {
    sentences.iter().map(|sentence| words(sentence).into_iter().map(str::to_owned).collect()).collect()
}

#[test]
fn without_ambiguity_one_step_gives_relative_frequencies() {
    let start = grammar("S -> 'x' S | 'y'\nUnused -> 'z' | 'w'");
    let step = start.reestimate(&corpus(&["x x y", "jam", "x y", "y y"]), Engine::new).unwrap();
    assert_close(step.log_likelihood, 5.0 * 0.5f64.ln(), "the likelihood");
    assert_eq!(step.grammar, grammar("S -> 'x' S [0.6] | 'y' [0.4]\nUnused -> 'z' [0.5] | 'w' [0.5]"));
    assert_eq!(step.skipped.iter().map(|skipped| skipped.0).collect::<Vec<_>>(), [1, 3]);
}

#[test]
fn an_ambiguous_sentence_is_shared_among_its_parses() {
    let start = grammar("S -> A [0.5] | B [0.5]\nA -> 'x' [1.0]\nB -> 'x' [0.25] | 'y' [0.75]");
    let text = start.reestimate(&corpus(&["x"]), Engine::new).unwrap().grammar.to_nltk();
    let weights = text.lines().filter_map(|line| line.split_once('[')?.1.strip_suffix(']')?.parse().ok());
    let weights: Vec<f64> = weights.collect();
    assert_eq!(weights.len(), 5);
    weights.iter().zip([0.8, 0.2, 1.0, 1.0, 0.0]).for_each(|(&found, expected)| assert_close(found, expected, &text));
}

#[test]
fn the_likelihood_never_falls() {
    let mut rises = 0;
    for seed in 0..25 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut current = grammar(&grammar_text(&random_rules(&mut random)));
        let sentences: Vec<_> = (0..24).map(|index| as_strings(&random_words(&mut random, 1 + index % 6))).collect();
        if current.reestimate(&sentences, Engine::new).is_err_and(|error| error.to_string().contains("no sentence")) {
            continue;
        }
        let mut likelihoods = Vec::new();
        for _ in 0..6 {
            let step = current.reestimate(&sentences, Engine::new).unwrap();
            likelihoods.push(step.log_likelihood);
            current = step.grammar;
        }
        assert!(likelihoods.windows(2).all(|pair| pair[1] >= pair[0] - 1e-9), "seed {seed}: {likelihoods:?}");
        rises += usize::from(likelihoods[5] > likelihoods[1] + 1e-3);
    }
    assert!(rises > 15, "{rises}");
}

#[test]
fn a_corpus_with_no_parse_is_an_error() {
    let error = grammar("S -> 'x'").reestimate(&corpus(&["jam"]), Engine::new).unwrap_err();
    assert_eq!(error.to_string(), "no sentence has a parse to learn from: the grammar does not have the word `jam`");
}
