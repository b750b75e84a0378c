//! The best derivation.

use super::build::check_growth;
use super::cycles::Component;
use super::graph::Stretch;
use super::{Edge, Forest};
use crate::limits::Budget;
use crate::{Derivation, Error};

/// By node, the best score and the edge that gives it. The edges form no cycle.
pub(super) struct Best {
    pub scores: Vec<f64>,
    pub edges: Vec<u32>,
}

impl Forest {
    /// The derivation with the highest score, or `None` if all are forbidden.
    pub fn best(&self, scores: &[f64]) -> Result<Option<Derivation>, Error> {
        self.best_within(scores, &Budget::default())
    }

    /// The best score, and the parts of its derivation as places in [`parts`](Self::parts), each as often as it is used.
    pub fn best_parts(&self, scores: &[f64]) -> Result<Option<(f64, Vec<u32>)>, Error> {
        let parts = |edges: Vec<Edge<'_>>| edges.iter().flat_map(|edge| edge.parts()).copied().collect();
        Ok(self.best_edges(scores)?.map(|(score, edges)| (score, parts(edges))))
    }

    /// The best score, and the hyperedges of its derivation in the order of [`Derivation::steps`].
    pub fn best_edges(&self, scores: &[f64]) -> Result<Option<(f64, Vec<Edge<'_>>)>, Error> {
        self.trace_best(scores, &Budget::default())
    }

    pub(crate) fn best_within(&self, scores: &[f64], budget: &Budget) -> Result<Option<Derivation>, Error> {
        Ok(self.trace_best(scores, budget)?.map(|(score, edges)| self.derivation(score, &edges)))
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

    fn trace_best(&self, scores: &[f64], budget: &Budget) -> Result<Option<(f64, Vec<Edge<'_>>)>, Error> {
        let best = self.viterbi(scores)?;
        let Some(goal) = self.graph.goal().filter(|&goal| best.scores[goal] > f64::NEG_INFINITY) else {
            return Ok(None);
        };
        let edge_into = |node: usize| self.edge(node, best.edges[node] as usize);
        let (mut edges, mut next) = (vec![edge_into(goal)], 0);
        while let Some(edge) = edges.get(next) {
            edges.extend(edge.tails().iter().map(|&tail| edge_into(tail as usize)));
            next += 1;
            // A derivation that uses items more than once can be exponentially larger than its forest.
            check_growth(budget, "the best derivation", edges.len() * super::search::BYTES_PER_STEP)?;
        }
        Ok(Some((best.scores[goal], edges)))
    }

    pub(super) fn viterbi(&self, scores: &[f64]) -> Result<Best, Error> {
        self.check_scores(scores)?;
        let usable = self.usable_on_cycles(scores);
        let mut best = Best { scores: vec![f64::NEG_INFINITY; self.node_count()], edges: vec![0; self.node_count()] };
        for stretch in self.graph.stretches() {
            match stretch {
                Stretch::Acyclic(nodes) => {
                    for node in nodes {
                        (best.scores[node], best.edges[node]) = self.best_edge(node, scores, &best.scores);
                    }
                }
                Stretch::Cyclic(nodes) => {
                    let (mut values, edges): (Vec<_>, Vec<_>) =
                        nodes.clone().map(|node| self.best_edge(node, scores, &best.scores)).unzip();
                    let component = Component::new(self, nodes.clone(), scores, &best.scores, &usable);
                    let raised = component.raise_to_best(&mut values)?;
                    best.scores[nodes.clone()].copy_from_slice(&values);
                    for (node, (raised, first)) in nodes.zip(raised.into_iter().zip(edges)) {
                        best.edges[node] = raised.map_or(first, |edge| edge as u32);
                    }
                }
            }
        }
        Ok(best)
    }

    #[inline]
    fn best_edge(&self, node: usize, scores: &[f64], values: &[f64]) -> (f64, u32) {
        let edges = self.graph.edges_of(node);
        let (mut best, mut chosen) = (f64::NEG_INFINITY, edges.start);
        for edge in edges {
            let score = self.graph.total(edge, scores, values);
            let is_better = score > best;
            chosen = std::hint::select_unpredictable(is_better, edge, chosen);
            best = if is_better { score } else { best };
        }
        (best, chosen as u32)
    }
}
