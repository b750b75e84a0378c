//! Questions that need only the ways to derive an item, so that a filled chart can answer them as a forest does.

mod evaluate;
mod explored;
mod k_best;
mod sample;

pub(crate) use evaluate::evaluate;
pub(crate) use k_best::{FirstWay, k_best};
pub(crate) use sample::samples;
pub(super) use sample::samples_by;

use super::passes::BYTES_PER_STEP;
use std::cmp::Ordering;

/// The key under which a stored forest passes an edge's non-local score. It is no part of a derivation.
pub(super) const NON_LOCAL: u64 = u64::MAX;

/// About what a finished derivation takes.
fn stored_bytes(steps: usize) -> usize {
    (steps + 2) * BYTES_PER_STEP / 2
}

/// An entry of a heap that pops the highest score first, and of equal scores the least value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ranked<T> {
    pub score: f64,
    pub value: T,
}

impl<T: Ord> Ord for Ranked<T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then_with(|| other.value.cmp(&self.value))
    }
}

impl<T: Ord> PartialOrd for Ranked<T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Ord> PartialEq for Ranked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T: Ord> Eq for Ranked<T> {}
