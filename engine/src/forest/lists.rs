//! Lists of derivations from a stored forest, by the searches that also run on filled charts.

use super::distribution::Distribution;
use super::search::{self, FirstWay, NON_LOCAL};
use super::viterbi::Best;
use super::{Edge, Forest};
use crate::ways::{NodeKey, Way, WayPart, Ways};
use crate::{Derivation, Error, PredicateId};
use smallvec::SmallVec;

impl Forest {
    /// The `k` derivations with the highest scores, best first; fewer if there are not that many.
    pub fn k_best(&self, scores: &[f64], k: usize) -> Result<Vec<Derivation>, Error> {
        self.ranked(scores, k, false)
    }

    /// Independent, exact samples, which are the same for the same seed; none if there is no derivation.
    pub fn samples(&self, scores: &[f64], count: usize, seed: u64) -> Result<Vec<Derivation>, Error> {
        let Distribution { log_z, probabilities, .. } = Distribution::new(self, scores)?;
        if log_z == f64::NEG_INFINITY {
            return Ok(Vec::new());
        }
        let source = Weighted { forest: self, scores, order: Order::Drawn(&probabilities), numbers_items: false };
        let shares = |node: NodeKey| &probabilities[self.graph.edges_of(node as usize)];
        search::samples_by(&source, Some(&shares), count, seed, &self.budget)
    }

    fn ranked(&self, scores: &[f64], k: usize, numbers_items: bool) -> Result<Vec<Derivation>, Error> {
        let source = Weighted { forest: self, scores, order: Order::Ranked(&self.viterbi(scores)?), numbers_items };
        search::k_best(&source, k, FirstWay::Best, &self.budget)
    }

    /// The score of each of the `k` best derivations under the forest's own scores, and the node of each of its steps.
    pub(super) fn k_best_nodes(&self, k: usize) -> Result<Vec<(f64, Vec<usize>)>, Error> {
        let scores = self.scores();
        if k == 1 {
            let heads = |edges: Vec<Edge<'_>>| edges.iter().map(|edge| edge.head().index()).collect();
            return Ok(Vec::from_iter(self.best_edges(scores)?.map(|(score, edges)| (score, heads(edges)))));
        }
        let nodes = |found: &Derivation| found.steps().map(|step| step.item().arguments[0] as usize).collect();
        Ok(self.ranked(scores, k, true)?.iter().map(|found| (found.score(), nodes(found))).collect())
    }

    /// Shows the hyperedges, with each item's inside weight.
    pub(crate) fn with_sums<T>(&self, scores: &[f64], look: impl FnOnce(&dyn Ways) -> T) -> Result<T, Error> {
        let inside = Distribution::new(self, scores)?.inside;
        Ok(look(&Weighted { forest: self, scores, order: Order::Summed(&inside), numbers_items: false }))
    }
}

/// What decides among a node's edges.
#[derive(Clone, Copy)]
enum Order<'a> {
    Ranked(&'a Best),
    /// By node, its inside weight.
    Summed(&'a [f64]),
    /// By edge, its probability. Inside weights are not read.
    Drawn(&'a [f64]),
}

struct Weighted<'a> {
    forest: &'a Forest,
    scores: &'a [f64],
    order: Order<'a>,
    /// Whether an item's arguments are led by the number of its node.
    numbers_items: bool,
}

impl Ways for Weighted<'_> {
    fn goal(&self) -> Option<NodeKey> {
        self.forest.graph.goal().map(|goal| goal as NodeKey).filter(|&goal| self.inside(goal) > f64::NEG_INFINITY)
    }

    fn inside(&self, node: NodeKey) -> f64 {
        match self.order {
            Order::Ranked(best) => best.scores[node as usize],
            Order::Summed(inside) => inside[node as usize],
            Order::Drawn(_) => 0.0,
        }
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        let graph = &self.forest.graph;
        let first = if let Order::Ranked(best) = self.order { Some(best.edges[node as usize] as usize) } else { None };
        let edges = first.into_iter().chain(graph.edges_of(node as usize).filter(|&edge| Some(edge) != first));
        let is_possible = |&edge: &usize| match self.order {
            Order::Ranked(best) => graph.total(edge, self.scores, &best.scores) > f64::NEG_INFINITY,
            Order::Summed(inside) => graph.total(edge, self.scores, inside) > f64::NEG_INFINITY,
            Order::Drawn(probabilities) => probabilities[edge] > 0.0,
        };
        for edge in edges.filter(is_possible) {
            let tails: SmallVec<[NodeKey; 4]> = graph.tails(edge).iter().map(|&tail| tail.into()).collect();
            let part = |&part: &u32| WayPart { key: part.into(), score: self.scores[part as usize] };
            let own = Some(WayPart { key: NON_LOCAL, score: graph.non_local(edge) }).filter(|own| own.score != 0.0);
            let parts: SmallVec<[WayPart; 6]> = own.into_iter().chain(graph.parts(edge).iter().map(part)).collect();
            visit(Way { rule: graph.rule(edge), tails: &tails, parts: &parts });
        }
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        arguments.extend(self.numbers_items.then_some(node as u32));
        self.forest.items.write(node as usize, arguments)
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        self.forest.parts.write(key as usize, arguments)
    }
}
