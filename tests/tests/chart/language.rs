//! What each construct means, by counting derivations against a closed form.

use semichart::{Engine, Executor, Input, Rules};

/// The count on both executors, at size `n`.
fn count_with(rules: &Rules, n: usize) -> u64 {
    let [chart, agenda] = [Executor::Chart, Executor::Agenda].map(|executor| {
        let mut engine = Engine::new();
        engine.set_executor(executor);
        engine.count(&Input::new(rules).size("n", n)).unwrap().to_u64().unwrap()
    });
    assert_eq!(chart, agenda);
    chart
}

fn rules(text: &str) -> Rules {
    Rules::parse("test", &format!("size n. range N = 0..n. item pair(i: N, j: N).\n{text}")).unwrap()
}

fn pairs_where(guard: &str) -> u64 {
    count_with(&rules(&format!("pair(i, j) if {guard}. goal :- pair(_, _).")), 20)
}

fn count_pairs(holds: impl Fn(i64, i64) -> bool) -> u64 {
    (0..=20).flat_map(|i| (0..=20).map(move |j| (i, j))).filter(|&(i, j)| holds(i, j)).count() as u64
}

#[test]
fn guards_mean_what_they_do_in_rust() {
    assert_eq!(pairs_where("i < 5 or j < 5"), count_pairs(|i, j| i < 5 || j < 5));
    assert_eq!(
        pairs_where("i != j, i == 1 or j == 2 and i > 7"),
        count_pairs(|i, j| i != j && (i == 1 || j == 2 && i > 7))
    );
    assert_eq!(
        pairs_where("not (i < j < 9), (i + 1) * 2 >= j"),
        count_pairs(|i, j| !(i < j && j < 9) && (i + 1) * 2 >= j)
    );
    assert_eq!(pairs_where("abs(i - j) <= 3"), count_pairs(|i, j| (i - j).abs() <= 3));
    assert_eq!(pairs_where("min(i, 6) == max(j, 2) - 1"), count_pairs(|i, j| i.min(6) == j.max(2) - 1));
    assert_eq!(pairs_where("2 * i == 3 * j"), count_pairs(|i, j| 2 * i == 3 * j));
    assert_eq!(pairs_where("-i + n < j"), count_pairs(|i, j| 20 - i < j));
}

#[test]
fn a_variable_in_a_guard_alone_multiplies_derivations() {
    assert_eq!(count_with(&rules("pair(0, n) if 1 <= k <= n. goal :- pair(0, n)."), 13), 13);
}

#[test]
fn guards_may_be_left_to_the_items() {
    let binary_trees = rules("pair(i, i + 1). pair(i, j) :- pair(i, k), pair(k, j). goal :- pair(0, n).");
    assert_eq!(count_with(&binary_trees, 11), 16_796);
    assert!(binary_trees.plan_text().contains("vector, steps k - i"));
}

#[test]
fn mirror_reflects_distances_and_leaves_fixed_places() {
    let mirrored = |rule: &str| count_with(&rules(&format!("mirror {{ {rule} }} goal :- pair(_, _).")), 20);
    assert_eq!(
        mirrored("pair(i, j) if 3 < i < j <= i + 4."),
        count_pairs(|i, j| 3 < i && i != j && (i - j).abs() <= 4)
    );
    assert_eq!(mirrored("pair(i, i + 2) if i < 9."), count_pairs(|i, j| i < 9 && (i - j).abs() == 2));
    assert_eq!(mirrored("pair(i, i)."), 21, "a rule that is its own image counts once");
}

#[test]
fn mirror_swaps_names_and_leaves_counters() {
    let text = "set Side = {left, right}. range Hops = 0..3. item at(i: N, side: Side, hops: Hops).
        mirror left <-> right { at(5, right, 0). at(i + 1, right, v + 1) :- at(i, right, v). }
        goal :- at(2, left, 3), at(8, right, 3).";
    assert_eq!(count_with(&rules(text), 10), 1);
}

#[test]
fn options_set_guards_and_ranges() {
    let rules = rules(
        "option most = 2. option both = false. range Few = 1..most. item few(k: Few). few(k). few(1) if both. goal :- few(k).",
    );
    assert_eq!(count_with(&rules, 0), 2);
    assert_eq!(count_with(&rules.with_option("most", 7).unwrap().with_option("both", true).unwrap(), 0), 8);
}

#[test]
fn a_stored_file_of_version_1_opens() {
    let text = include_str!("../../fixtures/rules/version-1.rules");
    let rules = Rules::parse("version-1", text).unwrap();
    assert_eq!((rules.warnings(), rules.rules().len()), (&[][..], 6));
    let windows = format!("\u{feff}{}", text.replace('\n', " \r\n"));
    assert_eq!(Rules::parse("version-1", &windows).unwrap().complexity(), rules.complexity());
}
