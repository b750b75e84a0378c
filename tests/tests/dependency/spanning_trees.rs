//! `mst`: Chu-Liu-Edmonds and the matrix-tree theorem, against a list of all trees.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::{Engine, Limits};
use semichart_parsers::ErrorKind;
use semichart_parsers::dependency::mst::{BoundedTrees, SpanningTrees};
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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

/// Scores are multiples of this, so that an `i128` holds their sums exactly.
const UNIT: f64 = 1.0 / (1 << 20) as f64;

/// A tree's score in units, and its log probability; `None` for a forbidden tree.
type Listed = Option<(i128, f64)>;

fn listed(all: &[Vec<usize>], table: &[f64]) -> Vec<Listed> {
    let score = |heads: &Vec<usize>| {
        let arcs = heads.iter().zip(1..).map(|(head, dep)| table[head * (heads.len() + 1) + dep]);
        arcs.map(|score| score.is_finite().then_some((score / UNIT) as i128)).sum::<Option<i128>>()
    };
    let scores: Vec<_> = all.iter().map(score).collect();
    let best = scores.iter().flatten().max().copied().unwrap_or(0);
    let total: f64 = scores.iter().flatten().map(|score| ((score - best) as f64 * UNIT).exp()).sum();
    scores.iter().map(|score| score.map(|score| (score, (score - best) as f64 * UNIT - total.ln()))).collect()
}

#[test]
fn small_scores_survive_beside_huge_ones() {
    let mut random = Pcg64Mcg::seed_from_u64(2);
    for case in 0..1500 {
        let (n, multi_root) = (random.random_range(1..=4), random.random_bool(0.5));
        let scale = [1e-3, 1.0, 300.0, 1e4, 1e9, 1e16, 1e18, 1e30][case % 8];
        let (masked, spread) = [(0.0, scale), (0.3, 2.0), (0.7, 2.0)][case % 3];
        let mut cell = || match random.random::<f64>() {
            ..0.04 => FORBIDDEN,
            draw if draw < masked => {
                if draw < 0.1 {
                    scale
                } else {
                    -scale
                }
            }
            _ => spread * random.random_range(-1.0..1.0),
        };
        let mut rounded = || (cell() / UNIT).round() * UNIT;
        let p: Vec<f64> = (0..(n + 1) * (n + 1)).map(|_| rounded()).collect();
        let q: Vec<f64> =
            p.iter().enumerate().map(|(at, &ours)| if (at + case) % 5 == 0 { rounded() } else { ours }).collect();
        let all = trees(n, multi_root, false);
        let (ours, theirs) = (listed(&all, &p), listed(&all, &q));
        let [found, other] =
            [&p, &q].map(|table| SpanningTrees::new(n, multi_root, |h, d| table[h * (n + 1) + d]).unwrap());
        let mut ranked: Vec<_> = ours.iter().flatten().copied().collect();
        ranked.sort_by_key(|tree| -tree.0);
        let Some(&(best, log_share)) = ranked.first() else { continue };

        let exact_score = |heads: &[u32]| {
            ours[all.iter().position(|tree| tree.iter().map(|&h| h as u32).eq(heads.iter().copied())).unwrap()]
                .unwrap()
                .0
        };
        assert_eq!(exact_score(&found.best().unwrap().heads), best, "case {case}");
        for (tree, expected) in found.k_best(4).iter().zip(&ranked) {
            assert_close((exact_score(&tree.heads) - best) as f64 * UNIT, (expected.0 - best) as f64 * UNIT, case);
        }
        found
            .samples(2, 1)
            .iter()
            .for_each(|tree| assert!((best - exact_score(&tree.heads)) as f64 * UNIT < 30.0, "case {case}"));
        let (log_z, marginals) = found.marginals();
        assert_close(log_z, best as f64 * UNIT - log_share, case);
        assert!(found.best().unwrap().score <= log_z + 1e-9, "case {case}");
        for (cell, marginal) in marginals.iter().enumerate().filter(|(cell, _)| cell % (n + 1) > 0) {
            let using = all.iter().zip(&ours).filter(|(heads, _)| heads[cell % (n + 1) - 1] == cell / (n + 1));
            assert_close(*marginal, using.filter_map(|(_, tree)| *tree).map(|tree| tree.1.exp()).sum(), case);
        }
        let surprise = |under: &[Listed]| {
            let term = |(p, q): (&Listed, &Listed)| p.map(|p| q.map_or(f64::INFINITY, |q| -p.1.exp() * q.1));
            ours.iter().zip(under).filter_map(term).sum::<f64>()
        };
        let (entropy, cross_entropy) = (found.entropy().unwrap(), found.cross_entropy(&other).unwrap());
        assert_close(entropy, surprise(&ours), format_args!("entropy of case {case}"));
        assert_close(cross_entropy, surprise(&theirs), format_args!("cross-entropy of case {case}"));
        assert!(0.0 <= entropy && entropy <= (ranked.len() as f64).ln() + 1e-9 && entropy <= cross_entropy);
    }
}

#[test]
fn a_mask_on_every_root_arc_changes_no_probability() {
    for mask in [-1e18, -1e30, f32::MIN.into(), -1e250] {
        let found = SpanningTrees::new(3, false, |head, _| if head == 0 { mask } else { 0.0 }).unwrap();
        assert_close(found.entropy().unwrap(), 9f64.ln(), mask);
        assert_close(found.marginals().1[1], 1.0 / 3.0, mask);
        assert_close(found.covariances(|head, dep| f64::from((head, dep) == (0, 1)))[1], 2.0 / 9.0, mask);
        assert_eq!((found.log_z(), found.k_best(20).len()), (mask, 9));
    }
}

#[test]
fn an_engine_bounds_every_question() {
    let (mut engine, mut limits, flag) = (Engine::new(), Limits::default(), Arc::new(AtomicBool::new(false)));
    limits.memory = 20 << 20;
    engine.set_limits(limits);
    engine.set_interrupt(flag.clone());
    let refusal = BoundedTrees::new(&engine, 1900, false, |_, _| panic!("no score is needed")).err();
    assert_eq!(refusal.map(|error| error.kind()), Some(ErrorKind::Limit));
    let trees = BoundedTrees::new(&engine, 5, false, |_, _| 0.0).unwrap();
    assert_eq!(trees.samples(1 << 30, 1).unwrap_err().kind(), ErrorKind::Limit);

    let raise = |_, _| {
        flag.store(true, Ordering::Relaxed);
        1.0
    };
    let failures = [
        trees.covariances(raise).err(),
        trees.marginals().err(),
        trees.entropy().err(),
        trees.k_best(3).err(),
        trees.samples(3, 1).err(),
        trees.count().err(),
    ];
    assert!(failures.into_iter().all(|failure| failure.unwrap().kind() == ErrorKind::Interrupted));
}
