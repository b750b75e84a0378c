//! The best derivation.

use super::cycles::Component;
use super::log_weight::{LogWeight, Wide};
use super::passes::{Algebra, walk_down};
use super::{Edge, Forest};
use crate::{Derivation, Error};
use std::marker::PhantomData;
use std::ops::Range;

/// By node, the best score and the edge that gives it. The edges form no cycle.
pub(super) struct Best {
    pub scores: Vec<f64>,
    pub edges: Vec<u32>,
}

impl Forest {
    /// The derivation with the highest score, or `None` if all are forbidden.
    pub fn best(&self, scores: &[f64]) -> Result<Option<Derivation>, Error> {
        Ok(self.best_edges(scores)?.map(|(score, edges)| self.derivation(score, &edges)))
    }

    /// The best score, and the parts of its derivation as places in [`parts`](Self::parts), each as often as it is used.
    pub fn best_parts(&self, scores: &[f64]) -> Result<Option<(f64, Vec<u32>)>, Error> {
        let parts = |edges: Vec<Edge<'_>>| edges.iter().flat_map(|edge| edge.parts()).copied().collect();
        Ok(self.best_edges(scores)?.map(|(score, edges)| (score, parts(edges))))
    }

    /// The best score, and the hyperedges of its derivation in the order of [`Derivation::steps`].
    pub fn best_edges(&self, scores: &[f64]) -> Result<Option<(f64, Vec<Edge<'_>>)>, Error> {
        let best = self.viterbi(scores)?;
        let Some(goal) = self.graph.goal().filter(|&goal| best.scores[goal] > f64::NEG_INFINITY) else {
            return Ok(None);
        };
        let (edge_into, mut edges) = (|node: usize| self.edge(node, best.edges[node] as usize), Vec::new());
        walk_down(edge_into(goal), &mut edges, (&self.budget, "the best derivation"), |edge, edges| {
            edges.extend(edge.tails().iter().map(|&tail| edge_into(tail as usize)));
            0
        })?;
        Ok(Some((best.scores[goal], edges)))
    }

    /// The edges are in breadth-first order.
    pub(super) fn derivation(&self, score: f64, edges: &[Edge<'_>]) -> Derivation {
        let mut derivation = Derivation::with_capacity(score, edges.len());
        for edge in edges {
            let item = |arguments: &mut Vec<u32>| self.items.write(edge.head().index(), arguments);
            derivation.push_step(edge.rule(), edge.tails().len(), item);
            for &part in edge.parts() {
                derivation.push_part(|arguments| self.parts.write(part as usize, arguments));
            }
        }
        derivation
    }

    pub(super) fn viterbi(&self, scores: &[f64]) -> Result<Best, Error> {
        if self.is_plain(scores)? { self.viterbi_in::<f64>(scores) } else { self.viterbi_in::<Wide>(scores) }
    }

    fn viterbi_in<W: LogWeight>(&self, scores: &[f64]) -> Result<Best, Error> {
        self.reserve(size_of::<W>() + size_of::<u32>(), 0)?;
        let (usable, edges) = (self.usable_on_cycles(scores)?, vec![0; self.node_count()]);
        let mut chooser = Chooser { forest: self, scores, usable, edges, weight: PhantomData::<W> };
        let scores = self.inside(&mut chooser)?.into_iter().map(W::rounded).collect();
        Ok(Best { scores, edges: chooser.edges })
    }
}

/// Finds best scores, and notes each node's edge on the way.
struct Chooser<'a, W> {
    forest: &'a Forest,
    scores: &'a [f64],
    usable: Vec<bool>,
    edges: Vec<u32>,
    weight: PhantomData<W>,
}

impl<W: LogWeight> Algebra for Chooser<'_, W> {
    type Value = W;

    fn zero(&self) -> W {
        W::FORBIDDEN
    }

    #[inline(always)]
    fn sum(&mut self, node: usize, values: &[W]) -> W {
        let edges = self.forest.graph.edges_of(node);
        let (mut best, mut chosen) = (W::FORBIDDEN, edges.start);
        for edge in edges {
            let score = W::total(&self.forest.graph, edge, self.scores, values);
            let is_better = score.exceeds(best);
            chosen = std::hint::select_unpredictable(is_better, edge, chosen);
            best = if is_better { score } else { best };
        }
        self.edges[node] = chosen as u32;
        best
    }

    fn close(&mut self, cycle: Range<usize>, values: &mut [W]) -> Result<(), Error> {
        let component = Component::new(self.forest, cycle.clone(), self.scores, values, &self.usable)?;
        let raised = component.raise_to_best(&mut values[cycle.clone()])?;
        for (edge, raised) in self.edges[cycle].iter_mut().zip(raised) {
            *edge = raised.map_or(*edge, |raised| raised as u32);
        }
        Ok(())
    }
}
