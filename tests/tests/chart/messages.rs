//! What a user reads after each kind of mistake in a rule file.

use semichart::Rules;

fn report(text: &str) -> String {
    match Rules::parse("my.rules", text) {
        Ok(rules) => rules.warnings().iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n"),
        Err(error) => error.to_string(),
    }
}

fn eisner_with(right: &str, wrong: &str) -> String {
    let text = semichart_grammars::rules("eisner").unwrap();
    assert!(text.contains(right), "{right}");
    report(&text.replacen(right, wrong, 1))
}

fn snapshot(name: &str, changes: &[(&str, &str)]) {
    let reports: Vec<_> = changes.iter().map(|(right, wrong)| eisner_with(right, wrong)).collect();
    insta::assert_snapshot!(name, reports.join("\n\n\n"));
}

#[test]
fn syntax_errors() {
    let changes = [
        ("complete(i, i).", "complete(i, i)"),
        ("r + 1), arc", "r + 1, arc"),
        ("r == 0", "r = 0"),
        ("complete(m, e) if h", "complete(m, e), h"),
        ("(head: Node, dep: Word).", "(head, dep)."),
        ("goal :-", "goal <-"),
        ("}\n", ""),
        ("size n.", "version 2. sizes {n}."),
        ("0..n", "0..99999999999"),
    ];
    snapshot("syntax", &changes);
}

#[test]
fn names_and_types() {
    let changes = [
        ("complete(m, e) if", "compelte(m, e) if"),
        ("dep: Word).", "dep: word)."),
        ("or multi_root", "or multiroot"),
        ("1..n", "1..length"),
        ("arc(h, m)\n", "arc(h, r, m)\n"),
        ("score arc(head: Node, dep: Word).", "set Label. score arc(head: Node, dep: Label)."),
        ("h < m <= e.", "h < m <= end."),
        ("h < m <= e.", "h < m <= e * h."),
        ("goal :- complete(0, n).", ""),
        ("word: complete(i, i).", "arc(i, i + 1)."),
        ("range Word", "range Node"),
        ("0..n", "-1..n"),
    ];
    snapshot("names_and_types", &changes);
}

#[test]
fn warnings() {
    let changes = [
        ("word: complete(i, i).", ""),
        ("word: complete(i, i).", "complete(i, i). item spare(at: Node). spare(i) :- complete(i, i)."),
        (", arc(h, m)\n", "\n"),
        ("h < m <= e.", "h < m <= e < h."),
    ];
    snapshot("warnings", &changes);
}

#[test]
fn options() {
    let rules = crate::built_in("eisner", false);
    let errors = [rules.with_option("multiroot", true), rules.with_option("multi_root", 3)]
        .map(|rules| rules.unwrap_err().to_string());
    insta::assert_snapshot!(errors.join("\n\n\n"));
}

#[test]
fn absurd_files_are_refused() {
    let head = "size n. range N = 0..n. item x(i: N). goal :- x(n).";
    let unequal: Vec<_> = (0..400).map(|k| format!("i != {}", 2 * k + 1)).collect();
    assert!(report(&format!("{head} x({}0).", "(".repeat(100_000))).contains("nested more than"));
    assert!(report(&format!("{head} x(i) if {}.", unequal.join(", "))).contains("too many cases"));
    assert!(report(&format!("{head} x(1000000 * 1000000 * 1000000 * 1000000 * i).")).contains("too large"));
}

#[test]
fn a_variable_that_only_a_score_has_is_taken_for_a_slip() {
    let head = "size n. range N = 0..n. set Side = {left, right}. score stop(at: N, side: Side).";
    let warning = report(&format!("{head} goal :- stop(n, rigth)."));
    assert!(warning.contains("`rigth` occurs only once") && warning.contains("did you mean `right`?"), "{warning}");
    for body in ["stop(n, _)", "stop(n, side) if side != left", "stop(0, side), stop(n, side)"] {
        assert!(Rules::parse("fine", &format!("{head} goal :- {body}.")).unwrap().warnings().is_empty(), "{body}");
    }
}
