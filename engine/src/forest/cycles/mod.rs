//! The true values of items that derive one another.

mod best;
mod linear;
mod sum;

pub(super) use linear::{Entry, Unsolved, solve};

use super::Forest;
use super::log_weight::LogWeight;
use crate::Error;
use smallvec::SmallVec;
use std::ops::Range;

/// A loop with its entries in the linear system.
const BYTES_PER_LOOP: usize = 128;

/// No weight has a logarithm of greater size. A score past it is a mask, and is taken as exact.
const LARGEST_LOG: f64 = 745.0;

/// A hyperedge with a tail in its head's component.
struct Loop<W> {
    edge: usize,
    /// Counted from the component's first node, like `tails`.
    head: usize,
    /// Its own log weight, with the values of its tails outside the component.
    weight: W,
    tails: SmallVec<[u32; 2]>,
}

impl<W: LogWeight> Loop<W> {
    fn total(&self, values: &[W]) -> W {
        self.tails.iter().fold(self.weight, |sum, &tail| sum.plus(values[tail as usize]))
    }
}

/// One strongly connected component, once all below it has been evaluated.
pub(super) struct Component<'a, W> {
    forest: &'a Forest,
    nodes: Range<usize>,
    /// In the order of their heads.
    loops: Vec<Loop<W>>,
    /// The size of the largest score on a loop, which has been rounded once before it came here.
    largest_score: f64,
}

impl<'a, W: LogWeight> Component<'a, W> {
    /// `usable` is by edge, or empty if all are.
    pub fn new(
        forest: &'a Forest,
        nodes: Range<usize>,
        scores: &[f64],
        values: &[W],
        usable: &[bool],
    ) -> Result<Self, Error> {
        let (graph, first) = (&forest.graph, nodes.start as u32);
        let edge_count = graph.edges_of(nodes.end - 1).end - graph.edges_of(nodes.start).start;
        forest.budget.check_memory("a cycle of the forest", (BYTES_PER_LOOP * edge_count) as f64)?;
        let edges = graph.edges_in(nodes.clone()).filter(|&(_, edge)| usable.get(edge) != Some(&false));
        let loops = edges.filter_map(|(head, edge)| {
            let tails: SmallVec<_> = graph.tails(edge).iter().filter_map(|tail| tail.checked_sub(first)).collect();
            let outer = graph.tails(edge).iter().filter(|&&tail| tail < first).map(|&tail| values[tail as usize]);
            let weight = || outer.fold(W::of_edge(graph, edge, scores), W::plus);
            (!tails.is_empty()).then(|| Loop { edge, head: head - nodes.start, weight: weight(), tails })
        });
        let loops: Vec<_> = loops.collect();
        let sizes = loops.iter().map(|edge| graph.weight(edge.edge, scores).abs());
        let largest_score = sizes.filter(|&size| size <= LARGEST_LOG).fold(1.0, f64::max);
        Ok(Self { forest, loops, nodes, largest_score })
    }

    /// How far rounding can move a sum of these weights and values. A cycle nearer than this to weight 1 has weight 1.
    fn rounding(&self, values: &[W]) -> f64 {
        let terms = self.loops.iter().map(|edge| &edge.weight).chain(values).filter(|term| !term.is_forbidden());
        16.0 * f64::EPSILON * terms.map(|term| term.inexact()).fold(self.largest_score, f64::max)
    }

    fn diverges_on(&self, cycle: &[usize]) -> Error {
        self.forest.diverges_on(cycle.iter().map(|node| self.nodes.start + node))
    }
}

impl Forest {
    /// With cycles, a forbidden part can cut one off from the goal, and then it must not be reported as diverging.
    /// By edge, whether the goal can use it; empty if that does not matter.
    pub(super) fn usable_on_cycles(&self, scores: &[f64]) -> Result<Vec<bool>, Error> {
        if self.is_cyclic() && scores.contains(&f64::NEG_INFINITY) { self.usable_edges(scores) } else { Ok(Vec::new()) }
    }

    /// The error for a component, which names the cycle that the heaviest edges lead round from `start`.
    pub(super) fn unsolved(&self, nodes: &Range<usize>, mut entries: Vec<Entry>, why: Unsolved) -> Error {
        entries.sort_by(|a, b| b.value.total_cmp(&a.value));
        let mut successors = vec![Successors::new(); nodes.len()];
        entries.iter().for_each(|entry| successors[entry.row as usize].push(entry.column));
        let (Unsolved::Diverges(start) | Unsolved::TooSlow(start)) = why;
        let cycle = find_cycle(&successors, start).unwrap_or_else(|| vec![start]);
        let cycle = cycle.iter().map(|node| nodes.start + node);
        match why {
            Unsolved::Diverges(_) => self.diverges_on(cycle),
            Unsolved::TooSlow(_) => Error::Declined(format!(
                "the sum over {} items that derive one another converges too slowly, if at all; one cycle is {}",
                nodes.len(),
                self.describe_cycle(cycle)
            )),
        }
    }

    /// Some cycle in a component, for a person to read.
    pub(super) fn describe_component(&self, nodes: &Range<usize>) -> String {
        let within = |edge| self.graph.tails(edge).iter().filter_map(|tail| tail.checked_sub(nodes.start as u32));
        let successors: Vec<Successors> =
            nodes.clone().map(|node| self.graph.edges_of(node).flat_map(within).collect()).collect();
        self.describe_cycle(find_cycle(&successors, 0).unwrap_or_default().iter().map(|node| nodes.start + node))
    }

    fn diverges_on(&self, cycle: impl ExactSizeIterator<Item = usize>) -> Error {
        Error::Diverges { cycle: self.describe_cycle(cycle) }
    }

    fn describe_cycle(&self, cycle: impl ExactSizeIterator<Item = usize>) -> String {
        const SHOWN: usize = 8;
        let length = cycle.len();
        let mut names: Vec<_> = cycle.take(SHOWN).map(|node| self.rules.describe(self.items.get(node))).collect();
        if length > SHOWN {
            names.push(format!("({} more)", length - SHOWN));
        }
        names.extend(names.first().cloned());
        names.join(" <- ")
    }
}

type Successors = SmallVec<[u32; 2]>;

/// The first cycle that a depth-first search meets, beginning at `start`.
fn find_cycle(successors: &[Successors], start: usize) -> Option<Vec<usize>> {
    let (mut seen, mut on_path) = (vec![false; successors.len()], vec![false; successors.len()]);
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in (start..successors.len()).chain(0..start) {
        path.extend((!seen[root]).then_some((root, 0)));
        while let Some((node, visited)) = path.last_mut() {
            (seen[*node], on_path[*node]) = (true, true);
            let Some(next) = successors[*node].get(*visited).map(|&next| next as usize) else {
                on_path[*node] = false;
                path.pop();
                continue;
            };
            *visited += 1;
            if on_path[next] {
                return Some(path.iter().map(|step| step.0).skip_while(|&node| node != next).collect());
            }
            path.extend((!seen[next]).then_some((next, 0)));
        }
    }
    None
}
