//! The factorizations in `grammars/examples`, which no Rust knows of: they run, verify and train.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use semichart_tests::command::Folder;
use serde_json::{Value, json};

const WORDS: usize = 5;

fn random_lists(shape: &[usize], random: &mut Pcg64) -> Value {
    match shape {
        [] => random.random_range(-1.0..1.0).into(),
        [length, inner @ ..] => (0..*length).map(|_| random_lists(inner, random)).collect(),
    }
}

/// A part's score, from its name and index.
type Look<'a> = &'a dyn Fn(&str, &[usize]) -> f64;

/// `beyond_arcs` scores a tree from the definition of the file's other parts.
fn runs_verifies_and_trains(
    name: &str,
    shapes: &[(&str, [usize; 3])],
    beyond_arcs: fn(&[usize], Look<'_>) -> f64,
    flags: [&str; 2],
) {
    let ([settings, class], folder, mut random) = (flags, Folder::new(), Pcg64::seed_from_u64(1));
    for file in [&format!("{name}.rules"), "toy-train.conllu", "toy-dev.conllu"] {
        folder.copy(&format!("grammars/examples/{file}"));
    }
    let mut scores = json!({ "arc": random_lists(&[WORDS + 1; 2], &mut random) });
    shapes.iter().for_each(|(name, shape)| scores[name] = random_lists(shape, &mut random));
    let look =
        |name: &str, index: &[usize]| index.iter().fold(&scores[name], |lists, &at| &lists[at]).as_f64().unwrap();
    let score = |heads: &[usize]| {
        heads.iter().zip(1..).map(|(&h, m)| look("arc", &[h, m])).sum::<f64>() + beyond_arcs(heads, &look)
    };
    for multi_root in [false, true] {
        let command =
            format!("infer {name}.rules - {settings} --set multi_root={multi_root} --executor chart --log-z --json");
        let found = folder.run_with_input(&command, scores.to_string()).json_lines()[0]["log_z"].as_f64().unwrap();
        assert_close(
            found,
            trees(WORDS, multi_root, true).iter().map(|heads| score(heads).exp()).sum::<f64>().ln(),
            name,
        );
    }

    folder.run(&format!("verify {name}.rules {settings} {class}")).success();

    folder.run(&format!("train --parser {name}.rules --train toy-train.conllu --epochs 3 --out model")).success();
    let parsed = folder.run("parse model toy-dev.conllu").success();
    let accuracy = &folder.run_with_input("eval toy-dev.conllu - --json", parsed).json_lines()[0];
    assert!(accuracy["las"].as_f64().unwrap() > 85.0, "{accuracy}");
}

#[test]
fn valence() {
    let decisions = |heads: &[usize], look: Look<'_>| {
        let side = |h: usize, right: usize| {
            let count = (1..=WORDS).filter(|&m| heads[m - 1] == h && usize::from(m > h) == right).count();
            look("stop", &[h, right, count.min(1)])
                + (0..count).map(|had| look("go", &[h, right, had.min(1)])).sum::<f64>()
        };
        side(0, 1) + (1..=WORDS).map(|h| side(h, 0) + side(h, 1)).sum::<f64>()
    };
    runs_verifies_and_trains("valence", &[("go", [WORDS + 1, 2, 2]), ("stop", [WORDS + 1, 2, 2])], decisions, [""; 2]);
}

#[test]
fn headed_spans() {
    let spans = |heads: &[usize], look: Look<'_>| {
        let span = |h: usize| {
            let ancestors =
                |word| std::iter::successors(Some(word), |&word: &usize| heads.get(word.checked_sub(1)?).copied());
            let below: Vec<_> = (1..=WORDS).filter(|&word| ancestors(word).any(|ancestor| ancestor == h)).collect();
            look("span", &[below[0], h, below[below.len() - 1]])
        };
        (1..=WORDS).map(span).sum()
    };
    runs_verifies_and_trains("headed-spans", &[("span", [WORDS + 1; 3])], spans, [""; 2]);
}

#[test]
fn short_arcs() {
    let bound = |heads: &[usize], _: Look<'_>| {
        if heads.iter().zip(1..).all(|(&h, m)| h == 0 || h.abs_diff(m) <= 2) { 0.0 } else { f64::NEG_INFINITY }
    };
    runs_verifies_and_trains("short-arcs", &[], bound, ["--set longest=2", "--arcs (h==0)or(abs(h-m)<=longest)"]);
}
