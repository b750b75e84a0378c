//! Inside weights on a cycle: the least solution of a polynomial system, by Newton's method (Etessami and Yannakakis).

use super::{Component, Entry, Loop, solve};
use crate::Error;
use crate::forest::log_weight::LogWeight;
use crate::semiring::log_add;

/// A critical system gains a bit with each step, and any other doubles its digits.
const MOST_STEPS: usize = 200;

impl<W: LogWeight> Component<'_, W> {
    /// Raises `values`, the log sums over the derivations that use no loop, to the sums over all.
    ///
    /// Weights are taken relative to the best scores, so the steps see numbers near 1 whatever the scale. Starting
    /// from below, they rise to the least solution, or reach a point where the linear system diverges.
    pub(in crate::forest) fn raise_to_sums(self, values: &mut [W]) -> Result<(), Error> {
        let entries = values.to_vec();
        self.raise_to_best(values)?;
        let least_pivot = 1e-13 + self.rounding(values);
        let Self { forest, nodes, loops, largest_score } = self;
        let loops = loops.into_iter().filter_map(|old| {
            let weight = old.total(values).over(values[old.head]);
            weight.is_finite().then_some(Loop { edge: old.edge, head: old.head, weight, tails: old.tails })
        });
        let relative = Component { forest, nodes, loops: loops.collect(), largest_score };
        // A node with no derivation gets the equation x = 1, which leaves its value alone.
        let seed = |(entry, best): (&W, &W)| if best.is_forbidden() { 0.0 } else { entry.over(*best) };
        let seeds: Vec<f64> = entries.iter().zip(&*values).map(seed).collect();
        let gains = relative.newton(&seeds, least_pivot)?;
        values.iter_mut().zip(gains).for_each(|(value, gain)| *value = value.plus(W::of(gain)));
        Ok(())
    }
}

impl Component<'_, f64> {
    /// One sweep in log space, so that a long component with very many paths starts within range.
    fn first_estimate(&self, seeds: &[f64]) -> Vec<f64> {
        let mut gains = vec![0.0; seeds.len()];
        for loops in self.loops.chunk_by(|a, b| a.head == b.head) {
            let head = loops[0].head;
            gains[head] = loops.iter().fold(seeds[head], |sum, edge| log_add(sum, edge.total(&gains))).max(0.0);
        }
        gains
    }

    fn newton(&self, seeds: &[f64], least_pivot: f64) -> Result<Vec<f64>, Error> {
        let is_linear = self.loops.iter().all(|edge| edge.tails.len() == 1);
        let mut gains = self.first_estimate(seeds);
        for round in 0..MOST_STEPS {
            let mut step: Vec<f64> = seeds.iter().zip(&gains).map(|(seed, gain)| (seed - gain).exp_m1()).collect();
            let mut jacobian = Vec::with_capacity(self.loops.len());
            for edge in &self.loops {
                let value = (edge.total(&gains) - gains[edge.head]).exp();
                step[edge.head] += value;
                jacobian.extend(edge.tails.iter().map(|&column| Entry { row: edge.head as u32, column, value }));
            }
            if round > 0 && step.iter().all(|residual| residual.abs() < 1e-15) {
                break;
            }
            if let Err(why) = solve(&jacobian, &mut step, least_pivot, &self.forest.budget)? {
                return Err(self.forest.unsolved(&self.nodes, jacobian, why));
            }
            gains.iter_mut().zip(&step).for_each(|(gain, step)| *gain += step.ln_1p());
            if is_linear || step.iter().all(|step| step.abs() < 1e-13) {
                break;
            }
        }
        Ok(gains)
    }
}
