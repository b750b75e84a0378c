//! Exact samples: from the goal down, each item takes a way in proportion to its inside weight.

use super::explored::Explored;
use super::stored_bytes;
use crate::forest::passes::walk_down;
use crate::limits::Budget;
use crate::ways::{NodeKey, Ways};
use crate::{Derivation, Error};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Past this, what earlier samples explored is forgotten, so that many samples never store a whole chart.
const MOST_BYTES_KEPT: usize = 64 << 20;

/// The source is filled with log inside weights.
pub(crate) fn samples(source: &impl Ways, count: usize, seed: u64, budget: &Budget) -> Result<Vec<Derivation>, Error> {
    samples_by(source, None, count, seed, budget)
}

/// For an item, the probability of each way that the source visits, among zeros for those that it does not.
type Shares<'a> = &'a dyn Fn(NodeKey) -> &'a [f64];

/// Takes the probabilities from `shares`, if given, in place of the inside weights.
pub(in crate::forest) fn samples_by<'a>(
    source: &'a impl Ways,
    shares: Option<Shares<'a>>,
    count: usize,
    seed: u64,
    budget: &Budget,
) -> Result<Vec<Derivation>, Error> {
    let Some(goal) = source.goal() else { return Ok(Vec::new()) };
    let fresh = || Sampler { explored: Explored::new(source, goal), shares, running_sums: Vec::new() };
    let (mut sampler, mut random) = (fresh(), Pcg64Mcg::seed_from_u64(seed));
    let (mut list, mut queue, mut held) = (Vec::new(), Vec::new(), 0);
    while list.len() < count {
        if sampler.explored.bytes() > MOST_BYTES_KEPT.min(budget.limits.memory / 4) {
            sampler = fresh();
        }
        list.push(sampler.draw(&mut random, &mut queue, budget, held)?);
        held += stored_bytes(queue.len());
        if list.len() == count.min(100) {
            budget.check_memory("the list of samples", held as f64 / list.len() as f64 * count as f64)?;
        }
    }
    Ok(list)
}

struct Sampler<'a, W> {
    explored: Explored<'a, W>,
    shares: Option<Shares<'a>>,
    /// By edge, its weight and those of the earlier edges of its node, relative to the heaviest.
    running_sums: Vec<f64>,
}

impl<W: Ways> Sampler<'_, W> {
    /// Leaves the derivation's nodes in `queue`.
    fn draw(
        &mut self,
        random: &mut Pcg64Mcg,
        queue: &mut Vec<u32>,
        budget: &Budget,
        held: usize,
    ) -> Result<Derivation, Error> {
        let mut derivation = Derivation::with_capacity(0.0, queue.len());
        let mut score = 0.0;
        walk_down(0, queue, (budget, "the list of samples"), |node, queue| {
            let edge = self.choose(node, random);
            score += self.explored.edges[edge].weight;
            self.explored.write_step(node, edge, &mut derivation);
            queue.extend((0..self.explored.arity(edge)).map(|position| self.explored.tail(edge, position)));
            held + self.explored.bytes()
        })?;
        derivation.set_score(score);
        Ok(derivation)
    }

    fn choose(&mut self, node: u32, random: &mut Pcg64Mcg) -> usize {
        let edges = self.explored.edges_of(node);
        if edges.len() == 1 {
            return edges.start;
        }
        self.running_sums.resize(self.explored.edges.len(), 0.0);
        let sums = &mut self.running_sums[edges.clone()];
        if sums[sums.len() - 1] == 0.0 {
            if let Some(shares) = self.shares {
                let shares = shares(self.explored.node_keys[node as usize]);
                accumulate(sums, shares.iter().copied().filter(|&share| share > 0.0));
            } else {
                let totals = self.explored.edges[edges.clone()].iter().map(|edge| edge.total);
                let most = totals.clone().fold(f64::NEG_INFINITY, f64::max);
                accumulate(sums, totals.map(|total| (total - most).exp()));
            }
        }
        let target = random.random::<f64>() * sums[sums.len() - 1];
        edges.start + sums.partition_point(|&sum| sum <= target).min(sums.len() - 1)
    }
}

fn accumulate(sums: &mut [f64], weights: impl Iterator<Item = f64>) {
    let mut sum = 0.0;
    for (cell, weight) in sums.iter_mut().zip(weights) {
        sum += weight;
        *cell = sum;
    }
}
