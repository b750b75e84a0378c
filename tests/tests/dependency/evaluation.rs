//! `semichart eval` on dependency trees.

use crate::sentence;
use semichart_tests::command::Folder;
use semichart_tests::treebank::conllu;

fn folder() -> Folder {
    let gold = sentence(&[("NOUN", 2, "nsubj:pass"), ("VERB", 0, "root"), ("PUNCT", 2, "punct")]);
    let predicted = sentence(&[("NOUN", 2, "nsubj"), ("VERB", 0, "root"), ("PUNCT", 1, "punct")]);
    let folder = Folder::new();
    folder.write("gold.conllu", gold.to_string()).write("predicted.conllu", predicted.to_string());
    folder.write("twice.conllu", conllu(&[gold.clone(), gold]));
    folder
}

#[test]
fn punctuation_counts_unless_it_is_left_out_and_subtypes_are_cut() {
    let folder = folder();
    let scores =
        |flags| folder.run(&format!("eval gold.conllu predicted.conllu --json {flags}")).json_lines().remove(0);
    let (counted, left_out) = (scores(""), scores("--no-punctuation"));
    assert_eq!([&counted["uas"], &counted["las"], &counted["root"]], [66.67, 66.67, 100.0]);
    assert_eq!([&counted["complete_match"], &left_out["complete_match"], &left_out["las"]], [0.0, 100.0, 100.0]);
    assert_eq!([&counted["punctuation"], &left_out["punctuation"]], ["counted", "left out"]);
}

#[test]
fn scores_by_label_and_by_length() {
    let line = folder().run("eval gold.conllu predicted.conllu --json --by-label --by-length").json_lines().remove(0);
    assert_eq!([&line["by_label"]["nsubj"]["f1"], &line["by_label"]["punct"]["f1"]], [100.0, 0.0]);
    let neighbours = &line["by_length"]["1"];
    assert_eq!([&neighbours["precision"], &neighbours["recall"]], [100.0, 50.0]);
}

#[test]
fn files_with_other_sentences_are_refused() {
    let folder = folder();
    assert!(folder.run("eval twice.conllu gold.conllu").failure(1).contains("gold.conllu: the file ends after 1"));
    folder.write("other.conllu", sentence(&[("VERB", 0, "root")]).to_string());
    assert!(folder.run("eval gold.conllu other.conllu").failure(1).contains("other.conllu:1"));
}
