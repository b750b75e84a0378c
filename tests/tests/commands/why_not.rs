//! `semichart why-not`.

use crate::infer::TWO_WORDS;
use crate::verify::edited;
use semichart_tests::command::Folder;

#[test]
fn each_kind_of_obstacle_is_shown() {
    let folder = Folder::new();
    folder.write("scores.jsonl", TWO_WORDS.repeat(2).replacen('5', "null", 1));
    folder.write("grammar.jsonl", r#"{"n": 2, "start": [[0]], "word": [[1, 0], [1, 1]], "binary": [[0, 1, 2]]}"#);
    let transcript = [
        "eisner open(0,1) scores.jsonl",
        "eisner open(0,1) scores.jsonl --sentence 2",
        "eisner open(0,9) --size n=2",
        "eisner open(0,2) --heads 0,0",
        "eisner open(_,0) --size n=2",
        "cky phrase(0,0,2) grammar.jsonl",
    ]
    .map(|arguments| format!("$ why-not {arguments}\n{}", folder.run(&format!("why-not {arguments}")).success()));
    insta::assert_snapshot!(transcript.join("\n"));
}

#[test]
fn following_ends_at_the_guard_to_blame() {
    let folder = edited("eisner", "h <= r < m", "h <= r < m, m <= h + 2");
    let trail = folder.run("why-not my.rules goal --heads 0,1,1,1,4 --follow").success();
    let items: Vec<_> = trail.lines().filter(|line| line.starts_with(char::is_alphabetic)).collect();
    assert_eq!(
        items,
        ["goal", "complete(0, 5)", "complete(1, 5)", "open(1, 4)"].map(|item| format!("{item} is not derived."))
    );
    assert!(trail.ends_with("at h = 1, m = 4, r = 3: the guard `m <= h + 2` is false\n"), "{trail}");
}

#[test]
fn following_shows_the_nearest_items_where_a_rule_is_missing() {
    let trail = edited("eisner", "word: complete(i, i).", "").run("why-not my.rules goal --heads 0 --follow").success();
    assert!(trail.contains("\ncomplete(1, 1) is not derived.\n"), "{trail}");
}

#[test]
fn a_badly_written_item_is_explained() {
    for (arguments, status, message) in [
        ("opn(0,1) --size n=2", 1, "did you mean `open`?"),
        ("open(0) --size n=2", 1, "wrong number of arguments"),
        ("open(0,x) --size n=2", 1, "`x` is no value for `dep`"),
        ("open(0,1)", 2, "--size n=N"),
        ("goal --heads 0,7", 2, "only 2 words"),
    ] {
        let found = Folder::new().run(&format!("why-not eisner {arguments}")).failure(status);
        assert!(found.contains(message), "{arguments}: {found}");
    }
}

#[test]
fn heads_that_are_no_projective_tree_are_pointed_out() {
    for (heads, note) in [("2,1,0", "its own ancestor"), ("3,0,2,1", "cross")] {
        let found = Folder::new().run(&format!("why-not eisner goal --heads {heads}")).stderr;
        assert!(found.contains(note), "{heads}: {found}");
    }
}
