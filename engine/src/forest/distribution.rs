//! The distribution over a forest's derivations, as a probability for each hyperedge given its head.
//!
//! Logarithms are needed only to get there. Marginals, entropy and covariances are then linear in numbers between 0
//! and 1 that sum to 1 at each node, so they lose nothing to large scores.

use super::Forest;
use super::cycles::{Component, Entry, solve};
use super::graph::{Stretch, add_at};
use crate::Error;
use std::ops::Range;

pub(super) struct Distribution<'a> {
    forest: &'a Forest,
    /// By node, the log of its inside weight.
    pub inside: Vec<f64>,
    /// By edge.
    pub probabilities: Vec<f64>,
}

impl<'a> Distribution<'a> {
    pub fn new(forest: &'a Forest, scores: &[f64]) -> Result<Self, Error> {
        forest.check_scores(scores)?;
        let usable = forest.usable_on_cycles(scores);
        let inside = vec![f64::NEG_INFINITY; forest.node_count()];
        let mut this = Self { forest, inside, probabilities: vec![0.0; forest.edge_count()] };
        for stretch in forest.graph.stretches() {
            match stretch {
                Stretch::Acyclic(nodes) => nodes.for_each(|node| this.inside[node] = this.normalize(node, scores)),
                Stretch::Cyclic(nodes) => this.solve_cycle(nodes, scores, &usable)?,
            }
        }
        Ok(this)
    }

    pub fn log_z(&self) -> f64 {
        self.inside.last().copied().unwrap_or(f64::NEG_INFINITY)
    }

    /// Sets the probabilities of a node's edges from the inside weights of their tails, and returns the node's own.
    #[inline]
    fn normalize(&mut self, node: usize, scores: &[f64]) -> f64 {
        let graph = &self.forest.graph;
        let edges = graph.edges_of(node);
        let shares = &mut self.probabilities[edges.clone()];
        let mut most = f64::NEG_INFINITY;
        for (share, edge) in shares.iter_mut().zip(edges) {
            *share = graph.total(edge, scores, &self.inside);
            most = if *share > most { *share } else { most };
        }
        if most == f64::NEG_INFINITY || shares.len() == 1 {
            shares.fill(f64::from(most > f64::NEG_INFINITY));
            return most;
        }
        let mut sum = 0.0;
        for share in shares.iter_mut() {
            *share = (*share - most).exp();
            sum += *share;
        }
        let scale = sum.recip();
        shares.iter_mut().for_each(|share| *share *= scale);
        most + sum.ln()
    }

    fn solve_cycle(&mut self, nodes: Range<usize>, scores: &[f64], usable: &[bool]) -> Result<(), Error> {
        let mut values: Vec<f64> = nodes.clone().map(|node| self.normalize(node, scores)).collect();
        Component::new(self.forest, nodes.clone(), scores, &self.inside, usable).raise_to_sums(&mut values)?;
        self.inside[nodes.clone()].copy_from_slice(&values);
        for node in nodes {
            self.normalize(node, scores);
            for edge in self.forest.graph.edges_of(node).filter(|&edge| usable.get(edge) == Some(&false)) {
                self.probabilities[edge] = 0.0;
            }
        }
        Ok(())
    }

    /// By edge, how often a derivation of the goal is expected to use it.
    pub fn edge_marginals(&self) -> Result<Vec<f64>, Error> {
        let mut visits = vec![0.0; self.inside.len()];
        if let Some(goal) = visits.last_mut() {
            *goal = 1.0;
        }
        self.flow_down(visits)
    }

    /// By edge, the expected uses of it in derivations that start `visits` times at each node.
    pub fn flow_down(&self, mut visits: Vec<f64>) -> Result<Vec<f64>, Error> {
        let graph = &self.forest.graph;
        let mut uses = vec![0.0; self.probabilities.len()];
        let mut spread = |node: usize, count: f64, visits: &mut [f64]| {
            for edge in graph.edges_of(node) {
                uses[edge] = count * self.probabilities[edge];
                graph.tails(edge).iter().for_each(|&tail| visits[tail as usize] += uses[edge]);
            }
        };
        for stretch in graph.stretches().rev() {
            match stretch {
                Stretch::Acyclic(nodes) => nodes.rev().for_each(|node| spread(node, visits[node], &mut visits)),
                Stretch::Cyclic(nodes) => {
                    let mut counts = visits[nodes.clone()].to_vec();
                    self.solve_within(&nodes, &mut counts, |entry| Entry {
                        row: entry.column,
                        column: entry.row,
                        ..entry
                    })?;
                    nodes.zip(counts).for_each(|(node, count)| spread(node, count, &mut visits));
                }
            }
        }
        Ok(uses)
    }

    /// By node, the expected sum of `value(edge)` over a derivation of that node.
    pub fn means(&self, value: impl Fn(usize) -> f64) -> Result<Vec<f64>, Error> {
        let graph = &self.forest.graph;
        let mean = |node: usize, means: &[f64]| -> f64 {
            let edges = graph.edges_of(node).filter(|&edge| self.probabilities[edge] > 0.0);
            edges.map(|edge| self.probabilities[edge] * add_at(value(edge), graph.tails(edge), means)).sum()
        };
        let mut means = vec![0.0; self.inside.len()];
        for stretch in graph.stretches() {
            match stretch {
                Stretch::Acyclic(nodes) => nodes.for_each(|node| means[node] = mean(node, &means)),
                Stretch::Cyclic(nodes) => {
                    let mut values: Vec<f64> = nodes.clone().map(|node| mean(node, &means)).collect();
                    self.solve_within(&nodes, &mut values, |entry| entry)?;
                    means[nodes].copy_from_slice(&values);
                }
            }
        }
        Ok(means)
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
        solve(&oriented, values, least_pivot).map_err(|why| self.forest.unsolved(nodes, entries, why))
    }
}
