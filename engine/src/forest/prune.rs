//! Forests with fewer hyperedges.

use super::build::usable_edges;
use super::{Forest, ForestBuilder, check_growth};
use crate::Error;

impl Forest {
    /// Keeps the hyperedges whose marginal is at least `threshold`, and those of the best derivation, so that one always
    /// survives. The new forest has fewer parts, and its own [`scores`](Self::scores) are taken from `scores`.
    pub fn prune(&self, scores: &[f64], threshold: f64) -> Result<Self, Error> {
        if !(0.0..=1.0).contains(&threshold) {
            return Err(Error::Input(format!("the threshold is {threshold}, and must be a probability, from 0 to 1")));
        }
        let (_, marginals) = self.edge_marginals(scores)?;
        let mut kept: Vec<bool> = marginals.iter().map(|&marginal| marginal >= threshold).collect();
        let best = self.viterbi(scores)?;
        let (mut pending, mut seen) = (Vec::from_iter(self.graph.goal()), vec![false; self.node_count()]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                kept[best.edges[node] as usize] = true;
                pending.extend(self.graph.tails(best.edges[node] as usize).iter().map(|&tail| tail as usize));
            }
        }
        self.restrict(scores, |edge| kept[edge])
    }

    /// The forest of the edges that are kept and not forbidden.
    pub(super) fn restrict(&self, scores: &[f64], kept: impl Fn(usize) -> bool) -> Result<Self, Error> {
        let (graph, mut builder) = (&self.graph, ForestBuilder::with_parts_of(self, scores));
        for node in self.nodes() {
            check_growth(&self.budget, "the pruned forest", builder.bytes())?;
            let head = builder.add_item(node.item());
            for edge in node.edges().filter(|edge| kept(edge.index()) && self.allows(edge.index(), scores)) {
                builder.add_edge(head, edge.rule(), edge.tails(), edge.parts());
                builder.set_non_local(edge.non_local());
            }
        }
        builder.finish(graph.goal().map(|goal| goal as u32))
    }

    /// By edge, whether a derivation of the goal that is not forbidden uses it.
    pub(super) fn usable_edges(&self, scores: &[f64]) -> Result<Vec<bool>, Error> {
        self.reserve(10, 18)?;
        Ok(usable_edges(&self.graph, |edge| self.allows(edge, scores)))
    }

    pub(super) fn allows(&self, edge: usize, scores: &[f64]) -> bool {
        self.graph.parts(edge).iter().all(|&part| scores[part as usize] > f64::NEG_INFINITY)
    }
}
