//! Picks the executor for each question, and falls back to the agenda when a chart declines an input.

use super::{Choice, Executor, Instructions};
use crate::chart::{self, Chart, Filling};
use crate::forest::{Extractor, Forest};
use crate::limits::Budget;
use crate::rewrite::{Rewriter, Rewritten};
use crate::symbols::{self, Job, SymbolChart};
use crate::{Derivation, DomainKind, Error, Input, Rules, join};
use std::sync::Arc;

/// The fastest executor that accepts a rule file.
#[derive(Clone)]
enum Route {
    Dense,
    Symbols,
    /// With the charts' reasons.
    Agenda(String),
}

impl Route {
    fn of(rules: &Rules) -> Self {
        let mut results = rules.predicates().iter().filter_map(|predicate| predicate.result());
        if let Some(term) = results.find(|domain| domain.kind() == DomainKind::Term) {
            return Self::Agenda(format!("`{}` is a term, which no array can be indexed by", term.name()));
        }
        let Some(dense) = chart::declines(rules) else { return Self::Dense };
        let has_relation =
            rules.predicates().iter().any(|predicate| predicate.kind() == crate::PredicateKind::Relation);
        match symbols::accepts(rules) {
            Ok(()) => Self::Symbols,
            Err(sparse) => Self::Agenda(if has_relation { sparse } else { dense }),
        }
    }
}

pub(super) fn choice(rules: &Rules) -> Choice {
    let (executor, reason) = match Route::of(rules) {
        Route::Dense => (Executor::Chart, "every item fits a dense array, in an order that the rules fix".into()),
        Route::Symbols => {
            (Executor::Chart, "items are dense over positions, and each tuple applies to many at once".into())
        }
        Route::Agenda(reason) => (Executor::Agenda, reason),
    };
    Choice { executor, reason }
}

/// The settings, and each executor's scratch memory.
#[derive(Default)]
pub(super) struct Executors {
    pub executor: Executor,
    pub budget: Budget,
    pub precision: super::Precision,
    pub threads: usize,
    pub rewriter: Rewriter,
    /// Saves looking up the plans, behind their lock, for each input.
    latest: Option<(Rules, Route)>,
    dense: Chart,
    symbols: SymbolChart,
    extractor: Extractor,
}

/// The executor that is to answer.
pub(super) enum Runner<'a> {
    Dense(&'a mut Chart),
    Symbols(&'a mut SymbolChart, Job<'a>),
    Agenda,
}

/// One input on its way to one executor.
pub(super) struct Run<'a> {
    pub runner: Runner<'a>,
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub extractor: &'a mut Extractor,
}

pub(super) trait Question<T>: FnMut(&mut Run<'_>) -> Result<T, Error> {}

impl<T, F: FnMut(&mut Run<'_>) -> Result<T, Error>> Question<T> for F {}

impl Executors {
    pub fn set_instructions(&mut self, instructions: Instructions) {
        self.dense.instructions = instructions;
    }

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
        input.validate()?;
        self.ask(self.executor, input, question)
    }

    /// Also returns the rules that gave the answer, unless the author's did.
    fn answer_rewritten<T>(
        &mut self,
        input: &Input<'_>,
        mut question: impl Question<T>,
    ) -> Result<(T, Option<Arc<Rewritten>>), Error> {
        input.validate()?;
        if self.executor != Executor::Agenda
            && let Some(rewritten) = self.rewriter.choose(input).cloned()
        {
            match self.ask(Executor::Chart, &rewritten.input(input), &mut question) {
                // These may be due to a hidden item, or name one.
                Err(Error::Declined(_) | Error::Diverges { .. } | Error::Limit { .. }) => {}
                answer => return Ok((answer?, Some(rewritten))),
            }
        }
        Ok((self.ask(self.executor, input, question)?, None))
    }

    /// A chart that declines has written no result, so the question can be put again.
    fn ask<T>(&mut self, executor: Executor, input: &Input<'_>, mut question: impl Question<T>) -> Result<T, Error> {
        let Self { budget, latest, dense, symbols, extractor, .. } = self;
        budget.check_interrupt()?;
        if executor == Executor::Agenda {
            return question(&mut Run { runner: Runner::Agenda, input, budget, extractor });
        }
        latest.take_if(|(rules, _)| !rules.is_same(input.rules));
        let runner = match &latest.get_or_insert_with(|| (input.rules.clone(), Route::of(input.rules))).1 {
            Route::Dense => Runner::Dense(dense),
            Route::Symbols => Runner::Symbols(symbols, Job { input, budget, arch: dense.instructions.arch() }),
            Route::Agenda(reason) if executor == Executor::Chart => {
                return Err(Error::Declined(format!("the chart cannot run {}: {reason}", input.rules.name())));
            }
            Route::Agenda(_) => Runner::Agenda,
        };
        let may_fall_back = executor == Executor::Auto && !matches!(runner, Runner::Agenda);
        match question(&mut Run { runner, input, budget, extractor }) {
            Err(Error::Declined(_)) if may_fall_back => {
                question(&mut Run { runner: Runner::Agenda, input, budget, extractor })
            }
            answer => answer,
        }
    }
}

impl Run<'_> {
    pub fn forest(&mut self) -> Result<Forest, Error> {
        let Self { runner, input, budget, extractor } = self;
        match runner {
            Runner::Dense(chart) => {
                chart.fill(input, budget, Filling::Boolean, |ways| extractor.forest(input.rules, ways, budget))?
            }
            Runner::Symbols(chart, job) => extractor.forest(input.rules, &chart.fill_best(*job)?, budget),
            Runner::Agenda => join::forest(input, budget),
        }
    }

    /// Asks the forest, under its own scores.
    pub fn on_forest<T>(&mut self, question: impl FnOnce(&Forest, &[f64]) -> Result<T, Error>) -> Result<T, Error> {
        let forest = self.forest()?;
        question(&forest, forest.scores())
    }
}
