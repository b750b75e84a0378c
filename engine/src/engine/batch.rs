//! Many inputs to one rule file, answered together.

use super::Engine;
use crate::{ArrayMut, Derivation, Error, Input, PredicateId};

/// Inputs that are answered together, so that the chart can lay them side by side in its vectors.
///
/// Answers come in the order of the inputs, and one bad input loses no other. The sizes may differ.
pub struct Batch<'e, 'a> {
    pub(super) engine: &'e mut Engine,
    pub(super) inputs: &'e [Input<'a>],
}

impl Batch<'_, '_> {
    /// Each input's [`Engine::best`].
    pub fn best(&mut self) -> Vec<Result<Option<Derivation>, Error>> {
        self.inputs.iter().map(|input| self.engine.best(input)).collect()
    }

    /// Each input's best score, or minus infinity, without the walk that finds the derivation.
    pub fn best_scores(&mut self) -> Vec<Result<f64, Error>> {
        let score = |best: Option<Derivation>| best.map_or(f64::NEG_INFINITY, |best| best.score());
        self.best().into_iter().map(|best| best.map(score)).collect()
    }

    /// Each input's [`Engine::log_z`].
    pub fn log_z(&mut self) -> Vec<Result<f64, Error>> {
        self.inputs.iter().map(|input| self.engine.log_z(input)).collect()
    }

    /// Adds the marginals to arrays, and returns each input's log Z.
    ///
    /// An array with one more axis than [`Input::shape`] has a row for each input. An array without it gets the sum
    /// over the inputs, which is the cheap way to the gradient of a score that they share. Each input's marginals
    /// are multiplied by its weight, if there are weights.
    pub fn marginals_into(
        &mut self,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
        weights: Option<&[f64]>,
    ) -> Vec<Result<f64, Error>> {
        let answer = |(row, input): (usize, &Input<'_>)| {
            let marginals = self.engine.marginals(input)?;
            let weight = weights.map_or(1.0, |weights| weights[row]);
            let mut rows = Vec::new();
            for (predicate, array) in targets.iter_mut() {
                let batched = input.shape(*predicate).is_some_and(|shape| shape.len() < array.shape.len());
                rows.push((*predicate, array.row(batched.then_some(row))));
            }
            super::check_targets(input, &rows)?;
            marginals.iter().for_each(|(part, value)| super::add_to_target(input, &mut rows, part, weight * value));
            Ok(marginals.log_z())
        };
        self.inputs.iter().enumerate().map(answer).collect()
    }
}
