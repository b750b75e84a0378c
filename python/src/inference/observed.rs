//! The derivations that use some parts, each exactly as often as it is listed.

use semichart::forest::{Edge, Forest, NonLocal};
use semichart::{Error, Fact};
use std::collections::HashMap;

/// A derivation's signature is the sorted list of the observed parts that it has used.
struct Tally {
    /// By part, how often it is listed.
    listed: Vec<usize>,
    total: usize,
    goal: usize,
    /// By node, the most observed parts that a derivation of it uses; empty if that rules nothing out.
    most: Vec<usize>,
}

impl Tally {
    fn observed(&self, edge: Edge<'_>) -> impl Iterator<Item = u32> {
        edge.parts().iter().copied().filter(|&part| self.listed[part as usize] > 0)
    }

    fn most_by(&self, edge: Edge<'_>) -> usize {
        let below = edge.tails().iter().map(|&tail| self.most[tail as usize]);
        below.fold(self.observed(edge).count(), usize::saturating_add)
    }
}

impl NonLocal for Tally {
    type Signature = Vec<u32>;

    /// If no derivation has parts to spare, none can afford a step that gathers fewer than another would. That keeps
    /// an item from having a signature for each subset.
    fn choices(&mut self, edge: Edge<'_>) -> usize {
        usize::from(self.most.is_empty() || self.most_by(edge) == self.most[edge.head().index()])
    }

    fn combine(&mut self, edge: Edge<'_>, _: usize, tails: &[&Vec<u32>]) -> (Vec<u32>, f64) {
        let mut used: Vec<_> = tails.iter().copied().flatten().copied().chain(self.observed(edge)).collect();
        used.sort();
        let fits = used.chunk_by(|a, b| a == b).all(|uses| uses.len() <= self.listed[uses[0] as usize]);
        let is_short = edge.head().index() == self.goal && used.len() < self.total;
        (used, if fits && !is_short { 0.0 } else { f64::NEG_INFINITY })
    }
}

pub fn using<'a>(forest: &Forest, scores: &[f64], parts: impl Iterator<Item = Fact<'a>>) -> Result<Forest, Error> {
    let mut counts = HashMap::new();
    parts.for_each(|part| *counts.entry(part).or_insert(0) += 1);
    let listed = forest.parts().map(|part| counts.get(&part).copied().unwrap_or(0)).collect();
    let goal = forest.node_count().saturating_sub(1);
    let mut tally = Tally { listed, total: counts.values().sum(), goal, most: Vec::new() };
    if !forest.is_cyclic() {
        for node in forest.nodes() {
            let is_allowed =
                |edge: &Edge<'_>| edge.parts().iter().all(|&part| scores[part as usize] > f64::NEG_INFINITY);
            tally.most.push(node.edges().filter(is_allowed).map(|edge| tally.most_by(edge)).max().unwrap_or(0));
        }
        if tally.most.last().is_some_and(|&most| most > tally.total) {
            tally.most.clear();
        }
    }
    // With no bound on the candidates, cube pruning is an exact intersection.
    Ok(forest.cube_prune(scores, usize::MAX, &mut tally)?.forest)
}
