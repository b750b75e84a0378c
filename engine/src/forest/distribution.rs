//! The distribution over a forest's derivations, as a probability for each hyperedge given its head.
//!
//! Logarithms are needed only to get there. Marginals, entropy and covariances are then linear in numbers between 0
//! and 1 that sum to 1 at each node, so they lose nothing to large scores.

use super::Forest;
use super::cycles::{Component, Entry, solve};
use super::graph::add_at;
use super::log_weight::{LogWeight, Wide};
use super::passes::Algebra;
use crate::Error;
use std::ops::Range;

pub(super) struct Distribution<'a> {
    forest: &'a Forest,
    pub log_z: f64,
    /// By node, the log of its inside weight.
    pub inside: Vec<f64>,
    /// By edge.
    pub probabilities: Vec<f64>,
    /// By edge, if asked for: minus the log of its probability, which is finite even where that rounds to 0.
    pub surprises: Vec<f64>,
}

impl<'a> Distribution<'a> {
    pub fn new(forest: &'a Forest, scores: &[f64]) -> Result<Self, Error> {
        Self::build(forest, scores, 0)
    }

    pub fn with_surprises(forest: &'a Forest, scores: &[f64]) -> Result<Self, Error> {
        Self::build(forest, scores, forest.edge_count())
    }

    fn build(forest: &'a Forest, scores: &[f64], surprises: usize) -> Result<Self, Error> {
        let is_plain = forest.is_plain(scores)?;
        // Most questions go on to a second number for each edge and each node.
        forest.reserve(16, if surprises == 0 { 16 } else { 24 })?;
        let (probabilities, surprises) = (vec![0.0; forest.edge_count()], vec![0.0; surprises]);
        let this = Self { forest, log_z: f64::NEG_INFINITY, inside: Vec::new(), probabilities, surprises };
        if is_plain { this.fill::<f64>(scores) } else { this.fill::<Wide>(scores) }
    }

    fn fill<W: LogWeight>(self, scores: &[f64]) -> Result<Self, Error> {
        let (forest, usable) = (self.forest, self.forest.usable_on_cycles(scores)?);
        let mut normalizer = Normalizer { distribution: self, scores, usable, totals: Vec::<W>::new() };
        let inside: Vec<f64> = forest.inside(&mut normalizer)?.into_iter().map(W::rounded).collect();
        Ok(Self { log_z: inside.last().copied().unwrap_or(f64::NEG_INFINITY), inside, ..normalizer.distribution })
    }

    /// By edge, how often a derivation of the goal is expected to use it.
    pub fn edge_marginals(&self) -> Result<Vec<f64>, Error> {
        let mut visits = vec![0.0; self.forest.node_count()];
        if let Some(goal) = visits.last_mut() {
            *goal = 1.0;
        }
        self.flow_down(visits)
    }

    /// By edge, the expected uses of it in derivations that start `visits` times at each node.
    pub fn flow_down(&self, visits: Vec<f64>) -> Result<Vec<f64>, Error> {
        let graph = &self.forest.graph;
        let mut uses = vec![0.0; self.probabilities.len()];
        let transposed = |entry: Entry| Entry { row: entry.column, column: entry.row, ..entry };
        self.forest.outside(
            visits,
            |cycle, counts| self.solve_within(cycle, counts, transposed),
            |node, count, _, visits| {
                for edge in graph.edges_of(node) {
                    uses[edge] = count * self.probabilities[edge];
                    graph.tails(edge).iter().for_each(|&tail| visits[tail as usize] += uses[edge]);
                }
            },
        )?;
        Ok(uses)
    }

    /// By node, the expected sum of `value(edge)` over a derivation of that node.
    pub fn means(&self, value: impl Fn(usize) -> f64) -> Result<Vec<f64>, Error> {
        self.forest.inside(&mut Means { distribution: self, value })
    }

    /// The same for the goal, if it has a derivation.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> Result<Option<f64>, Error> {
        if self.log_z == f64::NEG_INFINITY {
            return Ok(None);
        }
        Ok(self.means(value)?.last().map(|mean| mean + 0.0))
    }

    /// Solves `x = values + Jx`, where `J` holds the expected number of each node among the tails of each other.
    fn solve_within(&self, nodes: &Range<usize>, values: &mut [f64], orient: fn(Entry) -> Entry) -> Result<(), Error> {
        let (graph, first) = (&self.forest.graph, nodes.start as u32);
        let (mut entries, mut branches) = (Vec::new(), false);
        for (head, edge) in graph.edges_in(nodes.clone()).filter(|&(_, edge)| self.probabilities[edge] > 0.0) {
            let (row, value, before) = (head as u32 - first, self.probabilities[edge], entries.len());
            let columns = graph.tails(edge).iter().filter_map(|tail| tail.checked_sub(first));
            entries.extend(columns.map(|column| Entry { row, column, value }));
            branches |= entries.len() > before + 1;
        }
        // A critical branching process has a finite sum, known to half the digits, and no finite expected size.
        let least_pivot = if branches { 2e-7 } else { 1e-14 };
        let oriented: Vec<Entry> = entries.iter().copied().map(orient).collect();
        let solved = solve(&oriented, values, least_pivot, &self.forest.budget)?;
        solved.map_err(|why| self.forest.unsolved(nodes, entries, why))
    }
}

/// Sums inside weights, and sets the probabilities of each node's edges on the way.
struct Normalizer<'a, 's, W> {
    distribution: Distribution<'a>,
    scores: &'s [f64],
    usable: Vec<bool>,
    /// Those of one node's edges.
    totals: Vec<W>,
}

impl<W: LogWeight> Algebra for Normalizer<'_, '_, W> {
    type Value = W;

    fn zero(&self) -> W {
        W::FORBIDDEN
    }

    #[inline]
    fn sum(&mut self, node: usize, inside: &[W]) -> W {
        let Distribution { forest, probabilities, surprises, .. } = &mut self.distribution;
        let edges = forest.graph.edges_of(node);
        let shares = &mut probabilities[edges.clone()];
        if self.totals.len() < shares.len() {
            self.totals.resize(shares.len(), W::FORBIDDEN);
        }
        let (totals, mut most) = (&mut self.totals[..shares.len()], W::FORBIDDEN);
        for (total, edge) in totals.iter_mut().zip(edges.clone()) {
            *total = W::total(&forest.graph, edge, self.scores, inside);
            most = if total.exceeds(most) { *total } else { most };
        }
        if most.is_forbidden() || shares.len() == 1 {
            shares.fill(f64::from(!most.is_forbidden()));
            return most;
        }
        let mut sum = 0.0;
        for (share, total) in shares.iter_mut().zip(&*totals) {
            *share = total.over(most).exp();
            sum += *share;
        }
        let (scale, gain) = (sum.recip(), sum.ln());
        shares.iter_mut().for_each(|share| *share *= scale);
        if let Some(surprises) = surprises.get_mut(edges) {
            surprises.iter_mut().zip(&*totals).for_each(|(surprise, total)| *surprise = gain - total.over(most));
        }
        most.plus(W::of(gain))
    }

    fn close(&mut self, cycle: Range<usize>, inside: &mut [W]) -> Result<(), Error> {
        let forest = self.distribution.forest;
        Component::new(forest, cycle.clone(), self.scores, inside, &self.usable)?
            .raise_to_sums(&mut inside[cycle.clone()])?;
        for node in cycle {
            self.sum(node, inside);
            for edge in forest.graph.edges_of(node).filter(|&edge| self.usable.get(edge) == Some(&false)) {
                self.distribution.probabilities[edge] = 0.0;
            }
        }
        Ok(())
    }
}

struct Means<'a, F> {
    distribution: &'a Distribution<'a>,
    value: F,
}

impl<F: Fn(usize) -> f64> Algebra for Means<'_, F> {
    type Value = f64;

    fn zero(&self) -> f64 {
        0.0
    }

    fn sum(&mut self, node: usize, means: &[f64]) -> f64 {
        let (graph, probabilities) = (&self.distribution.forest.graph, &self.distribution.probabilities);
        let edges = graph.edges_of(node).filter(|&edge| probabilities[edge] > 0.0);
        edges.map(|edge| probabilities[edge] * add_at((self.value)(edge), graph.tails(edge), means)).sum()
    }

    fn close(&mut self, cycle: Range<usize>, means: &mut [f64]) -> Result<(), Error> {
        self.distribution.solve_within(&cycle, &mut means[cycle.clone()], |entry| entry)
    }
}
