//! How often derivations use each arc, label and part, and the features that those stand for.

use super::scoring::Scorer;
use crate::dependency::arcs::Arcs;
use crate::learn::Gradient;
use semichart::forest::Forest;
use semichart::{Fact, PredicateId};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// In training, the rivals' uses are taken from those of the target.
#[derive(Default)]
pub(super) struct Uses {
    pub arcs: Vec<f64>,
    /// A row for each arc. Empty if nobody asks about labels.
    pub labels: Vec<f32>,
    /// By part of the forest that is searched, if there is one.
    pub listed: Vec<f64>,
    pub unlisted: BTreeMap<(PredicateId, SmallVec<[u32; 4]>), f64>,
}

impl Uses {
    pub fn new(arcs: &Arcs, labels: usize, forest: Option<&Forest>) -> Self {
        Self {
            arcs: vec![0.0; arcs.len()],
            labels: vec![0.0; arcs.len() * labels],
            listed: vec![0.0; forest.map_or(0, |forest| forest.scores().len())],
            unlisted: BTreeMap::new(),
        }
    }

    /// Whether each part is used a whole number of times, as by one derivation.
    pub fn are_whole(&self) -> bool {
        self.listed.iter().chain(self.unlisted.values()).all(|uses| (uses - uses.round()).abs() < 1e-9)
    }

    pub fn gather(&self, scorer: &mut Scorer<'_>, arcs: &Arcs, forest: Option<&Forest>, gradient: &mut Gradient) {
        let rows = self.labels.chunks_exact(scorer.reading.labels.len());
        for (((head, dep), &amount), shares) in arcs.iter().zip(&self.arcs).zip(rows) {
            if gradient.matters(amount as f32) {
                gradient.add(scorer.arc.keys(&[head, dep]), amount as f32);
            }
            if shares.iter().fold(false, |found, &share| found | gradient.matters(share)) {
                gradient.add_shares(scorer.label.keys(&[head, dep]), shares);
            }
        }
        let listed = forest.into_iter().flat_map(Forest::parts).zip(&self.listed);
        let unlisted = self
            .unlisted
            .iter()
            .map(|((predicate, arguments), uses)| (Fact { predicate: *predicate, arguments }, uses));
        for (part, &amount) in listed.chain(unlisted) {
            if gradient.matters(amount as f32) {
                gradient.add(scorer.keys(part), amount as f32);
            }
        }
    }
}
