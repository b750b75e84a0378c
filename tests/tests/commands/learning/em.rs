//! Expectation maximization.

use super::{chunk_file, score};
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank};

/// Trains `model`, and gives each epoch's log likelihood.
fn likelihoods(folder: &Folder, flags: &str) -> Vec<f64> {
    let outcome = folder.run(&format!("train --train train --out model --threads 1 {flags}"));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    let values = outcome.stderr.lines().filter_map(|line| line.split_once("log likelihood ")?.1.split(',').next());
    values.map(|value| value.parse().unwrap()).collect()
}

#[test]
fn one_state_learns_relative_frequencies() {
    let folder = Folder::new();
    folder.write("train", "a\na\nb\n\na\n");
    for (smoothing, a) in [(0.0, 0.75f64), (2.0, 0.625)] {
        let found = likelihoods(&folder, &format!("--parser hmm --set states=1 --epochs 2 --smoothing {smoothing}"));
        assert!((found[1] - (3.0 * a.ln() + (1.0 - a).ln())).abs() < 1e-3, "{found:?}");
    }
}

#[test]
fn the_likelihood_never_falls() {
    let folder = Folder::new();
    folder.write("train", conllu(&treebank(8, 1)));
    for model in ["dmv", "dmv --start random", "hmm --set states=4 --predict upos", "eisner"] {
        for learner in ["em", "hard-em"] {
            let found = likelihoods(&folder, &format!("--parser {model} --learner {learner} --epochs 4"));
            let rises = found.len() == 4 && found.is_sorted_by(|a, b| *b >= a - 2e-3);
            assert!(rises && (learner != "em" || found[3] > found[0]), "{model}, {learner}: {found:?}");
        }
    }
}

#[test]
fn the_valence_model_is_a_distribution_over_sentences_and_trees() {
    let folder = Folder::new();
    // Whichever word is the head, it takes one dependent, and the other takes none.
    folder
        .write("train", "{\"words\": [\"a\", \"b\"], \"parts\": {\"arc\": [[0, 1], [1, 2]]}}\n{\"words\": [\"a\"]}\n");
    // Only `a` has a choice: on its right it stops at once in one sentence of two.
    assert!((likelihoods(&folder, "--parser dmv --epochs 2")[1] - 0.25f64.ln()).abs() < 1e-3);
}

#[test]
fn a_model_from_a_few_tagged_sentences_is_a_start() {
    let folder = Folder::new();
    folder.write("train", chunk_file(10, 1)).write("dev", chunk_file(5, 2));
    likelihoods(&folder, "--parser tag-chain --learner em --supervised --epochs 1");
    std::fs::rename(folder.path("model"), folder.path("first")).unwrap();
    folder.write("train", chunk_file(10, 3));
    likelihoods(&folder, "--parser tag-chain --learner em --start first --epochs 2");
    assert_eq!(score(&folder, "dev")["f1"], 100.0);
    let message = folder.run("train --parser tag-chain --train train --out other --smoothing 1").failure(2);
    assert!(message.contains("are for --learner em"), "{message}");
}
