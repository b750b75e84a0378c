//! The front door: every question, answered by whichever executor suits the rule file.

mod batch;
mod executors;
mod marginals;
mod remembered;
mod settings;
mod statistics;
mod strategy;
mod terms;

pub use crate::chart::Instructions;
pub use crate::semiring::Count;
pub use batch::Batch;
pub use marginals::Marginals;
pub use settings::{Choice, Executor, Precision};

use crate::chart::{OfSums, Sink};
use crate::forest::{CubePruned, FactTable, Forest, NonLocal};
use crate::limits::Budget;
use crate::semiring::{Counting, Semiring};
use crate::{ArrayMut, Derivation, Error, Fact, Input, Limits, PredicateId, Rules};
use executors::Executors;
use marginals::check_targets;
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
        self.executors.settings.executor = executor;
    }

    /// Bounds what one input may cost.
    pub fn set_limits(&mut self, limits: Limits) {
        self.executors.settings.budget.limits = limits;
    }

    /// The limits in force.
    pub fn limits(&self) -> Limits {
        self.budget().limits
    }

    pub(crate) fn budget(&self) -> &Budget {
        &self.executors.settings.budget
    }

    /// While the flag is true, any question soon ends in [`Error::Interrupted`].
    pub fn set_interrupt(&mut self, flag: Arc<AtomicBool>) {
        self.executors.settings.budget.interrupt = Some(flag);
    }

    /// Fails if that flag is raised, for long work that is done beside the engine.
    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Error> {
        self.budget().check_interrupt()
    }

    /// Bounds the vector instructions that the chart uses.
    pub fn set_instructions(&mut self, instructions: Instructions) {
        self.executors.settings.arch = instructions.arch();
    }

    /// Chooses the numbers that the chart sums in.
    pub fn set_precision(&mut self, precision: Precision) {
        self.executors.settings.precision = precision;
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
        self.executors.settings.threads = threads;
    }

    /// The bytes of scratch memory that it holds between questions. Dropping it frees them.
    pub fn scratch_bytes(&self) -> usize {
        self.executors.chart.bytes()
    }

    /// Many inputs, to be answered together. That is much faster for short ones.
    pub fn batch<'e, 'a>(&'e mut self, inputs: &'e [Input<'a>]) -> Batch<'e, 'a> {
        Batch { engine: self, inputs }
    }

    /// The executor that [`Executor::Auto`] picks, and why.
    pub fn choice(rules: &Rules) -> Choice {
        executors::choice(rules)
    }

    /// Whether the goal has a derivation.
    pub fn recognize(&mut self, input: &Input<'_>) -> Result<bool, Error> {
        self.executors.answer(input, |executor, job| executor.recognize(job))
    }

    /// The derivation with the highest score.
    pub fn best(&mut self, input: &Input<'_>) -> Result<Option<Derivation>, Error> {
        self.executors.derive(input, |executor, job| executor.best(job))
    }

    /// The log of the total weight of all derivations.
    pub fn log_z(&mut self, input: &Input<'_>) -> Result<f64, Error> {
        if let Some(sums) = self.executors.listed(input)? {
            return Ok(sums.log_z());
        }
        self.executors.answer(input, |executor, job| executor.sums(job, OfSums::Nothing))
    }

    /// The number of derivations that are not forbidden.
    pub fn count(&mut self, input: &Input<'_>) -> Result<Count, Error> {
        self.evaluate(input, &Counting)
    }

    /// The goal's value in any semiring.
    pub fn evaluate<S: Semiring>(&mut self, input: &Input<'_>, semiring: &S) -> Result<S::Value, Error> {
        self.executors.answer(input, |executor, job| executor.evaluate(job, semiring))
    }

    /// Log Z and the marginal of every part. [`marginals_into`](Self::marginals_into) is faster for dense scores.
    pub fn marginals(&mut self, input: &Input<'_>) -> Result<Marginals, Error> {
        let (mut parts, mut shares) = (FactTable::default(), Vec::new());
        let log_z = self.executors.answer(input, |executor, job| {
            executor.visit_marginals(job, &mut |part, share| {
                parts.push(part);
                shares.push(share);
            })
        })?;
        Ok(Marginals::new(log_z, &parts, &shares))
    }

    /// Adds the marginals of some scores or relations to arrays of at least [`Input::shape`], and returns log Z.
    pub fn marginals_into(
        &mut self,
        input: &Input<'_>,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<f64, Error> {
        if let Some(sums) = self.executors.listed(input)? {
            return check_targets(input, targets, |_| None).map(|()| sums.marginals_into(targets));
        }
        let has_rows = &smallvec::SmallVec::<[bool; 16]>::from_elem(false, targets.len());
        self.executors.answer(input, |executor, job| {
            check_targets(input, targets, |_| None)?;
            executor.sums(job, OfSums::Marginals(&mut Sink::Arrays { targets, has_rows, rows: &[0] }, &[1.0]))
        })
    }

    /// The `k` derivations with the highest scores, best first; fewer if there are not that many.
    pub fn k_best(&mut self, input: &Input<'_>, k: usize) -> Result<Vec<Derivation>, Error> {
        self.executors.derive(input, |executor, job| executor.k_best(job, k))
    }

    /// Independent, exact samples. They are the same for the same seed and executor.
    pub fn samples(&mut self, input: &Input<'_>, count: usize, seed: u64) -> Result<Vec<Derivation>, Error> {
        self.executors.derive(input, |executor, job| executor.samples(job, count, seed))
    }

    /// Visits each way to derive the goal from one item, with that item and the way's log weight.
    ///
    /// With a rule such as `goal :- prefix(j).`, one inside pass so gives the weight of every `prefix`.
    pub fn goal_terms(&mut self, input: &Input<'_>, visit: &mut dyn FnMut(Fact<'_>, f64)) -> Result<(), Error> {
        if let Some(sums) = self.executors.listed(input)? {
            sums.goal_terms(visit);
            return Ok(());
        }
        self.executors.answer_as_written(input, |executor, job| executor.goal_terms(job, visit))
    }

    /// Every derivation of the goal, packed.
    pub fn forest(&mut self, input: &Input<'_>) -> Result<Forest, Error> {
        self.executors.answer_as_written(input, |executor, job| executor.forest(job))
    }

    /// [`Forest::cube_prune`] on the input's forest, within this engine's limits.
    pub fn cube_prune<M: NonLocal>(
        &mut self,
        input: &Input<'_>,
        k: usize,
        model: &mut M,
    ) -> Result<CubePruned<M::Signature>, Error> {
        let forest = self.forest(input)?;
        forest.cube_prune(forest.scores(), k, model)
    }
}
