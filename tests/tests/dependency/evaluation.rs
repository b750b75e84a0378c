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

/// CoNLL-U from rows such as `form UPOS XPOS head label` and `1-2 form`; `_` in a form is a space.
fn file(sentences: &[&[&str]]) -> String {
    let mut text = String::new();
    for rows in sentences {
        let mut id = 0;
        for row in *rows {
            text += &match *row.split(' ').collect::<Vec<_>>() {
                [range, form] => format!("{range}\t{form}{}\n", "\t_".repeat(8)),
                [form, upos, xpos, head, label] => {
                    id += 1;
                    format!("{id}\t{}\t_\t{upos}\t{xpos}\t_\t{head}\t{label}\t_\t_\n", form.replace('_', " "))
                }
                _ => panic!("{row}"),
            };
        }
        text += "\n";
    }
    text
}

fn scores(gold: &[&[&str]], predicted: &[&[&str]], flags: &str) -> serde_json::Value {
    let folder = Folder::new();
    folder.write("gold", file(gold)).write("predicted", file(predicted));
    folder.run(&format!("eval gold predicted --json {flags}")).json_lines().remove(0)
}

#[test]
fn other_tokens_and_sentences_are_aligned() {
    let gold = ["ice N _ 2 compound", "cream N _ 3 nsubj", "melts V _ 0 root"];
    for joined in ["icecream N _ 2 nsubj", "ice_cream N _ 2 nsubj"] {
        let line = scores(&[&gold], &[&[joined, "melts V _ 0 root"]], "");
        assert_eq!([&line["uas"], &line["words_f1"], &line["sentences_f1"]], [40.0, 40.0, 100.0]);
        assert_eq!([&line["table"]["las"]["precision"], &line["table"]["las"]["aligned_accuracy"]], [50.0, 100.0]);
    }
    let line = scores(&[&gold], &[&["ice N _ 2 compound", "cream V _ 0 root"], &["melts V _ 0 root"]], "");
    assert_eq!([&line["uas"], &line["upos"], &line["tokens_f1"], &line["sentences_f1"]], [66.67, 66.67, 100.0, 0.0]);
}

#[test]
fn the_words_of_multiword_tokens_match_by_form() {
    let gold = ["1-2 Al", "A ADP _ 3 case", "el DET _ 3 det", "mar NOUN _ 0 root"];
    let line = scores(&[&gold], &[&["1-2 Al", "a ADP _ 3 case", "l DET _ 3 det", "mar NOUN _ 0 root"]], "");
    assert_eq!([&line["tokens_f1"], &line["words_f1"], &line["clas"], &line["mlas"]], [100.0, 66.67, 100.0, 0.0]);
    assert_eq!(scores(&[&gold], &[&gold[1..]], "")["mlas"], 100.0);
}

#[test]
fn crossing_arcs_have_a_score_of_their_own() {
    let gold = ["a X _ 3 dep", "b X _ 0 root", "c X _ 2 dep", "d X _ 2 dep"];
    let line = scores(&[&gold], &[&["a X _ 3 dep", "b X _ 0 root", "c X _ 2 dep", "d X _ 1 dep"]], "");
    let row = &line["table"]["crossing"];
    assert_eq!([&row["gold"], &row["predicted"], &row["correct"]], [1, 2, 1]);
}

#[test]
fn one_rule_finds_the_punctuation_of_a_whole_file() {
    let judged = |rows: &[&str], flags| {
        let line = scores(&[rows], &[rows], flags);
        format!("{} {}", line["punctuation_rule"], line["words"])
    };
    let conll_x = ["hun N NC 0 ROOT", "osv X XA 1 mod", ". X XP 1 pnct"];
    let penn = ["5 CD CD 0 ROOT", "% NN NN 1 dep", "& CC CC 1 dep", "`` `` `` 1 punct"];
    let universal = ["5 NUM CD 0 root", "% SYM NN 1 dep", "( PUNCT -LRB- 1 punct"];
    assert_eq!(judged(&conll_x, "--no-punctuation"), r#""form" 2"#);
    assert_eq!(judged(&penn, "--no-punctuation"), r#""penn" 3"#);
    assert_eq!(judged(&penn[..3], "--no-punctuation"), r#""penn" 3"#);
    assert_eq!(judged(&universal, "--no-punctuation"), r#""punct" 2"#);
    assert_eq!(judged(&universal, "--punctuation-rule penn"), r#""penn" 3"#);
    assert_eq!(judged(&universal, "--punctuation-rule form"), r#""form" 1"#);
}
