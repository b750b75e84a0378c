//! Online updates, with averaging.

use super::prefetch::prefetch;
use super::{Gradient, Weights};
use crate::pages::Pages;

/// What training keeps beside each weight: its share of the update being gathered; the sum of its changes, each times
/// the step at which it was made, which gives the average (Daumé 2006); and the sum of its squared gradients.
type History = [f32; 3];
const PENDING: usize = 0;
const TIMED_CHANGES: usize = 1;
const SQUARES: usize = 2;

/// Weights in training. Gather an update through `split`, make it with one of the `step` methods, and `tick` once an example.
pub struct Optimizer {
    weights: Weights,
    history: Pages<History>,
    pending: Gradient,
    steps: u64,
}

impl Optimizer {
    /// A table of `2^bits` zeros.
    pub fn new(bits: u32) -> Self {
        let weights = Weights::new(bits);
        Self { history: Pages::zeroed(weights.len()), pending: Gradient::new(&weights), weights, steps: 1 }
    }

    /// The size of table, in bits, that has about `cells` cells.
    pub fn bits_for(cells: usize) -> u32 {
        cells.next_power_of_two().ilog2().clamp(12, 25)
    }

    /// The present weights.
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// The present weights, and the pending update.
    pub fn split(&mut self) -> (&Weights, &mut Gradient) {
        (&self.weights, &mut self.pending)
    }

    /// Sums the amounts of each index.
    fn gather(&mut self) {
        const AHEAD: usize = 24;
        let (history, Gradient { indices, amounts, .. }) = (&mut self.history[..], &mut self.pending);
        for (at, amount) in amounts.drain(..).enumerate() {
            prefetch(history, indices.get(at + AHEAD).map(|&index| index as usize).into_iter(), 1);
            history[indices[at] as usize][PENDING] += amount;
        }
    }

    fn step_with(&mut self, change: impl Fn(f32, &mut History) -> f32) {
        self.gather();
        let (now, values, histories) = (self.steps as f32, self.weights.values_mut(), &mut self.history[..]);
        for index in self.pending.indices.drain(..) {
            let history = &mut histories[index as usize];
            let change = change(std::mem::take(&mut history[PENDING]), history);
            values[index as usize] += change;
            history[TIMED_CHANGES] += now * change;
        }
    }

    /// Adds `size` times the pending update. The perceptron's size is 1.
    pub fn step(&mut self, size: f32) {
        self.step_with(|pending, _| size * pending);
    }

    /// MIRA: the least step, up to `largest`, that raises the pending update's score by `shortfall`.
    ///
    /// The shortfall is the prediction's loss and score, less the gold score.
    pub fn step_mira(&mut self, shortfall: f32, largest: f32) {
        self.gather();
        // Taking each amount out counts an index that is listed twice once.
        let take = |&index: &u32| std::mem::take(&mut self.history[index as usize][PENDING]);
        let amounts: Vec<f32> = self.pending.indices.iter().map(take).collect();
        self.pending
            .indices
            .iter()
            .zip(&amounts)
            .for_each(|(&index, amount)| self.history[index as usize][PENDING] += amount);
        let norm: f32 = amounts.iter().map(|amount| amount * amount).sum();
        self.step(if norm > 0.0 { (shortfall / norm).clamp(0.0, largest) } else { 0.0 });
    }

    /// AdaGrad: each weight moves by `rate` times its gradient, over the root of `damping` and all its squared gradients.
    pub fn step_adagrad(&mut self, rate: f32, damping: f32) {
        self.step_with(|pending, history| {
            history[SQUARES] += pending * pending;
            rate * pending / (history[SQUARES] + damping).sqrt()
        });
    }

    /// AdaGrad's proximal step for the penalty `l1 |w| + l2 w²`, on every weight.
    pub fn shrink(&mut self, rate: f32, damping: f32, l1: f32, l2: f32) {
        let now = self.steps as f32;
        for (value, history) in self.weights.values_mut().iter_mut().zip(&mut self.history[..]) {
            let size = rate / (history[SQUARES] + damping).sqrt();
            let shrunk = ((value.abs() - size * l1).max(0.0) / (1.0 + 2.0 * size * l2)).copysign(*value);
            history[TIMED_CHANGES] += now * (shrunk - *value);
            *value = shrunk;
        }
    }

    /// Ends an example, whether or not it brought an update.
    pub fn tick(&mut self) {
        self.steps += 1;
    }

    /// The mean of the weights over all examples so far, exactly as a model file will hold it.
    pub fn averaged(&self) -> Weights {
        let share = 1.0 / self.steps as f32;
        let history = &self.history[..];
        self.weights.finished(|index, value| value - share * history[index][TIMED_CHANGES])
    }

    /// The same, but a weight that is 0 at present stays 0.
    pub fn averaged_where_not_zero(&self) -> Weights {
        let (share, history) = (1.0 / self.steps as f32, &self.history[..]);
        let mean = |index: usize, value: f32| value - share * history[index][TIMED_CHANGES];
        self.weights.finished(|index, value| if value == 0.0 { 0.0 } else { mean(index, value) })
    }

    /// The present weights, exactly as a model file will hold them.
    pub fn latest(&self) -> Weights {
        self.weights.finished(|_, value| value)
    }
}
