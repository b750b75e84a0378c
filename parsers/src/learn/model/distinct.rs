//! The best structures, each once, however many derivations it has.

use super::{Scores, Structure, Width};
use crate::Result;
use crate::learn::{Scoring, Side};
use hashbrown::HashSet;
use semichart::{Derivation, Engine};
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// The derivations that are looked at for each structure asked for, and beyond those.
const MOST_DERIVATIONS: (usize, usize) = (16, 20_000);

/// A derivation with other labels than the best on some of the parts whose labels the rules do not see.
struct Variant {
    loss: f64,
    score: f64,
    derivation: usize,
    /// Which of those parts, in ascending order, and the rank of the label that each has.
    ranks: Vec<(usize, usize)>,
}

impl Ord for Variant {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(other.derivation.cmp(&self.derivation))
    }
}

impl PartialOrd for Variant {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Variant {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Variant {}

impl Width {
    /// Up to `k` structures in the order of their best derivations, and whether the search gave up on finding more.
    pub fn k_distinct(
        self,
        engine: &mut Engine,
        scores: &mut Scores<'_>,
        side: Side,
        k: usize,
    ) -> Result<(Vec<Structure>, bool)> {
        let (most, mut asked) = (MOST_DERIVATIONS.0 * k + MOST_DERIVATIONS.1, k);
        loop {
            let mut derivations = self.k_best(engine, scores, side, asked)?;
            derivations.retain(|found| side != Side::Observed || scores.is_complete(found));
            // Derivations that are not listed yet may come before any variant that scores less than the last.
            let floor = derivations.get(asked - 1).map(Derivation::score);
            let (found, is_cut) = distinct(scores, side, &derivations, floor.unwrap_or(f64::NEG_INFINITY), k, most);
            if found.len() == k || floor.is_none() || is_cut || asked >= most {
                let gave_up = found.len() < k && (is_cut || floor.is_some());
                return Ok((found, gave_up));
            }
            asked = most.min(4 * asked);
        }
    }
}

fn distinct(
    scores: &Scores<'_>,
    side: Side,
    derivations: &[Derivation],
    floor: f64,
    k: usize,
    most: usize,
) -> (Vec<Structure>, bool) {
    let plain = |(derivation, found): (_, &Derivation)| Variant {
        loss: 0.0,
        score: found.score(),
        derivation,
        ranks: Vec::new(),
    };
    let mut heap: BinaryHeap<_> = derivations.iter().enumerate().map(plain).collect();
    let (mut seen, mut found) = (HashSet::new(), Vec::new());
    for _ in 0..most {
        let Some(variant) = heap.pop().filter(|_| found.len() < k) else { return (found, false) };
        let (last, mut place) = (variant.ranks.last().map_or(0, |last| last.0), 0);
        let mut structure = scores.structure(&derivations[variant.derivation], side, |row| {
            let rank = variant.ranks.iter().find(|ranked| ranked.0 == place).map_or(0, |ranked| ranked.1);
            let (own, next) = ranked(row, rank);
            // Only the last change, or a later one, is made next, so each variant is reached once.
            let step = next.filter(|_| place >= last).map(|next| f64::from(row[own] - row[next]));
            if let Some(step) = step.filter(|step| step.is_finite() && variant.score - step >= floor) {
                let ranks = variant.ranks.iter().copied().filter(|ranked| ranked.0 < place).chain([(place, rank + 1)]);
                let (loss, score) = (variant.loss + step, variant.score - step);
                heap.push(Variant { loss, score, derivation: variant.derivation, ranks: ranks.collect() });
            }
            place += 1;
            own as u32
        });
        structure.score -= variant.loss;
        if seen.insert(structure.parts.clone()) {
            found.push(structure);
        }
    }
    (found, true)
}

/// The label of this rank in a row, and the one after it.
fn ranked(row: &[f32], rank: usize) -> (usize, Option<usize>) {
    let mut labels: Vec<_> = (0..row.len()).collect();
    let order = |a: &usize, b: &usize| row[*b].total_cmp(&row[*a]).then(a.cmp(b));
    let (_, &mut own, rest) = labels.select_nth_unstable_by(rank, order);
    (own, rest.iter().copied().min_by(order))
}
