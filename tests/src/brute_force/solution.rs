//! Every answer, read off the list of scored derivations.

use super::{Model, Scores, trees};
use std::collections::BTreeMap;

/// The right answers for one sentence.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The score and heads of every allowed derivation, best first. A tree is listed once for each derivation.
    pub ranked: Vec<(f64, Vec<usize>)>,
    /// The probability of each entry of `ranked`.
    pub probabilities: Vec<f64>,
    /// Minus infinity if there is no derivation.
    pub log_z: f64,
    /// In nats; 0 if there is no derivation.
    pub entropy: f64,
    /// Laid out as the scores are.
    pub marginals: BTreeMap<&'static str, Vec<f64>>,
}

impl Solution {
    /// The number of allowed derivations.
    pub fn count(&self) -> usize {
        self.ranked.len()
    }

    /// The best score and its heads.
    pub fn best(&self) -> Option<&(f64, Vec<usize>)> {
        self.ranked.first()
    }

    /// The first `k` of `ranked`, or all of them.
    pub fn k_best(&self, k: usize) -> &[(f64, Vec<usize>)] {
        &self.ranked[..k.min(self.count())]
    }
}

/// Lists and scores every tree.
pub fn solve(scores: &Scores, multi_root: bool) -> Solution {
    let model = scores.model;
    let mut ranked = Vec::new();
    for heads in trees(scores.n, multi_root, model != Model::Mst).iter() {
        let score = scores.of_tree(heads);
        if score > f64::NEG_INFINITY {
            ranked.extend(std::iter::repeat_n((score, heads.clone()), model.derivations(heads)));
        }
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));

    // Measured from the best score, so that probabilities keep their digits when scores are in the millions.
    let top = ranked.first().map_or(f64::NEG_INFINITY, |best| best.0);
    let total: f64 = ranked.iter().map(|(score, _)| (score - top).exp()).sum();
    let probabilities: Vec<f64> = ranked.iter().map(|(score, _)| (score - top).exp() / total).collect();
    let entropy = probabilities.iter().filter(|&&p| p > 0.0).map(|p| -p * p.ln()).sum();

    let mut marginals = Scores::from_fn(model, scores.n, |_, _| 0.0).arrays;
    for ((_, heads), probability) in ranked.iter().zip(&probabilities) {
        for (name, index) in model.parts(heads) {
            marginals.entry(name).or_default()[scores.offset(&index)] += probability;
        }
    }
    Solution { ranked, probabilities, log_z: top + total.ln(), entropy, marginals }
}
