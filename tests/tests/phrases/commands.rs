//! `parse`, `train`, `eval` and `export` with grammars.

use crate::fixtures::{TREEBANK, treebank};
use flate2::Compression;
use flate2::write::GzEncoder;
use semichart_parsers::constituency::Tree;
use semichart_tests::assert_close;
use semichart_tests::command::Folder;
use serde_json::json;
use std::io::Write;

const DRINKS: &str = "L -> L 'or' L [0.25] | 'tea' [0.5] | 'café' [0.25]\n";

fn drinks() -> Folder {
    let folder = Folder::new();
    folder.write("drinks.pcfg", DRINKS);
    folder
}

#[test]
fn json_has_the_keys_that_were_asked_for() {
    let flags = "--k-best 3 --log-z --count --span-marginals --rule-marginals --least-marginal 0.6 --json";
    for algorithm in ["cky", "earley"] {
        let command = format!("parse drinks.pcfg - --algorithm {algorithm} {flags}");
        let lines = drinks().run_with_input(&command, "tea or tea or tea\ntea tea\n").json_lines();
        assert_close(lines[0]["best"]["score"].as_f64().unwrap(), -(128f64.ln()), "the best score");
        assert_close(lines[0]["log_z"].as_f64().unwrap(), -(64f64.ln()), "log Z");
        assert_eq!((&lines[0]["count"], &lines[0]["k_best"][0]), (&json!("2"), &lines[0]["best"]));
        let lengths = [&lines[0]["k_best"], &lines[0]["marginals"]["span"], &lines[0]["marginals"]["rule"]];
        assert_eq!(lengths.map(|list| list.as_array().unwrap().len()), [2, 4, 2]);
        let none =
            json!({"best": null, "k_best": [], "log_z": null, "count": "0", "marginals": {"span": [], "rule": []}});
        assert_eq!(lines[1], none);
    }
}

#[test]
fn samples_follow_their_seed() {
    let sentence = ["tea"; 8].join(" or ");
    let run = |seed| {
        drinks()
            .run_with_input(&format!("parse drinks.pcfg - --samples 4 --seed {seed} --entropy --json"), &sentence)
            .json_lines()
    };
    let line = &run(1)[0];
    assert_eq!(line["samples"].as_array().unwrap().len(), 4);
    assert_close(line["entropy"].as_f64().unwrap(), 429f64.ln(), "the entropy");
    assert!(*line == run(1)[0] && *line != run(2)[0]);
}

#[test]
fn a_sentence_with_no_parse_keeps_its_line_and_is_counted() {
    let outcome = drinks().run_with_input("parse drinks.pcfg", "tea\ntea or jam\ncafé\n");
    assert!(outcome.stderr.contains(":2: no parse: the grammar does not have the word `jam`"), "{outcome:?}");
    assert!(outcome.stderr.contains("no parse for 1 of 3 sentences"), "{outcome:?}");
    assert_eq!(outcome.success(), "(L tea)\n(())\n(L café)\n");
}

#[test]
fn a_sentence_past_a_limit_loses_no_other() {
    let input = format!("tea\n{}\ncafé\n", ["tea"; 300].join(" or "));
    for (flags, named) in [
        ("--max-length 500", "--max-length"),
        ("--max-memory 1M", "--max-memory"),
        ("--algorithm earley --max-items 999", "--max-items"),
    ] {
        let outcome = drinks().run_with_input(&format!("parse drinks.pcfg {flags}"), &input);
        assert_eq!(outcome.stdout, "(L tea)\n(())\n(L café)\n");
        assert!(outcome.failure(1).lines().any(|line| line.contains(":2: ") && line.contains(named)), "{flags}");
    }
}

#[test]
fn a_blank_line_is_a_sentence_only_on_request() {
    let folder = Folder::new();
    folder.write("g.cfg", "S -> 'x' S |").write("in.txt", "x\n\nx\n");
    assert_eq!(folder.run("parse g.cfg in.txt").success(), "(S x (S ))\n(S x (S ))\n");
    assert_eq!(folder.run("parse g.cfg in.txt --keep-blank-lines").success(), "(S x (S ))\n(S )\n(S x (S ))\n");
}

fn as_people_save_it(text: &str) -> [Vec<u8>; 6] {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    let marked = format!("\u{feff}{text}");
    [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        text.replace('\n', "\r\n").into(),
        format!("\n{}", text.replace('\n', " \t\n\n")).into(),
        gzip.finish().unwrap(),
    ]
}

#[test]
fn files_are_read_as_people_save_them() {
    let (folder, trees) = (drinks(), "(L (L tea) or (L café))\n(L tea)\n");
    folder.write("trees", trees);
    let scores = folder.run("eval trees trees --json").success();
    let saved = [DRINKS, "tea or café\ntea\n", trees].map(as_people_save_it);
    for ((grammar, sentences), gold) in saved[0].iter().zip(&saved[1]).zip(&saved[2]) {
        folder.write("G.PCFG", grammar).write("IN.TXT", sentences).write("GOLD.PTB", gold);
        assert_eq!(folder.run("parse G.PCFG IN.TXT").success(), trees);
        assert_eq!(folder.run("eval GOLD.PTB trees --json").success(), scores);
    }
}

#[test]
fn a_treebank_is_trained_on_parsed_scored_and_exported() {
    let folder = Folder::new();
    let trees = treebank();
    let lines = trees
        .iter()
        .filter_map(Tree::without_empty_elements)
        .map(|tree| tree.words().collect::<Vec<_>>().join(" ") + "\n");
    folder.copy(TREEBANK).write("in.txt", lines.collect::<String>());
    let training = folder.run("train --parser pcfg --train kitchen.ptb --dev kitchen.ptb --out m");
    assert!(training.stderr.contains("dev F1 100.00; no parse for 0 of 8"), "{training:?}");
    let parsed = folder.run("parse m in.txt --threads 2").success();
    let scores = &folder.write("parsed.ptb", &parsed).run("eval kitchen.ptb parsed.ptb --json").json_lines()[0];
    assert_eq!([&scores["f1"], &scores["sentences"], &scores["failed"]], [&json!(100.0), &json!(8), &json!(0)]);
    folder.run("export m --out m.pcfg").success();
    assert_eq!(folder.run("parse m.pcfg in.txt").success(), parsed);
}

#[test]
fn em_writes_a_model_that_exports_as_text() {
    let folder = drinks();
    folder.write("in.txt", "tea or tea\njam\ntea\n");
    let outcome = folder.run("train --parser pcfg --grammar drinks.pcfg --train in.txt --epochs 2 --out m");
    assert!(outcome.stderr.contains("in.txt:2: left out") && outcome.stderr.contains("epoch 2"), "{outcome:?}");
    assert_eq!(
        folder.run("export m").success(),
        "%start L\nL -> L 'or' L [0.25]\nL -> 'tea' [0.75]\nL -> 'café' [0]\n"
    );
}

#[test]
fn the_wrong_kind_of_file_is_named_and_nothing_is_written() {
    let folder = drinks();
    folder.copy(TREEBANK).write("in.txt", "tea\n").write("in.conllu", "1\ttea\t_\t_\t_\t_\t0\troot\t_\t_\n");
    folder.write("one.ptb", "(ROOT (S (NP (DT The) (NN tea)) (VP (VBZ cools)) (. .)))");
    for (command, cause) in [
        ("parse drinks.pcfg in.conllu", "in.conllu:1: this is CoNLL-U"),
        ("parse kitchen.ptb in.txt", "kitchen.ptb:2: this is a tree"),
        ("parse drinks.pcfg in.txt --start Z", "`Z` has no rule"),
        ("train --parser pcfg --train in.txt --out m", "in.txt:1: `tea` is outside any tree"),
        ("eval kitchen.ptb one.ptb", "one.ptb: it ends after 1 "),
        ("eval one.ptb kitchen.ptb", "kitchen.ptb:3: the gold file has only 1 "),
    ] {
        let message = folder.run(command).failure(1);
        assert!(message.contains(cause), "{command}: {message}");
    }
    assert!(!folder.path("m").exists());
}

#[test]
fn eval_goes_on_past_an_empty_line_and_past_other_words() {
    let folder = Folder::new();
    folder.write("gold", "(S (N a) b)\n\n(S (N c) d)\n\n(S (N e) f)\n\n(S (N g) h)\n");
    let totals = |predicted: &str| {
        let outcome = folder.write("found", predicted).run("eval gold found --json");
        let (warnings, scores) = (outcome.stderr.clone(), outcome.json_lines().remove(0));
        (["sentences", "failed", "skipped", "matched"].map(|key| scores[key].as_u64().unwrap()), warnings)
    };
    let (counts, warnings) = totals("(S (N a) b)\n\n(S (N e) x)\n(S (N g) h)\n\n");
    assert!(counts == [3, 1, 1, 2] && warnings.contains("found:3: sentence 3 (gold:5): word 2 is `x`"), "{warnings}");
    assert_eq!(totals("\n(S (N c) d)\n(S (N e) f)\n\n").0, [4, 2, 0, 2]);
    assert_eq!(totals("(S (N a) b)\n\n(S (N c) d)\n\n(S (N e) f)\n\n(S (N g) h)\n").0, [4, 0, 0, 4]);
}

#[test]
fn a_treebank_grammar_backs_off_and_says_so() {
    let folder = Folder::new();
    folder.copy(TREEBANK).run("train --parser pcfg --train kitchen.ptb --out m").success();
    let outcome = folder.run_with_input("parse m --json --k-best 2", "The tea cools .\nHello\n. .\n");
    assert!(outcome.stderr.contains("a coarser grammar parsed 2 of 3"), "{outcome:?}");
    for (line, words) in outcome.json_lines().iter().zip([4, 1, 2]) {
        let tree: Tree = line["best"]["tree"].as_str().unwrap().parse().unwrap();
        assert_eq!((tree.words().count(), line["fallback"] == true), (words, words != 4), "{line}");
        assert!(tree.root().label() == "ROOT" && !tree.to_string().contains('/'), "{tree}");
    }
}

#[test]
fn a_forest_that_the_release_made_with_earley_still_opens() {
    let folder = Folder::new();
    folder.copy("tests/fixtures/phrases/format-1-earley.forest");
    let line = &folder.run("infer earley format-1-earley.forest --count --log-z --json").json_lines()[0];
    assert_eq!(line["count"], "2");
    assert_close(line["log_z"].as_f64().unwrap(), 2f64.ln() - 2.0, "log Z");
}
