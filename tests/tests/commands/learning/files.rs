//! Each kind of file, from `train` through `parse` to `eval`, and what becomes of its bad sentences.

use super::{BONDS, chunk_file, score};
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank};
use serde_json::json;

/// Trains `model`, and gives the messages.
fn train(folder: &Folder, flags: &str) -> String {
    let outcome = folder.run(&format!("train --train train --out model --epochs 3 --hash-bits 14 {flags}"));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stderr
}

#[test]
fn a_column_of_conllu_is_predicted_and_nothing_else_changes() {
    let (folder, dev) = (Folder::new(), conllu(&treebank(3, 2)));
    folder.write("train", conllu(&treebank(15, 1)));
    train(&folder, "--parser tag-chain --predict upos");
    assert_eq!(folder.run_with_input("parse model", dev.replace("NOUN", "VERB").replace("DET", "_")).success(), dev);
    assert!(folder.run("train --parser tag-chain --train train --out other").failure(1).contains("--predict upos"));
}

#[test]
fn segments_come_back_in_the_scheme_that_they_came_in() {
    let folder = Folder::new();
    let to_bioes = |file: String| {
        ["cat", "dog", "lens", "park", "star"]
            .iter()
            .fold(file, |file, noun| file.replace(&format!("{noun}\tI"), &format!("{noun}\tE")))
    };
    let schemes: [&dyn Fn(String) -> String; 3] = [&|file| file, &to_bioes, &|file| file.replace('\t', " x ")];
    for scheme in schemes {
        folder.write("train", scheme(chunk_file(15, 1))).write("dev", scheme(chunk_file(4, 2)));
        train(&folder, "--parser semi-markov");
        assert_eq!(score(&folder, "dev")["f1"], 100.0);
        assert_eq!(folder.read("parsed"), folder.read("dev"));
    }
}

#[test]
fn eval_reads_segments_as_conlleval_does() {
    let folder = Folder::new();
    let file = |tags: &str| tags.split(' ').map(|tag| format!("w {tag}\n")).collect::<String>();
    folder.write("gold", file("B-NP I-NP O B-VP B-NP B-NP")).write("found", file("I-NP I-NP O I-VP I-NP I-NP"));
    let found = folder.run("eval gold found --json --by-label").json_lines().remove(0);
    let figures = ["precision", "recall", "f1", "accuracy"].map(|key| found[key].as_f64().unwrap());
    assert_eq!((figures, &found["by_label"]["NP"]["gold"]), ([66.67, 50.0, 57.14, 33.33], &json!(3)));
    let compared = folder.run("compare found gold --gold gold").success();
    assert!(compared.contains("57.14") && compared.contains("100.00"), "{compared}");
}

#[test]
fn trees_keep_their_unary_and_flat_phrases() {
    let folder = Folder::new();
    let trees = "(ROOT (S (VP (VB stop))))\n(ROOT (S (NP (DT the) (JJ old) (NN cat)) (VP (VBZ naps)) (. .)))\n";
    folder.write("train", trees.replace("(NP", "(NP-SBJ").repeat(5)).write("gold", trees);
    train(&folder, "--parser spans");
    assert_eq!(folder.run_with_input("parse model", "stop\nthe old cat naps .\n").success(), trees);
    assert_eq!(score(&folder, "gold")["f1"], 100.0);
    assert!(folder.run("compare model --gold gold").success().contains("100.00"));
}

#[test]
fn unknown_tags_are_latent_in_training_and_known_ones_can_be_kept() {
    let folder = Folder::new();
    let hide = |(at, line): (usize, &str)| match line.split_once('\t') {
        Some((word, _)) if at % 3 == 0 => format!("{word}\t_\n"),
        _ => format!("{line}\n"),
    };
    folder.write("train", chunk_file(15, 1).lines().enumerate().map(hide).collect::<String>());
    folder.write("dev", chunk_file(4, 2));
    for parser in ["tag-chain", "semi-markov"] {
        assert!(train(&folder, &format!("--parser {parser}")).contains("with partial annotation: 15"));
        assert_eq!(score(&folder, "dev")["f1"], 100.0, "{parser}");
        let kept = folder.run_with_input("parse model --keep-given", "the\t_\ncat\t_\nsees\tB-NP\n").success();
        assert_eq!(kept, "the\tB-NP\ncat\tI-NP\nsees\tB-NP\n\n", "{parser}");
    }
}

#[test]
fn parts_are_learned_from_attributes_and_named_members() {
    let folder = Folder::new();
    let rules =
        BONDS.replace("right: Base)", "right: Base, kind: Kind).  set Kind").replace("bond(k, j)", "bond(k, j, _)");
    let line = |marks: &str, bonds| {
        let marks: Vec<_> = marks.split(' ').collect();
        format!("{}\n", json!({"id": 7, "words": vec!["w"; marks.len()], "mark": marks, "parts": {"bond": bonds}}))
    };
    let lines =
        [line("( . )", json!([[0, 2, "round"]])), line(". [ ] .", json!([[1, 2, "square"]])), line(". .", json!([]))];
    folder.write("bonds.rules", rules).write("train", lines.concat().repeat(6));
    folder.write("bonds.templates", "part bond(i, j, kind)\nkind {i.mark j.mark |}\n");
    train(&folder, "--parser bonds.rules --rate 1");
    folder.write("dev", line("[ ( ) . ]", json!([[0, 4, "square"], [1, 2, "round"]])));
    let found = folder.run("parse model dev --json").json_lines();
    assert_eq!(found[0]["best"]["parts"], json!({"bond": [[0, 4, "square"], [1, 2, "round"]]}));
    assert_eq!(score(&folder, "dev")["f1"], 100.0);
}

#[test]
fn a_bad_sentence_is_named_and_loses_no_other() {
    let folder = Folder::new();
    let good = r#"{"words": ["a", "x", "u"], "parts": {"bond": [[0, 2]]}}"#;
    let cases = [
        (r#"{"words": ["a", "#, "train:2: the line is not a JSON object"),
        (
            r#"{"words": ["a", "u"], "parts": {"bond": [[0, 2]]}}"#,
            "train:3: in bond(0, 2), `right` must be from 0 to 1",
        ),
        (r#"{"words": ["a", "u"], "parts": {"bind": []}}"#, "train:4: there is no score `bind`"),
        (
            r#"{"words": ["a", "g", "u", "c"], "parts": {"bond": [[0, 2], [1, 3]]}}"#,
            "train:5: bonds.rules cannot derive",
        ),
        (
            r#"{"words": [1, 2, 3, 4, 5, 6], "parts": {"bond": []}}"#,
            "train:6: the sentence has 6 words, and the limit is 5",
        ),
    ];
    let lines: Vec<_> = [good].into_iter().chain(cases.map(|case| case.0)).chain([good]).collect();
    folder.write("bonds.rules", BONDS).write("train", lines.join("\n"));
    let messages = train(&folder, "--parser bonds.rules --max-length 5 --dev train");
    cases.iter().for_each(|(_, cause)| assert!(messages.contains(cause), "{cause}: {messages}"));
    let parsed = folder.run("parse model train --json --max-length 5");
    let failed: Vec<_> = parsed.stdout.lines().map(|line| line.starts_with(r#"{"best":null"#)).collect();
    assert_eq!(failed, [false, true, false, false, false, true, false]);
    assert!(parsed.failure(1).contains("2 of 7 sentences"));
    let message = folder.run_with_input("parse model", format!("```json\n{good}\n")).failure(1);
    assert!(message.contains("standard input:1: the line is not a JSON object"), "{message}");
}

#[test]
fn a_sentence_past_the_memory_limit_is_reported_in_train_and_in_dev() {
    let folder = Folder::new();
    folder.write("train", format!("(S (X a) (X b))\n(S {})\n", "(X a) ".repeat(300)));
    let messages = train(&folder, "--parser spans --dev train --max-memory 1M");
    assert!(
        messages.contains("left out at a limit: 1\n  train:2:") && messages.contains("count as wrong: 1\n  train:2:"),
        "{messages}"
    );
}

#[test]
fn mistakes_in_flags_and_templates_are_explained() {
    let folder = Folder::new();
    folder.write("train", chunk_file(2, 1)).write("my.templates", "part emission(w, t)\nw.colour t\n");
    let cases = [
        ("tag-chain --templates my.templates", 1, "my.templates:2: there is no attribute `colour`"),
        ("tag-chain --beam 2", 1, "a beam cannot search tag-chain"),
        ("tag-chain --folds 2", 2, "--folds does not apply"),
        ("tag-chain --learner mira --l1 1", 2, "are for --learner crf"),
        ("alignment", 1, "it needs a score `emission(word, tag)`"),
    ];
    for (flags, status, cause) in cases {
        let message = folder.run(&format!("train --train train --out model --parser {flags}")).failure(status);
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert_eq!(folder.names(), ["my.templates", "train"]);
}

#[test]
fn stored_models_of_format_1_give_their_stored_answers() {
    let folder = Folder::new();
    for name in ["spans", "dmv"] {
        folder.copy(&format!("tests/fixtures/learning/{name}.model"));
    }
    let tree = folder.run_with_input("parse spans.model", "the old cat naps .").success();
    assert_eq!(tree, "(ROOT (S (NP (DT the) (JJ old) (NN cat)) (VP (VBZ naps)) (. .)))\n");
    let heads = folder.run_with_input("parse dmv.model --json", r#"{"words": ["DET", "NOUN", "VERB"]}"#).json_lines();
    assert_eq!(heads[0]["best"]["parts"], json!({"arc": [[0, 3], [2, 1], [3, 2]]}));
}
