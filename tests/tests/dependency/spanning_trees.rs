//! `mst`: Chu-Liu-Edmonds and the matrix-tree theorem, against a list of all trees.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart_parsers::dependency::mst::SpanningTrees;
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;

const FORBIDDEN: f64 = f64::NEG_INFINITY;

#[test]
fn every_answer_agrees_with_brute_force() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for case in 0..120 {
        let (n, multi_root, scale) = (1 + case % 5, case % 2 == 0, [1.0, 30.0, 1e6][case % 3]);
        let cell = |_| if random.random_bool(0.15) { FORBIDDEN } else { scale * random.random_range(-1.0..1.0) };
        let table: Vec<f64> = (0..(n + 1) * (n + 1)).map(cell).collect();
        let cells = |heads: &[usize]| heads.iter().zip(1..).map(|(head, dep)| head * (n + 1) + dep).collect::<Vec<_>>();
        let scored = |heads: &Vec<usize>| (cells(heads).iter().map(|&cell| table[cell]).sum::<f64>(), cells(heads));
        let mut all: Vec<_> =
            trees(n, multi_root, false).iter().map(scored).filter(|tree| tree.0 > FORBIDDEN).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));

        let found = SpanningTrees::new(n, multi_root, |head, dep| table[head * (n + 1) + dep]).unwrap();
        let listed = found.k_best(10);
        assert_eq!((found.count().unwrap().to_string(), listed.len()), (all.len().to_string(), all.len().min(10)));
        listed.iter().zip(&all).for_each(|(found, expected)| assert_close(found.score, expected.0, case));
        let Some(&(best, _)) = all.first() else {
            assert!(found.best().is_none() && found.log_z() == FORBIDDEN);
            continue;
        };
        let total: f64 = all.iter().map(|tree| (tree.0 - best).exp()).sum();
        let (log_z, marginals) = found.marginals();
        assert_close(log_z, best + total.ln(), case);
        for (cell, marginal) in marginals.iter().enumerate() {
            let weight: f64 = all.iter().filter(|tree| tree.1.contains(&cell)).map(|tree| (tree.0 - best).exp()).sum();
            assert!((marginal - weight / total).abs() < 1e-7, "case {case}, cell {cell}");
        }
    }
}

#[test]
fn a_strong_cycle_does_not_cancel_the_determinant() {
    let found = SpanningTrees::new(2, true, |head, _| if head == 0 { 0.0 } else { 40.0 }).unwrap();
    assert_close(found.log_z(), 40.0 + 2f64.ln(), "log Z");
}

#[test]
fn two_thousand_nested_cycles_need_no_recursion() {
    let score = |head: usize, dep: usize| match (head, dep) {
        (0, 1) => 0.0,
        (1.., _) if dep == head + 1 => 1.0,
        _ if head == dep + 1 => 2.0,
        _ => FORBIDDEN,
    };
    assert_eq!(SpanningTrees::new(2000, false, score).unwrap().best().unwrap().heads, (0..2000).collect::<Vec<_>>());
}
