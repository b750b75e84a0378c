//! The k highest scores.

use super::Semiring;
use super::scalar::is_settled;
use crate::Fact;

/// The scores of the `k` best derivations, best first. [`Engine::k_best`](crate::Engine::k_best) is much faster, and
/// gives the derivations too.
#[derive(Clone, Copy, Debug)]
pub struct KBest {
    k: usize,
}

impl KBest {
    /// Keeps `k` scores for each item.
    pub fn new(k: usize) -> Self {
        Self { k }
    }

    fn highest(self, scores: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut scores: Vec<f64> = scores.collect();
        scores.sort_by(|a, b| b.total_cmp(a));
        scores.truncate(self.k);
        scores
    }
}

impl Semiring for KBest {
    type Value = Vec<f64>;

    fn zero(&self) -> Vec<f64> {
        Vec::new()
    }

    fn one(&self) -> Vec<f64> {
        self.highest([0.0].into_iter())
    }

    fn plus(&self, a: &Vec<f64>, b: &Vec<f64>) -> Vec<f64> {
        self.highest(a.iter().chain(b).copied())
    }

    fn times(&self, a: &Vec<f64>, b: &Vec<f64>) -> Vec<f64> {
        // The pair of ranks (i, j), counted from 1, is no better than i * j - 1 others.
        self.highest(a.iter().zip(1..).flat_map(|(a, i)| b.iter().take(self.k / i).map(move |b| a + b)))
    }

    fn weight(&self, _: Fact<'_>, score: f64) -> Vec<f64> {
        self.highest([score].into_iter())
    }

    fn has_converged(&self, before: &Vec<f64>, after: &Vec<f64>) -> Option<bool> {
        Some(before.len() == after.len() && before.iter().zip(after).all(|(&before, &after)| is_settled(before, after)))
    }
}
