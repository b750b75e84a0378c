//! Exact samples: from the goal down, each item takes a way in proportion to its inside weight.

use super::explored::Explored;
use super::{BYTES_PER_STEP, stored_bytes};
use crate::forest::check_growth;
use crate::limits::Budget;
use crate::ways::Ways;
use crate::{Derivation, Error};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Past this, what earlier samples explored is forgotten, so that many samples never store a whole chart.
const MOST_BYTES_KEPT: usize = 64 << 20;

/// The source is filled with log inside weights.
pub(crate) fn samples(source: &impl Ways, count: usize, seed: u64, budget: &Budget) -> Result<Vec<Derivation>, Error> {
    let Some(goal) = source.goal() else { return Ok(Vec::new()) };
    let fresh = || Sampler { explored: Explored::new(source, goal), running_sums: Vec::new() };
    let (mut sampler, mut random) = (fresh(), Pcg64Mcg::seed_from_u64(seed));
    let (mut list, mut queue, mut held) = (Vec::new(), Vec::new(), 0);
    while list.len() < count {
        if sampler.explored.bytes() > MOST_BYTES_KEPT.min(budget.limits.memory / 4) {
            sampler = fresh();
        }
        let check = |bytes: usize| check_growth(budget, "the list of samples", held + bytes);
        list.push(sampler.draw(&mut random, &mut queue, check)?);
        held += stored_bytes(queue.len());
        if list.len() == count.min(100) {
            budget.check_memory("the list of samples", held as f64 / list.len() as f64 * count as f64)?;
        }
    }
    Ok(list)
}

struct Sampler<'a, W> {
    explored: Explored<'a, W>,
    /// By edge, its weight and those of the earlier edges of its node, relative to the heaviest.
    running_sums: Vec<f64>,
}

impl<W: Ways> Sampler<'_, W> {
    /// Leaves the derivation's nodes in `queue`.
    fn draw(
        &mut self,
        random: &mut Pcg64Mcg,
        queue: &mut Vec<u32>,
        check_bytes: impl Fn(usize) -> Result<(), Error>,
    ) -> Result<Derivation, Error> {
        let mut derivation = Derivation::with_capacity(0.0, queue.len());
        queue.clear();
        queue.push(0);
        let (mut next, mut score) = (0, 0.0);
        while let Some(&node) = queue.get(next) {
            if next % 1024 == 0 {
                check_bytes(self.explored.bytes() + queue.len() * BYTES_PER_STEP)?;
            }
            next += 1;
            let edge = self.choose(node, random);
            score += self.explored.edges[edge].weight;
            self.explored.write_step(node, edge, &mut derivation);
            queue.extend((0..self.explored.arity(edge)).map(|position| self.explored.tail(edge, position)));
        }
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
            let totals = self.explored.edges[edges.clone()].iter().map(|edge| edge.total);
            let (most, mut sum) = (totals.clone().fold(f64::NEG_INFINITY, f64::max), 0.0);
            for (cell, total) in sums.iter_mut().zip(totals) {
                sum += (total - most).exp();
                *cell = sum;
            }
        }
        let target = random.random::<f64>() * sums[sums.len() - 1];
        edges.start + sums.partition_point(|&sum| sum <= target).min(sums.len() - 1)
    }
}
