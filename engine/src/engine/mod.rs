//! The front door: every question, answered by whichever executor suits the rule file.

mod batch;
mod marginals;
mod remembered;
mod runner;
mod settings;
mod statistics;
mod terms;

pub use crate::chart::Instructions;
pub use crate::semiring::Count;
pub use batch::Batch;
pub use marginals::Marginals;
pub use settings::{Choice, Executor, Precision};

use crate::chart::Filling;
use crate::forest::{self, CubePruned, FactTable, FirstWay, Forest, NonLocal};
use crate::limits::Budget;
use crate::semiring::{Counting, Semiring};
use crate::ways::Ways;
use crate::{ArrayMut, Derivation, Error, Input, Limits, PredicateId, Rules};
use marginals::{add_to_target, check_targets};
use runner::{Executors, Runner};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Settings and scratch memory. Keep one for each thread, and use it for any number of rule files and inputs.
///
/// An input with no derivation is no error: its log Z is minus infinity, its lists are empty, and whatever needs a
/// distribution is `None`.
#[derive(Default)]
pub struct Engine {
    executors: Executors,
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the executor.
    pub fn set_executor(&mut self, executor: Executor) {
        self.executors.executor = executor;
    }

    /// Bounds what one input may cost.
    pub fn set_limits(&mut self, limits: Limits) {
        self.executors.budget.limits = limits;
    }

    /// The limits in force.
    pub fn limits(&self) -> Limits {
        self.budget().limits
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.executors.budget
    }

    /// While the flag is true, any question soon ends in [`Error::Interrupted`].
    pub fn set_interrupt(&mut self, flag: Arc<AtomicBool>) {
        self.executors.budget.interrupt = Some(flag);
    }

    /// Fails if that flag is raised, for long work that is done beside the engine.
    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Error> {
        self.budget().check_interrupt()
    }

    /// Bounds the vector instructions that the chart uses.
    pub fn set_instructions(&mut self, instructions: Instructions) {
        self.executors.set_instructions(instructions);
    }

    /// Chooses the numbers that the chart sums in.
    pub fn set_precision(&mut self, precision: Precision) {
        self.executors.precision = precision;
    }

    /// Whether the chart may run cheaper rules with the same answers in place of the author's. It may by default.
    pub fn set_rewriting(&mut self, allowed: bool) {
        self.executors.rewriter.enabled = allowed;
    }

    /// Rewrites rules as if every size and every open set were this large, so that tests reach it on small inputs.
    #[doc(hidden)]
    pub fn assume_sizes(&mut self, size: u16, members: u16) {
        self.executors.rewriter.assumed = Some([size.into(), members.into()]);
    }

    /// Lets one large input use this many threads, where its plan allows. One by default.
    pub fn set_threads(&mut self, threads: usize) {
        self.executors.threads = threads;
    }

    /// Many inputs, to be answered together. That is much faster for short ones.
    pub fn batch<'e, 'a>(&'e mut self, inputs: &'e [Input<'a>]) -> Batch<'e, 'a> {
        Batch { engine: self, inputs }
    }

    /// The executor that [`Executor::Auto`] picks, and why.
    pub fn choice(rules: &Rules) -> Choice {
        runner::choice(rules)
    }

    /// Whether the goal has a derivation.
    pub fn recognize(&mut self, input: &Input<'_>) -> Result<bool, Error> {
        self.executors.answer(input, |run| match &mut run.runner {
            Runner::Dense(chart) => chart.fill(run.input, run.budget, Filling::Boolean, |ways| ways.goal().is_some()),
            Runner::Symbols(chart, job) => Ok(chart.fill_best(*job)?.goal().is_some()),
            Runner::Agenda => Ok(!run.forest()?.is_empty()),
        })
    }

    /// The derivation with the highest score.
    pub fn best(&mut self, input: &Input<'_>) -> Result<Option<Derivation>, Error> {
        self.executors.derive(input, |run| match (&mut run.runner, run.budget) {
            (Runner::Dense(chart), budget) => chart.best(run.input, budget),
            (Runner::Symbols(chart, job), _) => chart.best(*job),
            (Runner::Agenda, budget) => run.on_forest(|forest, scores| forest.best_within(scores, budget)),
        })
    }

    /// The log of the total weight of all derivations.
    pub fn log_z(&mut self, input: &Input<'_>) -> Result<f64, Error> {
        self.executors.answer(input, |run| match &mut run.runner {
            Runner::Dense(chart) => chart.log_z(run.input, run.budget),
            Runner::Symbols(chart, job) => chart.log_z(*job),
            Runner::Agenda => run.on_forest(Forest::log_z),
        })
    }

    /// The number of derivations that are not forbidden.
    pub fn count(&mut self, input: &Input<'_>) -> Result<Count, Error> {
        self.evaluate(input, &Counting)
    }

    /// The goal's value in any semiring.
    pub fn evaluate<S: Semiring>(&mut self, input: &Input<'_>, semiring: &S) -> Result<S::Value, Error> {
        self.executors.answer(input, |run| {
            let budget = run.budget;
            let on_forest = |forest: Forest| forest.evaluate_within(forest.scores(), semiring, budget);
            match &mut run.runner {
                Runner::Dense(chart) => chart.evaluate(run.input, budget, semiring, None),
                Runner::Symbols(chart, job) => {
                    let ways = chart.fill_best(*job)?;
                    let value = forest::evaluate(&ways, semiring, budget)?;
                    value.map_or_else(|| on_forest(run.extractor.forest(run.input.rules, &ways, budget)?), Ok)
                }
                Runner::Agenda => on_forest(run.forest()?),
            }
        })
    }

    /// Log Z and the marginal of every part. [`marginals_into`](Self::marginals_into) is faster for dense scores.
    pub fn marginals(&mut self, input: &Input<'_>) -> Result<Marginals, Error> {
        let (mut parts, mut values) = (FactTable::default(), Vec::new());
        let log_z = self.executors.answer(input, |run| {
            run.marginals(&mut |part, marginal| {
                parts.push(part);
                values.push(marginal);
            })
        })?;
        Ok(Marginals::new(log_z, &parts, &values))
    }

    /// Adds the marginals of some scores or relations to arrays of at least [`Input::shape`], and returns log Z.
    pub fn marginals_into(
        &mut self,
        input: &Input<'_>,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<f64, Error> {
        self.executors.answer(input, |run| {
            check_targets(input, targets)?;
            match &mut run.runner {
                Runner::Dense(chart) => chart.marginals_into(run.input, run.budget, targets),
                Runner::Symbols(chart, job) => chart.marginals_into(*job, targets),
                Runner::Agenda => run.marginals(&mut |part, marginal| add_to_target(input, targets, part, marginal)),
            }
        })
    }

    /// The `k` derivations with the highest scores, best first; fewer if there are not that many.
    pub fn k_best(&mut self, input: &Input<'_>, k: usize) -> Result<Vec<Derivation>, Error> {
        self.executors.derive(input, |run| match (&mut run.runner, run.budget) {
            (Runner::Dense(chart), budget) => chart
                .fill(run.input, budget, Filling::Viterbi, |ways| forest::k_best(ways, k, FirstWay::Any, budget))?,
            (Runner::Symbols(chart, job), budget) => forest::k_best(&chart.fill_best(*job)?, k, FirstWay::Best, budget),
            (Runner::Agenda, budget) => run.on_forest(|forest, scores| forest.k_best_within(scores, k, budget)),
        })
    }

    /// Independent, exact samples. They are the same for the same seed and executor.
    pub fn samples(&mut self, input: &Input<'_>, count: usize, seed: u64) -> Result<Vec<Derivation>, Error> {
        self.executors.derive(input, |run| match (&mut run.runner, run.budget) {
            (Runner::Dense(chart), budget) => {
                chart.fill(run.input, budget, Filling::Inside, |ways| forest::samples(ways, count, seed, budget))?
            }
            (Runner::Symbols(chart, job), budget) => forest::samples(&chart.fill_inside(*job)?, count, seed, budget),
            (Runner::Agenda, budget) => {
                run.on_forest(|forest, scores| forest.samples_within(scores, count, seed, budget))
            }
        })
    }

    /// Every derivation of the goal, packed.
    pub fn forest(&mut self, input: &Input<'_>) -> Result<Forest, Error> {
        self.executors.answer_as_written(input, |run| run.forest())
    }

    /// [`Forest::cube_prune`] on the input's forest, within this engine's limits.
    pub fn cube_prune<M: NonLocal>(
        &mut self,
        input: &Input<'_>,
        k: usize,
        model: &mut M,
    ) -> Result<CubePruned<M::Signature>, Error> {
        let forest = self.forest(input)?;
        forest.cube_prune_within(forest.scores(), k, model, self.budget())
    }
}
