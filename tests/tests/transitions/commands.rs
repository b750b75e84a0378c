//! The shift-reduce parser and the reranker, through the command.

use semichart::forest::Forest;
use semichart_tests::assert_close;
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank};

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("train.conllu", conllu(&treebank(40, 1))).write("dev.conllu", conllu(&treebank(5, 2)));
    folder
}

#[test]
fn the_forests_that_it_writes_hold_the_trees_that_it_prints() {
    let folder = folder();
    for parser in ["shift-reduce", "rerank --folds 2"] {
        folder.run(&format!("train --parser {parser} --train train.conllu --out model --epochs 3")).success();
        assert_eq!(folder.run("parse model dev.conllu").success(), folder.read("dev.conllu"));
        let lines = folder.run("parse model dev.conllu --json --beam 4 --forests forests").json_lines();
        assert_eq!(lines.len(), 5);
        for (line, number) in lines.iter().zip(1..) {
            let bytes = std::fs::read(folder.path(&format!("forests/{number}.forest"))).unwrap();
            let forest = Forest::from_bytes(&bytes).unwrap();
            let best = forest.best(forest.scores()).unwrap().unwrap();
            assert_close(best.score(), line["best"]["score"].as_f64().unwrap(), parser);
        }
    }
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    let folder = folder();
    let train = "train --train train.conllu --out model --epochs 1 --parser";
    let cases = [
        ("shift-reduce --beam 0", "--beam must be from 1 to 10000"),
        ("shift-reduce --k 3", "--k is for cube pruning"),
        ("shift-reduce --folds 3", "are for rerank"),
        ("shift-reduce --learner mira", "--learner is for rule files"),
        ("rerank --folds 1", "--folds must be from 2 to 100"),
        ("rerank --k 0", "--k must be from 1 to 10000"),
        ("eisner --update early", "are for shift-reduce and rerank"),
    ];
    for (arguments, cause) in cases {
        let message = folder.run(&format!("{train} {arguments}")).failure(2);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    folder.run(&format!("{train} rerank --folds 2")).success();
    for arguments in ["--beam 0", "--beam 99999999999", "--k 0", "--k 99999999999"] {
        let message = folder.run(&format!("parse model dev.conllu {arguments}")).failure(2);
        assert!(message.contains("must be from 1 to 10000"), "{arguments}: {message}");
    }
}

#[test]
fn a_stored_model_still_opens_and_parses() {
    let folder = folder();
    folder.copy("tests/fixtures/transitions/rerank.model");
    assert_eq!(folder.run("parse rerank.model dev.conllu").success(), folder.read("dev.conllu"));
}
