//! A seeded sample of what `examples/mutation.rs` measures in full.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;
use semichart::Rules;
use semichart_tests::mutation::{Judge, changes_an_answer, mutants, shipped_files};

const LONGEST: usize = 3;
const FOR_EACH_FILE: usize = 4;

/// One of each class, and of each kind of input.
const FILES: [&str; 10] =
    ["model1", "gap-one", "arc-standard", "tag-chain", "semi-markov", "spans", "alignment", "ctc", "cky", "lcfrs"];

#[test]
fn a_mutant_that_changes_an_answer_is_caught() {
    for original in shipped_files().into_iter().filter(|file| FILES.contains(&file.name())) {
        let (judge, name, mut all) = (Judge::new(&original), original.name(), mutants(original.text()));
        all.shuffle(&mut Pcg64::seed_from_u64(5));
        let compiled = all.iter().filter_map(|mutant| Some((Rules::parse(name, &mutant.text).ok()?, &mutant.line)));
        let changed = compiled.filter(|(rules, _)| changes_an_answer(&original, rules, LONGEST));
        let sample: Vec<_> = changed.take(FOR_EACH_FILE).collect();
        assert_eq!(sample.len(), FOR_EACH_FILE, "{name}");
        for (rules, line) in &sample {
            assert!(judge.catches(rules, true, LONGEST), "{name}, with --against: {line}");
            assert!(!judge.knows_the_file || judge.catches(rules, false, LONGEST), "{name}, alone: {line}");
        }
        assert!(!judge.catches(&original, true, 3), "{name} against itself");
    }
}

#[test]
fn each_kind_of_change_is_made() {
    let text = "size n. range N = 0..n. item x(a: N, b: N).\nstep: x(i, j + 1) :- x(i, j) if i < j, j != n. # i < j";
    let lines: Vec<_> = mutants(text).into_iter().map(|mutant| mutant.line).collect();
    for expected in [
        "x(i, j - 1)",
        "x(i, j + (2))",
        ":- x(j, i)",
        ":- x(i, n)",
        "x((i - 1), j)",
        "i <= j,",
        "if 0 == 0, j",
        "j == n",
    ] {
        assert!(lines.iter().any(|line| line.contains(expected)), "{expected}");
    }
    assert!(lines.iter().all(|line| line.starts_with("step: x(") && line.ends_with("# i < j")), "{lines:?}");
}
