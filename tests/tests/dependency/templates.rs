//! Template files.

use crate::{evaluate, train};
use semichart_parsers::dependency::{Parser, Templates, TrainOptions};
use semichart_tests::command::{Folder, repository};
use semichart_tests::treebank::{conllu, treebank};

fn with_stored_templates(without: &[&str]) -> Parser {
    let change = |options: &mut TrainOptions| {
        options.templates.push(Templates::load(repository("tests/fixtures/dependency/version-1.templates")).unwrap());
        (options.no_pruning, options.without) = (true, without.iter().map(|&group| group.to_owned()).collect());
    };
    train("eisner", &treebank(80, 1), change).0
}

#[test]
fn a_stored_file_of_version_1_trains_and_its_groups_switch_off() {
    let uas = |without| evaluate(&with_stored_templates(without), &treebank(40, 2)).uas();
    let (whole, ablated) = (uas(&[]), uas(&["marker"]));
    assert!(whole > 99.0 && ablated < 97.0, "{whole}, {ablated}");
}

#[test]
fn mistakes_are_named_with_their_line() {
    let folder = Folder::new();
    folder.write("train.conllu", conllu(&treebank(3, 1)));
    let cases = [
        ("version 2", "my.templates:1: this semichart reads templates of version 1"),
        ("head.upos", "my.templates:1: a template must follow"),
        ("part arc(h, m)\nh.tag", "my.templates:2: there is no attribute `tag`"),
        ("part arc(h, m)\n\ng.upos", "my.templates:3: there is no argument `g`"),
        ("part arc(h, m)\nh.{upos", "my.templates:2: a `{` lacks its `}`"),
        ("let a = $a $a\npart arc(h, m)\n$a", "my.templates:3: the choices multiply"),
        ("part arc(h, m)\nh[parent].upos", "my.templates:2: only `relabel` and `reattach`"),
        ("part sib(h, m)\nh.upos", "my.templates:1: `sib` has 2 arguments here"),
        ("part sibs(h, s, m)\nh.upos", "my.templates:1: there is no part `sibs`"),
    ];
    for (text, cause) in cases {
        folder.write("my.templates", text);
        let message =
            folder.run("train --parser sibling --templates my.templates --train train.conllu --out model").failure(1);
        assert!(message.contains(cause), "{text}: {message}");
    }
    let message = folder.run("train --parser eisner --without lexicon --train train.conllu --out model").failure(2);
    assert!(message.contains("there is no group or part `lexicon`"), "{message}");
    assert_eq!(folder.names(), ["my.templates", "train.conllu"]);
}

#[test]
fn a_class_in_misc_stands_in_for_a_word_that_training_never_saw() {
    let text = |number: usize| {
        let (class, label) = [("0110", "nsubj"), ("1011", "obl")][number % 2];
        let form = char::from_u32(0x4e00 + number as u32).unwrap();
        format!("1\t{form}\t_\tNOUN\t_\t_\t2\t{label}\t_\tClass={class}\n2\truns\t_\tVERB\t_\t_\t0\troot\t_\t_\n\n")
    };
    let folder = semichart_tests::command::Folder::new();
    folder.write("train", String::from_iter((0..16).map(text))).write("dev", String::from_iter((20..24).map(text)));
    let parse = |flags| {
        folder.run(&format!("train --parser eisner --train train --dev dev --epochs 2 --out model {flags}")).success();
        folder.run("parse model dev").success()
    };
    assert_eq!(parse(""), folder.read("dev"));
    assert_ne!(parse("--without classes"), folder.read("dev"));
}
