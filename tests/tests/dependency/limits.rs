//! What training and parsing leave out, and that they say so.

use crate::{parse, sentence, train, train_on};
use semichart::Engine;
use semichart_parsers::dependency::{Design, ParseOptions, Sentence, TrainOptions, Word};
use semichart_tests::command::Folder;
use semichart_tests::treebank::{conllu, treebank};

#[test]
fn a_sentence_past_the_memory_limit_is_named_and_loses_no_other() {
    let chain = Sentence::new((0..600).map(|head| Word::new("cat").with_upos("NOUN").with_head(head))).unwrap();
    let (folder, short) = (Folder::new(), conllu(&treebank(10, 1)));
    folder.write("short", &short).write("long", short.clone() + &chain.to_string());
    let line = format!("line {}", short.lines().count() + 1);
    for (flags, what) in [
        ("eisner --train short --dev long", "dev"),
        ("mst --train short --dev long", "dev"),
        ("cube --train long --dev short", "training"),
    ] {
        let outcome =
            folder.run(&format!("train --parser {flags} --max-memory 2M --epochs 2 --relabel false --out model"));
        let reports: Vec<_> = outcome.stderr.lines().filter(|note| note.contains(" limit")).collect();
        assert!(reports.len() == 1 && reports[0].starts_with(what) && reports[0].contains(&line), "{}", outcome.stderr);
        assert!(
            outcome.stderr.contains("dev UAS 100.00") || outcome.stderr.contains("dev UAS 9"),
            "{}",
            outcome.stderr
        );
        outcome.success();
    }
}

#[test]
fn a_threshold_of_zero_keeps_every_arc() {
    let change = |options: &mut TrainOptions| {
        (options.prune_threshold, options.prune_heads, options.epochs) = (0.0, 1000, Some(1))
    };
    let chain = Sentence::new((0..60).map(|head| Word::new("cat").with_upos("NOUN").with_head(head))).unwrap();
    let dev = Sentence::new(chain.words()[..12].iter().cloned()).unwrap();
    let mut options = TrainOptions::default();
    change(&mut options);
    (options.relabel, options.without) = (Some(false), ["arc", "label", "pruner"].map(String::from).into());
    let (_, notes) = train_on(&Design::named("eisner", &mut options).unwrap(), &vec![chain; 3], &[dev], &options);
    assert!(notes.contains("keeps 100.0% of the arcs"), "{notes}");
}

#[test]
fn the_cap_on_labels_counts_as_pruning() {
    let sentences: Vec<_> =
        ["a", "b", "c", "d", "e"].map(|label| sentence(&[("NOUN", 2, label), ("VERB", 0, "root")])).into();
    let count = |choices, no_pruning| {
        let (parser, _) = train("carreras-labelled", &sentences, |options| {
            (options.cube.label_choices, options.prune_threshold) = (choices, 0.0)
        });
        let mut options = ParseOptions::default();
        (options.count, options.no_pruning) = (true, no_pruning);
        parser.parse(&mut Engine::new(), &sentences[0], &options).unwrap().count.unwrap()
    };
    assert_eq!([count(None, false), count(Some(3), false), count(None, true)], ["4", "6", "10"]);
}

#[test]
fn a_group_that_is_off_is_off_in_every_pass() {
    let pair = |form, label| {
        let noun = Word::new(form).with_upos("NOUN").with_head(2).with_label(label);
        Sentence::new([noun, Word::new("runs").with_upos("VERB").with_head(0).with_label("root")]).unwrap()
    };
    let sentences: Vec<_> = (0..12).flat_map(|_| [pair("Ann", "nsubj"), pair("today", "obl")]).collect();
    for name in ["eisner", "cube", "shift-reduce"] {
        let tells_apart = |without: &[&str]| {
            let change = |options: &mut TrainOptions| {
                (options.without, options.relabel) = (without.iter().map(|&group| group.into()).collect(), Some(true))
            };
            let parser = train(name, &sentences, change).0;
            parse(&parser, &sentences[0], |_| {}) != parse(&parser, &sentences[1], |_| {})
        };
        assert!(tells_apart(&[]) && !tells_apart(&["lexical"]), "{name}");
    }
}
