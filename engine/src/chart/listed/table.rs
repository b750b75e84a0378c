//! A relation over sets, indexed by one column, with its weights as reals.

use crate::Relation;

/// A product has four factors. If none is below this, it cannot underflow.
pub(super) const LEAST: f64 = 1e-75;

/// Neighbouring tuples that differ only in the head's symbol, which counts up.
#[derive(Clone, Copy)]
pub(super) struct Run {
    key: u32,
    pub head: u32,
    pub tails: [u32; 2],
    pub first_tuple: u32,
    pub length: u32,
}

pub(super) struct Table {
    /// Key `k` has the runs from `starts[k]` to `starts[k + 1]`.
    starts: Vec<u32>,
    runs: Vec<Run>,
    /// By tuple.
    weights: Vec<f64>,
}

impl Table {
    /// `columns` hold the symbols of the head and of the tails. `None` if a weight is out of range, or the keys are sparse.
    pub fn new(relation: &Relation, key: usize, columns: [Option<usize>; 3]) -> Option<Self> {
        let is_safe = |score: f64| score == f64::NEG_INFINITY || score.abs() <= -LEAST.ln();
        if relation.extents[key] > 16 * relation.len() + (1 << 20) || !relation.tuples().all(|tuple| is_safe(tuple.1)) {
            return None;
        }
        let mut runs = Vec::<Run>::new();
        for (index, (tuple, _)) in (0..).zip(relation.tuples()) {
            let [head, left, right] = columns.map(|column| column.map_or(0, |column| tuple[column]));
            let next = Run { key: tuple[key], head, tails: [left, right], first_tuple: index, length: 1 };
            match runs.last_mut() {
                Some(run) if (run.key, run.tails, run.head + run.length) == (next.key, next.tails, head) => {
                    run.length += 1
                }
                _ => runs.push(next),
            }
        }
        runs.sort_by_key(|run| run.key);
        let keys = 0..=relation.extents[key];
        let starts = keys.map(|key| runs.partition_point(|run| (run.key as usize) < key) as u32).collect();
        Some(Self { starts, runs, weights: relation.tuples().map(|tuple| tuple.1.exp()).collect() })
    }

    /// For a clause that has no table: one hyperedge to a bundle.
    pub fn unit() -> Self {
        let run = Run { key: 0, head: 0, tails: [0, 0], first_tuple: 0, length: 1 };
        Self { starts: vec![0, 1], runs: vec![run], weights: vec![1.0] }
    }

    #[inline(always)]
    pub fn runs(&self, key: u32) -> &[Run] {
        match self.starts.get(key as usize..key as usize + 2) {
            Some(&[start, end]) => &self.runs[start as usize..end as usize],
            _ => &[],
        }
    }

    #[inline(always)]
    pub fn weights(&self, run: &Run) -> &[f64] {
        &self.weights[run.first_tuple as usize..][..run.length as usize]
    }
}
