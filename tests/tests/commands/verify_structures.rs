//! `semichart verify` on tags, segments, brackets, alignments and grammars, and on classes that a user gives.

use crate::verify::{edited, rejection};
use semichart_tests::command::Folder;
use serde_json::{Value, json};

fn pass(folder: &Folder, arguments: &str) -> Value {
    folder.run(&format!("verify {arguments} --json")).json_lines().remove(0)
}

/// The names of the checks that fail.
fn failing(report: &Value) -> Vec<&str> {
    let mut checks: Vec<_> = report["counter_examples"].as_array().unwrap().iter().collect();
    checks.sort_by_key(|example| example["check"].as_str());
    checks.iter().map(|example| example["check"].as_str().unwrap()).collect()
}

#[test]
fn every_shipped_file_passes_or_is_said_to_be_only_ambiguous() {
    let folder = Folder::new();
    for name in semichart_grammars::rule_names() {
        let outcome = folder.run(&format!("verify {name} --max-length 3"));
        if outcome.status != Some(0) {
            assert!(outcome.stderr.contains("its only fault is ambiguity"), "{}{}", outcome.stdout, outcome.stderr);
            let report = pass(&folder, &format!("{name} --max-length 3 --allow-ambiguity"));
            assert_eq!([&report["passed"], &report["unambiguous"]], [true, false], "{name}");
        }
    }
}

#[test]
fn each_class_is_known_by_its_score() {
    for (arguments, class) in [
        ("tag-chain", "tagging"),
        ("semi-markov --set longest=2", "segmentation whose segments have j - i <= longest"),
        ("spans", "binary bracketing"),
        ("alignment", "monotone alignment"),
    ] {
        let report = pass(&Folder::new(), &format!("{arguments} --max-length 4"));
        assert_eq!(
            [&report["class"], &report["sound"], &report["complete"]],
            [&json!(class), &json!(true), &json!(true)]
        );
    }
}

#[test]
fn faults_in_other_structures_are_drawn_at_their_smallest() {
    let mut transcript = String::new();
    for (name, old, new, flags) in [
        ("spans", "goal :-", "skip: phrase(i, k) :- phrase(i, k - 1), span(i, k).\ngoal :-", ""),
        ("spans", "i < j < k", "i < j < k, j == i + 1", ""),
        ("tag-chain", "transition(s, t)", "transition(t, s)", "--against tag-chain"),
        ("semi-markov", "j <= i + longest", "j < i + longest", "--set longest=2"),
        ("alignment", "pair(i, j).", "pair(i, j) if i <= j.", ""),
        ("cky", "span(a, i, k).", "span(a, i, k) if j == i + 1.", "--against cky"),
    ] {
        let outcome = edited(name, old, new).run(&format!("verify my.rules --max-length 3 {flags}"));
        transcript += &format!("==== {name}, with {new:?} for {old:?}\n{}", outcome.stdout);
        transcript += &outcome.failure(1);
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn words_may_be_numbered_from_one_and_spans_may_end_in_their_last_word() {
    let folder = Folder::new();
    folder.write(
        "brackets.rules",
        "size n. range Word = 1..n. set Label. score cell(first: Word, last: Word, label: Label).
         item tree(first: Word, last: Word).
         tree(i, i) :- cell(i, i, _).  tree(i, k) :- tree(i, j), tree(j + 1, k), cell(i, k, _).  goal :- tree(1, n).",
    );
    assert_eq!(pass(&folder, "brackets.rules --max-length 4")["class"], Value::Null);
    assert_eq!(pass(&folder, "brackets.rules --max-length 4 --class bracketings")["complete"], true);
    assert_eq!(
        failing(&rejection(&folder, "brackets.rules --max-length 3 --class segmentations")),
        ["complete", "sound"]
    );
}

#[test]
fn an_alignment_may_have_one_order_of_its_gaps_but_not_some() {
    let folder = Folder::new();
    let text = "size n, m. range A = 0..n - 1. range B = 0..m - 1. range I = 0..n. range J = 0..m.
        score pair(a: A, b: B). score delete(a: A). score insert(b: B). item early(i: I, j: J). item late(i: I, j: J).
        early(0, 0).  early(i + 1, j + 1) :- late(i, j), pair(i, j).  early(i + 1, j) :- early(i, j), delete(i).
        late(i, j) :- early(i, j).  late(i, j + 1) :- late(i, j), insert(j).  goal :- late(n, m).";
    let report = pass(folder.write("sorted.rules", text), "sorted.rules --max-length 4");
    assert!(report["notes"].to_string().contains("one order stands for all"), "{report}");
    folder.write("some.rules", format!("{text} early(2, 1) :- late(1, 1), delete(1)."));
    assert_eq!(failing(&rejection(&folder, "some.rules --max-length 3")), ["unambiguous"]);
}

#[test]
fn a_class_can_be_a_rule_file_or_counts() {
    let folder = edited("spans", "i < j < k", "i < j < k, j == i + 1 or j == k - 1");
    let checks = |arguments: &str| failing(&rejection(&folder, &format!("{arguments} --max-length 4"))).join(" ");
    pass(&folder, "sibling --class eisner --max-length 4");
    assert_eq!(checks("my.rules --class spans"), "complete");
    assert_eq!(checks("spans --class my.rules"), "sound");
    assert_eq!(checks("gap-one --class eisner"), "sound");
    assert_eq!(checks("arc-standard --class eisner"), "unambiguous");

    let report = pass(&folder, "my.rules --counts 1,1,2,4 --max-length 5");
    assert!(report["not_tried"].to_string().contains("the counts past n = 4"), "{report}");
    assert_eq!(checks("my.rules --counts 1,1,2,5"), "complete");
    assert_eq!(checks("spans --counts 1,1,2,4"), "sound");
    pass(&folder, "arc-standard --counts 1,2,7,30 --allow-ambiguity --max-length 4");
}

#[test]
fn a_comment_gives_flags_and_the_command_outranks_it() {
    let folder = edited("eisner", "size n.", "# verify: --class all --counts 1,2,9\nsize n.");
    assert_eq!(failing(&rejection(&folder, "my.rules --max-length 3")), ["complete"]);
    pass(&folder, "my.rules --class projective --max-length 3");
    let folder = edited("eisner", "size n.", "# verify: --clas all\nsize n.");
    assert!(folder.run("verify my.rules").failure(1).contains("my.rules:3: a comment can give"));
}

#[test]
fn renamed_parts_are_matched() {
    let (folder, text) = (Folder::new(), semichart_grammars::rules("eisner").unwrap());
    let text =
        text.replace("arc(head: Node, dep: Word)", "edge(dep: Word, head: Node)").replace("arc(h, m)", "edge(m, h)");
    folder.write("my.rules", text);
    assert_eq!(failing(&rejection(&folder, "my.rules --against eisner --max-length 3")), ["same_scores"]);
    assert_eq!(rejection(&folder, "my.rules --against eisner --rename edge=arc --max-length 3")["same_scores"], false);
    for renaming in ["edge(m,h)=arc(h,m)", "arc(h,m)=edge(m,h)"] {
        let report = pass(&folder, &format!("my.rules --against eisner --rename {renaming} --max-length 4"));
        assert_eq!([&report["complete"], &report["same_scores"]], [true, true]);
    }
}

#[test]
fn weights_are_compared_on_cycles_and_side_conditions() {
    let same = |folder: &Folder, other| {
        rejection(folder, &format!("my.rules --against {other} --max-length 3"))["same_scores"].clone()
    };
    assert_eq!(same(&edited("cky", "unary(a, b)", "unary(b, a)"), "cky"), false);
    assert_eq!(same(&edited("earley", "given next(d, b, _)", "given next(_, b, d)"), "earley"), false);
    assert_eq!(same(&edited("cky", "span(a, i, k).", "span(a, i, k) if j == i + 1."), "earley"), false);
    let without_prediction = edited("earley", "given wanted(a, j), word", "word");
    assert_eq!(pass(&without_prediction, "my.rules --against earley --max-length 3")["same_scores"], true);
}

#[test]
fn allowed_ambiguity_excuses_nothing_else() {
    let folder = edited("arc-standard", "goal :-", "again: top(0, 0, 1, 0, empty(), leaf(0)).\ngoal :-");
    let checks = |arguments: &str| failing(&rejection(&folder, &format!("{arguments} --max-length 3"))).join(" ");
    pass(&folder, "arc-standard --against eisner --allow-ambiguity --max-length 4");
    assert_eq!(checks("eisner --against arc-standard"), "same_scores");
    assert_eq!(checks("my.rules --against arc-standard --allow-ambiguity"), "same_scores unambiguous");
    assert_eq!(checks("arc-standard --class all --allow-ambiguity"), "complete unambiguous");
}

#[test]
fn a_class_that_does_not_fit_is_refused() {
    for (arguments, message) in [
        ("eisner --class round", "neither a rule file nor one of projective"),
        ("tag-chain --class alignments", "a score like `pair(source, target)`"),
        ("spans --class eisner", "share no score"),
        ("spans --segments i<j", "needs a rule file with a score `segment"),
        ("semi-markov --segments i<<j", "in the guard on segments"),
        ("eisner --rename edge=link", "no input `edge`"),
        ("eisner --rename arc(h)=edge(h)", "name its 2 arguments"),
        ("sibling --rename arc=sib", "both be named `sib`"),
    ] {
        let found = Folder::new().run(&format!("verify {arguments}")).failure(2);
        assert!(found.contains(message), "{arguments}: {found}");
    }
}

#[test]
fn terms_are_made_up_and_matched_by_their_text() {
    let flags = "my.rules --against ccg --allow-ambiguity --max-length 2";
    pass(&edited("ccg", "goal :-", "goal :- c(fwd(pp, pp), n, 0).\ngoal :-"), flags);
    let report = rejection(&edited("ccg", "c(fwd(fwd(x, z), w), i, k)", "c(fwd(fwd(x, w), z), i, k)"), flags);
    assert!(report["same_scores"] == false && report["counter_examples"].to_string().contains("fwd(fwd("), "{report}");
}

#[test]
fn an_optimized_file_is_the_same_as_its_source() {
    let folder = Folder::new();
    folder.write(
        "slow.rules",
        "size n. range Place = 0..n. range Word = 0..n - 1. set Symbol. set Rank.
         score emit(word: Word, a: Symbol). score up(a: Symbol, r: Rank). score down(r: Rank, a: Symbol).
         item x(a: Symbol, from: Place, to: Place).
         x(a, i, i + 1) :- emit(i, a).  x(a, i, k) :- up(a, r), down(r, b), down(r, c), x(b, i, j), x(c, j, k).
         goal :- x(_, 0, n).",
    );
    let optimized = folder.run("optimize slow.rules").success();
    assert!(optimized.matches("item ").count() > 1, "{optimized}");
    assert_eq!(
        pass(folder.write("fast.rules", optimized), "fast.rules --against slow.rules --max-length 4")["same_scores"],
        true
    );
}

#[test]
fn an_input_past_a_limit_is_no_pass() {
    let found = Folder::new().run("verify tag-chain --max-items 12").failure(1);
    assert!(found.contains("it cannot be checked at n = ") && found.contains("Tag = 3"), "{found}");
}
