//! Model files.

use crate::evaluate;
use semichart_parsers::dependency::Parser;
use semichart_tests::command::{Folder, repository};
use semichart_tests::treebank::{conllu, treebank};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

const FIXTURE: &str = "tests/fixtures/dependency/format-1.model";

/// It fails if the format, or the hashing of features, changes.
#[test]
fn format_1_still_opens_and_parses() {
    assert_eq!(evaluate(&Parser::load(repository(FIXTURE)).unwrap(), &treebank(10, 2)).las(), 100.0);
}

#[test]
fn each_kind_of_damage_is_named() {
    let (folder, whole) = (Folder::new(), std::fs::read(repository(FIXTURE)).unwrap());
    let (mut flipped, mut later) = (whole.clone(), whole.clone());
    flipped[whole.len() / 2] ^= 1;
    later[20] = 200;
    let checksum = crc32fast::hash(&later[..36]);
    later[36..40].copy_from_slice(&checksum.to_le_bytes());
    folder.write("short", &whole[..whole.len() / 2]).write("stub", &whole[..20]);
    folder.write("flipped", flipped).write("later", later).write("dev.conllu", conllu(&treebank(1, 2)));
    let causes = [
        ("missing", "No such file"),
        ("short", "cut short"),
        ("stub", "cut short"),
        ("flipped", "damaged"),
        ("later", "later format"),
    ];
    for (name, cause) in causes {
        let message = folder.run(&format!("parse {name} dev.conllu")).failure(1);
        assert!(message.contains(&format!("{name}: ")) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_model_needs_neither_its_rule_file_nor_its_templates() {
    let folder = Folder::new();
    folder.write("my.rules", semichart_grammars::rules("sibling").unwrap());
    folder
        .write("my.templates", "part sib(h, s, m)\nh.upos s.upos m.form")
        .write("train.conllu", conllu(&treebank(40, 1)));
    folder.run("train --parser my.rules --train train.conllu --epochs 2 --out model").success();
    let before = folder.run("parse model train.conllu --json").success();
    for name in ["my.rules", "my.templates"] {
        std::fs::remove_file(folder.path(name)).unwrap();
    }
    assert_eq!(folder.run("parse model train.conllu --json").success(), before);
}

#[test]
fn a_killed_training_leaves_its_best_epoch_and_the_older_file() {
    let folder = Folder::new();
    folder.write("train.conllu", conllu(&treebank(40, 1))).write("model", "older");
    let mut command =
        folder.command("train --parser eisner --train train.conllu --epochs 1000000 --out model".split(' '));
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(messages.any(|line| line.unwrap().starts_with("epoch 2")));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.read("model"), "older");
    assert!(evaluate(&Parser::load(folder.path("model.partial")).unwrap(), &treebank(10, 2)).uas() > 80.0);
}

#[test]
fn serde_makes_the_checks_of_loading() {
    const HEADER: usize = 40;
    let mut contents = std::fs::read(repository(FIXTURE)).unwrap().split_off(HEADER);
    let parser: Parser = postcard::from_bytes(&contents).unwrap();
    assert_eq!(postcard::to_allocvec(&parser).unwrap(), parser.to_bytes().unwrap()[HEADER..]);
    // The contents end in the temperature.
    contents.splice(contents.len() - 8.., (-1f64).to_le_bytes());
    assert!(postcard::from_bytes::<Parser>(&contents).is_err());
}
