//! Many inputs to one rule file, answered together.

use super::executors::Executors;
use super::marginals::check_targets;
use super::strategy::Answer;
use super::{Engine, Executor, Precision};
use crate::chart::{Chart, Each, Job, OfSums, Sink, Wanted, are_alike};
use crate::rewrite::Rewritten;
use crate::{ArrayMut, Derivation, Error, Input, PredicateId};
use smallvec::SmallVec;
use std::sync::Arc;

/// Inputs that are answered together, so that the chart can lay them side by side in its vectors.
///
/// Answers come in the order of the inputs, and one bad input loses no other. The sizes may differ.
pub struct Batch<'e, 'a> {
    pub(super) engine: &'e mut Engine,
    pub(super) inputs: &'e [Input<'a>],
}

/// A question, for some rows of a batch that lie side by side, and for one by itself.
trait Question {
    type Answer;

    /// `None`, or any failure, has the rows answered one by one.
    fn together(&mut self, chart: &mut Chart, job: Job<'_>, rows: &[usize]) -> Answer<Option<Each<Self::Answer>>>;

    fn alone(&mut self, executors: &mut Executors, input: &Input<'_>, row: usize) -> Result<Self::Answer, Error>;

    fn check(&self, _input: &Input<'_>, _row: usize) -> Result<(), Error> {
        Ok(())
    }

    fn wants(&self, _predicate: PredicateId) -> Wanted {
        Wanted::None
    }

    fn restore(_answer: &mut Self::Answer, _rewritten: &Arc<Rewritten>, _input: &Input<'_>) {}
}

impl Batch<'_, '_> {
    /// Each input's [`Engine::best`].
    pub fn best(&mut self) -> Vec<Result<Option<Derivation>, Error>> {
        self.answer(BestDerivation)
    }

    /// Each input's best score, or minus infinity, without the walk that finds the derivation.
    pub fn best_scores(&mut self) -> Vec<Result<f64, Error>> {
        self.answer(BestScore)
    }

    /// Each input's [`Engine::log_z`].
    pub fn log_z(&mut self) -> Vec<Result<f64, Error>> {
        self.marginals_into(&mut [], None)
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
        let has_rows = |(predicate, array): &(PredicateId, ArrayMut<'_>)| {
            let shape = self.inputs.iter().find_map(|input| input.shape(*predicate));
            shape.is_some_and(|shape| shape.len() < array.shape.len())
        };
        let has_rows = targets.iter().map(has_rows).collect();
        self.answer(Sums { targets, has_rows, weights })
    }

    fn answer<Q: Question>(&mut self, mut question: Q) -> Vec<Result<Q::Answer, Error>> {
        let (executors, inputs) = (&mut self.engine.executors, self.inputs);
        let check = |(row, input): (usize, &Input<'_>)| {
            input.validate().and_then(|()| question.check(input, row)).err().map(Err)
        };
        let mut answers: Vec<_> = inputs.iter().enumerate().map(check).collect();
        let mut order = Vec::from_iter((0..inputs.len()).filter(|&row| answers[row].is_none()));
        order.sort_by(|&a, &b| inputs[a].sizes.cmp(&inputs[b].sizes));
        executors.chart.forget_scores();
        for alike in order.chunk_by(|&a, &b| are_alike(&inputs[a], &inputs[b])) {
            if alike.len() > 1 && executors.settings.executor != Executor::Agenda {
                answer_together(executors, &mut question, inputs, alike, &mut answers);
            }
            for &row in alike {
                answers[row].get_or_insert_with(|| {
                    executors.is_in_batch = true;
                    question.alone(executors, &inputs[row], row)
                });
            }
        }
        executors.is_in_batch = false;
        answers.into_iter().flatten().collect()
    }
}

fn answer_together<Q: Question>(
    executors: &mut Executors,
    question: &mut Q,
    inputs: &[Input<'_>],
    rows: &[usize],
    answers: &mut [Option<Result<Q::Answer, Error>>],
) {
    let rewritten = executors.rewritten(&inputs[rows[0]]);
    let copies =
        Vec::from_iter(rewritten.iter().flat_map(|rewritten| rows.iter().map(|&row| rewritten.input(&inputs[row]))));
    let alike: Vec<_> =
        if copies.is_empty() { rows.iter().map(|&row| &inputs[row]).collect() } else { copies.iter().collect() };
    let Executors { settings, chart, .. } = executors;
    let cell = if settings.precision == Precision::Single { size_of::<f32>() } else { size_of::<f64>() };
    let (mut start, mut size) = (0, usize::MAX);
    while rows.len() - start > 1 {
        if size > rows.len() - start {
            size = chart.group_size(settings.job(&alike[start..]), cell, |predicate| question.wants(predicate));
        }
        if size == 1 {
            return;
        }
        let (group, rows) = (&alike[start..][..size], &rows[start..][..size]);
        let found = question.together(chart, settings.job(group), rows);
        for (&row, mut answer) in rows.iter().zip(found.into_iter().flatten().flatten()) {
            rewritten.iter().for_each(|rewritten| Q::restore(&mut answer, rewritten, &inputs[row]));
            answers[row] = Some(Ok(answer));
        }
        start += size;
    }
}

struct BestDerivation;

impl Question for BestDerivation {
    type Answer = Option<Derivation>;

    fn together(&mut self, chart: &mut Chart, job: Job<'_>, _: &[usize]) -> Answer<Option<Each<Self::Answer>>> {
        chart.best(job).map(Some)
    }

    fn alone(&mut self, executors: &mut Executors, input: &Input<'_>, _: usize) -> Result<Self::Answer, Error> {
        executors.derive(input, |executor, job| executor.best(job))
    }

    fn restore(best: &mut Self::Answer, rewritten: &Arc<Rewritten>, input: &Input<'_>) {
        best.iter_mut().for_each(|best| rewritten.restore(input, best));
    }
}

struct BestScore;

impl Question for BestScore {
    type Answer = f64;

    fn together(&mut self, chart: &mut Chart, job: Job<'_>, _: &[usize]) -> Answer<Option<Each<f64>>> {
        chart.best_scores(job).map(Some)
    }

    fn alone(&mut self, executors: &mut Executors, input: &Input<'_>, _: usize) -> Result<f64, Error> {
        executors.answer(input, |executor, job| executor.best_score(job))
    }
}

struct Sums<'a, 't> {
    targets: &'a mut [(PredicateId, ArrayMut<'t>)],
    has_rows: Vec<bool>,
    weights: Option<&'a [f64]>,
}

impl Sums<'_, '_> {
    fn with_request<T>(&mut self, rows: &[usize], ask: impl FnOnce(OfSums<'_, '_, '_>) -> T) -> T {
        let weights =
            SmallVec::<[f64; 16]>::from_iter(rows.iter().map(|&row| self.weights.map_or(1.0, |weights| weights[row])));
        match self.targets.is_empty() {
            true => ask(OfSums::Nothing),
            false => ask(OfSums::Marginals(
                &mut Sink::Arrays { targets: self.targets, has_rows: &self.has_rows, rows },
                &weights,
            )),
        }
    }
}

impl Question for Sums<'_, '_> {
    type Answer = f64;

    fn together(&mut self, chart: &mut Chart, job: Job<'_>, rows: &[usize]) -> Answer<Option<Each<f64>>> {
        self.with_request(rows, |mut also| chart.sums(job, &mut also))
    }

    fn alone(&mut self, executors: &mut Executors, input: &Input<'_>, row: usize) -> Result<f64, Error> {
        executors.answer(input, |executor, job| self.with_request(&[row], |also| executor.sums(job, also)))
    }

    fn check(&self, input: &Input<'_>, row: usize) -> Result<(), Error> {
        if self.weights.is_some_and(|weights| weights.get(row).is_none_or(|weight| !weight.is_finite())) {
            return Err(Error::Input(format!("input {row} of the batch has no finite weight")));
        }
        check_targets(input, self.targets, |target| self.has_rows[target].then_some(row))
    }

    fn wants(&self, predicate: PredicateId) -> Wanted {
        Wanted::of(self.targets, &self.has_rows, predicate)
    }
}
