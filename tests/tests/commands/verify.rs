//! `semichart verify` on right files, and what it shows of wrong ones.

use semichart_parsers::ErrorKind;
use semichart_parsers::files::load_rules;
use semichart_parsers::workbench::verify::{Check, TreeClass, Verifier};
use semichart_tests::brute_force::Model;
use semichart_tests::command::Folder;
use serde_json::{Value, json};
use std::sync::Arc;

/// A folder whose `my.rules` is a built-in file with one change.
pub fn edited(name: &str, old: &str, new: &str) -> Folder {
    let (folder, text) = (Folder::new(), semichart_grammars::rules(name).unwrap());
    assert!(text.contains(old), "{name} has no {old}");
    folder.write("my.rules", text.replacen(old, new, 1));
    folder
}

pub fn rejection(folder: &Folder, arguments: &str) -> Value {
    let outcome = folder.run(&format!("verify {arguments} --json"));
    assert_eq!(outcome.status, Some(1), "{}", outcome.stderr);
    serde_json::from_str(&outcome.stdout).unwrap()
}

#[test]
fn the_unambiguous_files_pass() {
    for name in Model::EXACT.map(Model::name).into_iter().chain(["arc-standard-scan"]) {
        let report = &Folder::new().run(&format!("verify {name} --max-length 5 --json")).json_lines()[0];
        for check in ["passed", "sound", "complete", "unambiguous", "parts_as_defined"] {
            assert_eq!(report[check], true, "{name}: {check}");
        }
    }
}

#[test]
fn arc_standard_is_ambiguous_and_nothing_else() {
    let report = rejection(&Folder::new(), "arc-standard --max-length 5");
    assert_eq!([&report["sound"], &report["complete"], &report["unambiguous"]], [true, true, false]);
    assert_eq!(report["counter_examples"][0]["heads"], json!([2, 0, 2]));
}

#[test]
fn each_kind_of_fault_is_drawn_at_its_smallest() {
    let mut transcript = String::new();
    for (name, old, new, flags) in [
        ("eisner", "h <= r < m", "h <= r < m, m - h <= 2 or h == 0", ""),
        ("eisner", ", h != 0 or r == 0 or multi_root", "", ""),
        ("eisner", "word: complete(i, i).", "word: complete(i, i).\nagain: complete(1, 1).", ""),
        ("eisner", ", arc(h, m)", ", arc(h, m), arc(h, m)", "--set multi_root=false"),
        ("eisner", "goal :-", "loop: complete(i, i) :- complete(i, i).\ngoal :-", ""),
        ("sibling", "sib(h, s, m)", "sib(h, h, m)", "--against sibling"),
    ] {
        let outcome = edited(name, old, new).run(&format!("verify my.rules --max-length 4 {flags}"));
        transcript += &format!("==== {name}, with {new:?} for {old:?}\n{}", outcome.stdout);
        transcript += &outcome.failure(1);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn against_compares_the_parts_of_every_tree() {
    let folder = Folder::new();
    let same = &folder.run("verify arc-standard-scan --against eisner --max-length 5 --json").json_lines()[0];
    assert_eq!(same["same_scores"], true);
    for pair in ["eisner --against sibling", "sibling --against eisner", "model1 --against model2"] {
        let report = rejection(&folder, &format!("{pair} --max-length 3"));
        assert_eq!([&report["complete"], &report["same_scores"]], [true, false], "{pair}");
    }
}

#[test]
fn wider_classes_have_trees_that_eisner_lacks() {
    let eisner = load_rules("eisner", &[]).unwrap();
    let verifier = || Verifier::new().max_length(5).multi_root(false);
    let first_missing = |verifier: Verifier| {
        let report = verifier.verify(&eisner).unwrap();
        assert_eq!(report.holds(Check::Sound), Some(true));
        report.counter_example(Check::Complete).and_then(|example| Some(example.heads()?.to_vec()))
    };
    for class in [TreeClass::Planar, TreeClass::OneEndpointCrossing, TreeClass::GapOne, TreeClass::All] {
        assert_eq!(first_missing(verifier().class(class)), Some(vec![2, 0, 1]), "{class:?}");
    }
    let is_projective = |heads: &[u32]| {
        let trees = semichart_tests::brute_force::trees(heads.len(), false, true);
        trees.iter().any(|tree| tree.iter().map(|&head| head as u32).eq(heads.iter().copied()))
    };
    assert_eq!(first_missing(verifier().class(TreeClass::All).only_trees(is_projective)), None);

    // Each of these is the one tree outside the projective class that is let through, if the class has it.
    let (crossed, two_crossings, two_gaps) = ([0, 1, 1, 2], [0, 4, 5, 1, 2], [2, 0, 1, 2, 1]);
    for (class, tree, is_member) in [
        (TreeClass::Planar, &crossed[..], false),
        (TreeClass::OneEndpointCrossing, &crossed, true),
        (TreeClass::GapOne, &crossed, true),
        (TreeClass::OneEndpointCrossing, &[2, 0, 4, 1, 3], false),
        (TreeClass::GapOne, &two_gaps, false),
        (TreeClass::All, &two_crossings, true),
    ] {
        let listed = tree.to_vec();
        let verifier = verifier().class(class).only_trees(move |heads| heads == listed || is_projective(heads));
        assert_eq!(first_missing(verifier).is_some(), is_member, "{class:?} {tree:?}");
    }
}

#[test]
fn it_can_be_interrupted() {
    let verifier = Verifier::new().interrupt(Arc::new(true.into()));
    assert_eq!(verifier.verify(&load_rules("eisner", &[]).unwrap()).unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn bad_arguments_are_refused() {
    let folder = Folder::new();
    assert!(folder.run("verify mst").failure(1).contains("has no rule file"));
    assert!(folder.run("verify eisner --arcs h<<m").failure(2).contains("in the guard on arcs"));
    assert!(folder.run("verify eisner --max-length 9").failure(2).contains("--max-length"));
}

#[test]
fn a_file_with_no_arcs_passes_neither_by_deriving_nothing_nor_by_ignoring_a_class() {
    let folder = Folder::new();
    folder.write("none.rules", "size n. range N = 0..n. item x(i: N, j: N). x(i, i + 1). goal :- x(n, 0).");
    assert!(folder.run("verify none.rules").failure(1).contains("nothing was checked"));
    assert!(folder.run("verify spans --arcs h<m").failure(2).contains("needs a rule file with a score `arc"));
}
