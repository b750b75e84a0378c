//! The trained pruner.

use super::sieve::Sieve;
use crate::Result;
use crate::dependency::arcs::{Arcs, Table, TreeClass};
use crate::learn::templates::{Extractor, Features, Words};
use crate::learn::{Pruning, Weights};
use semichart::Engine;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pruner {
    pub(super) class: TreeClass,
    pub(super) sieve: Sieve,
    pub(super) extractor: Extractor,
    pub(super) weights: Weights,
    /// An arc goes if its marginal is below this share of the highest for its dependent.
    pub(super) threshold: f64,
    pub(super) most_heads: usize,
}

pub(super) fn score_arcs(features: &mut Features<'_>, weights: &Weights, arcs: &Arcs) -> Table {
    let mut sums = weights.sums(arcs.len());
    arcs.iter().for_each(|(head, dep)| sums.push(features.keys(&[head, dep])));
    let sums = sums.finish();
    arcs.table(|arc, _, _| sums[arc].into())
}

impl Pruner {
    /// The arcs of a sentence that survive, which always hold a tree if the `given` heads (or none) allow one.
    pub fn prune(&self, engine: &mut Engine, words: &Words, given: &[Option<u32>]) -> Result<Arcs> {
        self.class.check_length(engine, words.n())?;
        let candidates = if given.is_empty() { self.sieve.arcs(words, &[]) } else { Arcs::all(words.n(), given) };
        let scores = score_arcs(&mut self.extractor.features(words), &self.weights, &candidates);
        let (_, marginals) = self.class.marginals(engine, &scores)?;
        let (mut likeliest, mut likely) = (Vec::with_capacity(words.n()), Vec::new());
        let pruning = Pruning::new(self.threshold).among_rivals(1, self.most_heads);
        let least = |dep: u32| {
            let heads = candidates.heads(dep);
            likely.clear();
            likely.extend(heads.iter().map(|&head| marginals.get(head, dep)));
            let best = likely.iter().zip(heads).reduce(|best, next| if next.0 > best.0 { next } else { best });
            likeliest.push(Some(best.map_or(0, |best| *best.1)));
            pruning.floor(&mut likely)
        };
        let least: Vec<f64> = (1..=words.n() as u32).map(least).collect();
        if !self.class.contains(&likeliest) {
            let best = self.class.best(engine, &scores)?.unwrap_or_default();
            likeliest.iter_mut().zip(best).for_each(|(head, best)| *head = Some(best));
        }
        Ok(candidates.filter(|head, dep| {
            (marginals.get(head, dep) >= least[dep as usize - 1]) | (likeliest[dep as usize - 1] == Some(head))
        }))
    }

    /// The pruner's own score of every arc that fits the given heads.
    pub fn scores(&self, words: &Words, given: &[Option<u32>]) -> Table {
        score_arcs(&mut self.extractor.features(words), &self.weights, &Arcs::all(words.n(), given))
    }
}
