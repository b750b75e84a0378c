//! Seeded tests of fit.

use crate::fixtures::{Hypergraph, engines, heads, shipped};
use semichart::Engine;
use semichart_tests::brute_force::{Model, Scores, solve};
use std::collections::BTreeMap;

const SAMPLES: usize = 6000;

/// Pearson's test, with rare outcomes pooled. The bound is five standard deviations out.
fn assert_fits<K: Ord>(probabilities: &BTreeMap<K, f64>, outcomes: impl Iterator<Item = K>, what: &str) {
    let mut counts = BTreeMap::new();
    outcomes.for_each(|outcome| *counts.entry(outcome).or_insert(0.0) += 1.0);
    let bin = |(outcome, probability): (&K, &f64)| {
        (counts.get(outcome).copied().unwrap_or(0.0), probability * SAMPLES as f64)
    };
    let mut bins: Vec<(f64, f64)> = probabilities.iter().map(bin).filter(|bin| bin.1 >= 10.0).collect();
    let rest = bins.iter().fold((SAMPLES as f64, SAMPLES as f64), |rest, bin| (rest.0 - bin.0, rest.1 - bin.1));
    bins.push((rest.0, rest.1.max(1.0)));
    let statistic: f64 = bins.iter().map(|(seen, expected)| (seen - expected).powi(2) / expected).sum();
    let freedom = bins.len() as f64 - 1.0;
    assert!(freedom >= 3.0 && statistic < freedom + 5.0 * (2.0 * freedom).sqrt(), "{what}: {statistic} on {freedom}");
}

#[test]
fn trees_come_as_often_as_their_probabilities() {
    for model in Model::all().filter(|model| model.name() != "mst") {
        let (rules, scores) = (shipped(model, true), Scores::random(model, 4, 3, 0.3, 0.05));
        let (solution, mut probabilities) = (solve(&scores, true), BTreeMap::new());
        for ((_, tree), probability) in solution.ranked.into_iter().zip(solution.probabilities) {
            *probabilities.entry(tree).or_insert(0.0) += probability;
        }
        for (executor, mut engine) in engines(&rules) {
            let samples = engine.samples(&scores.input(&rules), SAMPLES, 11).unwrap();
            let trees = samples.iter().map(|sample| heads(&rules, sample));
            assert!(trees.clone().all(|tree| probabilities.contains_key(&tree)));
            assert_fits(&probabilities, trees, &format!("{} on {executor:?}", model.name()));
            assert_eq!(engine.samples(&scores.input(&rules), 20, 11).unwrap(), samples[..20]);
            assert_ne!(engine.samples(&scores.input(&rules), 20, 12).unwrap(), samples[..20]);
        }
    }
}

#[test]
fn a_branching_cycle_gives_catalan_sizes() {
    let graph = Hypergraph::new(&[(&[0, 0, 0], 0.3), (&[0], 0.7)]);
    let chance =
        |(catalan, forks): (f64, i32)| (2 * forks as usize + 1, catalan * 0.3f64.powi(forks) * 0.7f64.powi(forks + 1));
    let probabilities = [1.0, 1.0, 2.0, 5.0, 14.0, 42.0, 132.0].into_iter().zip(0..).map(chance).collect();
    let samples = Engine::new().samples(&graph.input(), SAMPLES, 5).unwrap();
    assert_fits(&probabilities, samples.iter().map(|sample| sample.parts().len()), "the number of parts");
}
