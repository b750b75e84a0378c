//! Puts each question to the chart, on rewritten rules if they are cheaper, and to the agenda if the chart refuses.

use super::strategy::{Agenda, Answer, Strategy};
use super::{Choice, Executor, Precision};
use crate::chart::{self, Chart, Job, listed};
use crate::limits::Budget;
use crate::refusal::Failure;
use crate::rewrite::{Rewriter, Rewritten};
use crate::{Derivation, Error, Input, Rules};
use std::sync::Arc;

pub(super) fn choice(rules: &Rules) -> Choice {
    match chart::obstacle(rules) {
        Some(refusal) => Choice { executor: Executor::Agenda, reason: refusal.to_string() },
        None => Choice {
            executor: Executor::Chart,
            reason: "every item fits a dense array, in an order that the rules fix".into(),
        },
    }
}

#[derive(Default)]
pub(super) struct Settings {
    pub executor: Executor,
    pub budget: Budget,
    pub arch: pulp::Arch,
    pub precision: Precision,
    pub threads: usize,
}

impl Settings {
    pub fn job<'a>(&'a self, inputs: &'a [&'a Input<'a>]) -> Job<'a> {
        let (is_single_precision, insists) = (self.precision == Precision::Single, self.executor == Executor::Chart);
        Job { inputs, budget: &self.budget, arch: self.arch, threads: self.threads, is_single_precision, insists }
    }
}

/// The settings, and the executors' scratch memory.
#[derive(Default)]
pub(super) struct Executors {
    pub settings: Settings,
    pub rewriter: Rewriter,
    pub chart: Chart,
    /// Whether a batch is being answered, during which no array can change.
    pub is_in_batch: bool,
}

pub(super) trait Question<T>: FnMut(&mut dyn Strategy, Job<'_>) -> Answer<T> {}

impl<T, F: FnMut(&mut dyn Strategy, Job<'_>) -> Answer<T>> Question<T> for F {}

impl Executors {
    /// Validates the input and puts the question, whose answer must not depend on the items and rules.
    pub fn answer<T>(&mut self, input: &Input<'_>, question: impl Question<T>) -> Result<T, Error> {
        Ok(self.answer_rewritten(input, question)?.0)
    }

    /// The same for a question whose answers are derivations.
    pub fn derive<T>(&mut self, input: &Input<'_>, question: impl Question<T>) -> Result<T, Error>
    where
        for<'d> &'d mut T: IntoIterator<Item = &'d mut Derivation>,
    {
        let (mut derivations, rewritten) = self.answer_rewritten(input, question)?;
        if let Some(rewritten) = rewritten {
            (&mut derivations).into_iter().for_each(|derivation| rewritten.restore(input, derivation));
        }
        Ok(derivations)
    }

    /// The same for a question about the author's items and rules.
    pub fn answer_as_written<T>(&mut self, input: &Input<'_>, question: impl Question<T>) -> Result<T, Error> {
        self.begin(input)?;
        self.ask(input, question)
    }

    /// The inside weights, if the input lists its own hyperedges and the executor is ours to choose.
    pub fn listed(&self, input: &Input<'_>) -> Result<Option<listed::Sums>, Error> {
        if self.settings.executor != Executor::Auto || !listed::accepts(input.rules) {
            return Ok(None);
        }
        input.validate()?;
        listed::Sums::new(input, &self.settings.budget, self.settings.arch)
    }

    fn begin(&mut self, input: &Input<'_>) -> Result<(), Error> {
        if !self.is_in_batch {
            self.chart.forget_scores();
        }
        input.validate()?;
        self.settings.budget.check_interrupt()
    }

    /// The cheaper rules to run for a validated input, if there are any.
    pub fn rewritten(&mut self, input: &Input<'_>) -> Option<Arc<Rewritten>> {
        if self.settings.executor == Executor::Agenda || listed::accepts(input.rules) {
            None
        } else {
            self.rewriter.choose(input).cloned()
        }
    }

    /// Also returns the rules that gave the answer, unless the author's did.
    fn answer_rewritten<T>(
        &mut self,
        input: &Input<'_>,
        mut question: impl Question<T>,
    ) -> Result<(T, Option<Arc<Rewritten>>), Error> {
        self.begin(input)?;
        let mut choice = self.rewritten(input);
        while let Some(rewritten) = choice.take() {
            match question(&mut self.chart, self.settings.job(&[&rewritten.input(input)])) {
                Ok(answer) => return Ok((answer, Some(rewritten))),
                Err(Failure::Failed(Error::Limit { .. })) => choice = rewritten.leaner(input.rules),
                // These may be due to a hidden item, or name one.
                Err(Failure::Refused(_) | Failure::Failed(Error::Declined(_) | Error::Diverges { .. })) => {}
                Err(Failure::Failed(error)) => return Err(error),
            }
        }
        Ok((self.ask(input, question)?, None))
    }

    fn ask<T>(&mut self, input: &Input<'_>, mut question: impl Question<T>) -> Result<T, Error> {
        let inputs = [input];
        let job = self.settings.job(&inputs);
        let answer = match self.settings.executor {
            Executor::Agenda => question(&mut Agenda, job),
            executor => match question(&mut self.chart, job) {
                Err(Failure::Refused(_)) if executor == Executor::Auto => question(&mut Agenda, job),
                answer => answer,
            },
        };
        answer.map_err(|failure| match failure {
            Failure::Refused(refusal) => {
                Error::Declined(format!("the chart cannot run {}: {refusal}", input.rules.name()))
            }
            Failure::Failed(error) => error,
        })
    }
}
