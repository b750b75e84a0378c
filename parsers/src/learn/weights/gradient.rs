//! The direction of an update, as a search gathers it.

use super::Weights;

/// A smaller amount is not worth an update by gradient.
const LEAST_AMOUNT: f32 = 0.02;

/// How much more often the observed structure has each feature than its rival.
#[derive(Clone, Debug)]
pub struct Gradient {
    shift: u32,
    least: f32,
    /// Places in the table of weights; one may be listed twice.
    pub(super) indices: Vec<u32>,
    /// One for each of `indices`.
    pub(super) amounts: Vec<f32>,
}

impl Gradient {
    pub(super) fn new(weights: &Weights) -> Self {
        Self { least: LEAST_AMOUNT, ..Self::exact(weights) }
    }

    /// One to which every amount matters, as EM needs.
    pub(crate) fn exact(weights: &Weights) -> Self {
        Self { shift: weights.shift, least: 0.0, indices: Vec::new(), amounts: Vec::new() }
    }

    /// Whether an amount is large enough to work out the features for.
    #[inline]
    pub fn matters(&self, amount: f32) -> bool {
        amount.abs() > self.least
    }

    /// Moves these features by `amount`.
    #[inline]
    pub fn add(&mut self, keys: &[u32], amount: f32) {
        self.add_to_rows(keys, 0, amount);
    }

    /// The same, for one label's cell in each feature's row.
    #[inline]
    pub fn add_to_rows(&mut self, keys: &[u32], label: usize, amount: f32) {
        self.indices.extend(keys.iter().map(|&key| (key >> self.shift) + label as u32));
        self.amounts.resize(self.indices.len(), amount);
    }

    /// The same, for each label whose share matters.
    pub fn add_shares(&mut self, keys: &[u32], shares: &[f32]) {
        for (label, &share) in shares.iter().enumerate() {
            if self.matters(share) {
                self.add_to_rows(keys, label, share);
            }
        }
    }

    /// Each place in the table with its amount.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (u32, f32)> {
        self.indices.iter().copied().zip(self.amounts.iter().copied())
    }
}
