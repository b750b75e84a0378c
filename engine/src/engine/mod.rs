//! The front door: every question, answered by whichever executor suits the rule file.

mod marginals;
mod remembered;
mod settings;

pub use crate::semiring::Count;
pub use marginals::Marginals;
pub use settings::{Choice, Executor, Instructions};

use crate::forest::{CubePruned, Forest, NonLocal, surprise};
use crate::limits::Budget;
use crate::semiring::{Counting, Semiring};
use crate::{ArrayMut, Derivation, Error, Fact, Input, Limits, PredicateId, Rules, agenda};
use marginals::{add_to_target, check_targets};
use remembered::Remembered;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// Settings and scratch memory. Keep one for each thread, and use it for any number of rule files and inputs.
///
/// An input with no derivation is no error: its log Z is minus infinity, its lists are empty, and whatever needs a
/// distribution is `None`.
#[derive(Default)]
pub struct Engine {
    executor: Executor,
    instructions: Instructions,
    budget: Budget,
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the executor.
    pub fn set_executor(&mut self, executor: Executor) {
        self.executor = executor;
    }

    /// Bounds what one input may cost.
    pub fn set_limits(&mut self, limits: Limits) {
        self.budget.limits = limits;
    }

    /// While the flag is true, any question soon ends in [`Error::Interrupted`].
    pub fn set_interrupt(&mut self, flag: Arc<AtomicBool>) {
        self.budget.interrupt = Some(flag);
    }

    /// Bounds the vector instructions that the chart uses.
    pub fn set_instructions(&mut self, instructions: Instructions) {
        self.instructions = instructions;
    }

    /// The executor that [`Executor::Auto`] picks, and why.
    pub fn choice(_rules: &Rules) -> Choice {
        Choice { executor: Executor::Agenda, reason: "it runs any rule file".into() }
    }

    /// Every derivation of the goal, packed.
    pub fn forest(&mut self, input: &Input<'_>) -> Result<Forest, Error> {
        input.validate()?;
        self.budget.check_interrupt()?;
        agenda::forest(input, &self.budget)
    }

    /// Whether the goal has a derivation.
    pub fn recognize(&mut self, input: &Input<'_>) -> Result<bool, Error> {
        Ok(!self.forest(input)?.is_empty())
    }

    /// The derivation with the highest score.
    pub fn best(&mut self, input: &Input<'_>) -> Result<Option<Derivation>, Error> {
        let forest = self.forest(input)?;
        forest.best_within(forest.scores(), &self.budget)
    }

    /// The log of the total weight of all derivations.
    pub fn log_z(&mut self, input: &Input<'_>) -> Result<f64, Error> {
        let forest = self.forest(input)?;
        forest.log_z(forest.scores())
    }

    /// The number of derivations that are not forbidden.
    pub fn count(&mut self, input: &Input<'_>) -> Result<Count, Error> {
        self.evaluate(input, &Counting)
    }

    /// The goal's value in any semiring.
    pub fn evaluate<S: Semiring>(&mut self, input: &Input<'_>, semiring: &S) -> Result<S::Value, Error> {
        let forest = self.forest(input)?;
        forest.evaluate_within(forest.scores(), semiring, &self.budget)
    }

    /// The entropy of the distribution over derivations, in nats.
    pub fn entropy(&mut self, input: &Input<'_>) -> Result<Option<f64>, Error> {
        let forest = self.forest(input)?;
        forest.entropy(forest.scores())
    }

    /// Log Z and the marginal of every part. [`marginals_into`](Self::marginals_into) is faster for dense scores.
    pub fn marginals(&mut self, input: &Input<'_>) -> Result<Marginals, Error> {
        let forest = self.forest(input)?;
        let (log_z, values) = forest.marginals(forest.scores())?;
        Ok(Marginals::new(log_z, forest.part_table(), &values))
    }

    /// Adds the marginals of some scores or relations to arrays of at least [`Input::shape`], and returns log Z.
    pub fn marginals_into(
        &mut self,
        input: &Input<'_>,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<f64, Error> {
        let forest = self.forest(input)?;
        check_targets(input, targets)?;
        let (log_z, values) = forest.marginals(forest.scores())?;
        forest.parts().zip(values).for_each(|(part, value)| add_to_target(input, targets, part, value));
        Ok(log_z)
    }

    /// The `k` derivations with the highest scores, best first; fewer if there are not that many.
    pub fn k_best(&mut self, input: &Input<'_>, k: usize) -> Result<Vec<Derivation>, Error> {
        let forest = self.forest(input)?;
        forest.k_best_within(forest.scores(), k, &self.budget)
    }

    /// Independent, exact samples. They are the same for the same seed and executor.
    pub fn samples(&mut self, input: &Input<'_>, count: usize, seed: u64) -> Result<Vec<Derivation>, Error> {
        let forest = self.forest(input)?;
        forest.samples_within(forest.scores(), count, seed, &self.budget)
    }

    /// The expected sum of `value` over the parts of a derivation.
    pub fn expectation(&mut self, input: &Input<'_>, value: &dyn Fn(Fact<'_>) -> f64) -> Result<Option<f64>, Error> {
        let forest = self.forest(input)?;
        forest.expectation(forest.scores(), &forest.parts().map(value).collect::<Vec<_>>())
    }

    /// Returns the [`expectation`](Self::expectation) of `value`, and adds to the arrays its covariance with the number
    /// of uses of each part. That is its gradient by the scores, and the Hessian of log Z times `value`.
    pub fn covariance_into(
        &mut self,
        input: &Input<'_>,
        value: &dyn Fn(Fact<'_>) -> f64,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<Option<f64>, Error> {
        let forest = self.forest(input)?;
        check_targets(input, targets)?;
        let values: Vec<f64> = forest.parts().map(value).collect();
        Ok(forest.covariance(forest.scores(), &values)?.map(|(mean, covariances)| {
            forest.parts().zip(covariances).for_each(|(part, value)| add_to_target(input, targets, part, value));
            mean
        }))
    }

    /// The expectation of `-ln q` under `p`, two inputs that differ only in their scores and relations.
    ///
    /// It is infinite if `q` forbids a derivation that `p` allows.
    pub fn cross_entropy(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        p.validate()?;
        q.validate()?;
        if p.rules.text() != q.rules.text() || !p.rules.options().eq(q.rules.options()) || p.sizes != q.sizes {
            return Err(Error::Input("two distributions must have the same rule file, options and sizes".into()));
        }
        let remembered = Remembered::new(q);
        let log_z = self.log_z(&remembered.input())?;
        let mean = self.expectation(p, &|part| remembered.score(part))?;
        Ok(mean.map(|mean| surprise(log_z, mean)))
    }

    /// The Kullback-Leibler divergence `KL(p ‖ q)`, in nats, of inputs as for [`cross_entropy`](Self::cross_entropy).
    pub fn kl_divergence(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        let remembered = Remembered::new(p);
        let p = remembered.input();
        Ok(self.cross_entropy(&p, q)?.zip(self.entropy(&p)?).map(|(cross, own)| (cross - own).max(0.0)))
    }

    /// The derivation that is expected to differ from a sampled one in the fewest parts, among those of the scores or
    /// relations in `counted`, or of all if that is empty. Its score is its own, under the input.
    pub fn minimum_risk(&mut self, input: &Input<'_>, counted: &[PredicateId]) -> Result<Option<Derivation>, Error> {
        let forest = self.forest(input)?;
        forest.minimum_risk(forest.scores(), counted)
    }

    /// [`Forest::cube_prune`] on the input's forest, within this engine's limits.
    pub fn cube_prune<M: NonLocal>(
        &mut self,
        input: &Input<'_>,
        k: usize,
        model: &mut M,
    ) -> Result<CubePruned<M::Signature>, Error> {
        let forest = self.forest(input)?;
        forest.cube_prune_within(forest.scores(), k, model, &self.budget)
    }
}
