//! Picks the executor for each question, and falls back to the agenda when a chart declines an input.

use super::{Choice, Executor, Instructions};
use crate::chart::{self, Chart, Filling};
use crate::forest::{Extractor, Forest};
use crate::limits::Budget;
use crate::symbols::{self, Job, SymbolChart};
use crate::{Error, Input, Rules, agenda};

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

impl Executors {
    pub fn set_instructions(&mut self, instructions: Instructions) {
        self.dense.instructions = instructions;
    }

    /// Validates the input and puts the question. A chart that declines has written no result, so it can be put again.
    pub fn answer<T>(
        &mut self,
        input: &Input<'_>,
        mut question: impl FnMut(&mut Run<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        input.validate()?;
        let Self { executor, budget, latest, dense, symbols, extractor, .. } = self;
        budget.check_interrupt()?;
        if *executor == Executor::Agenda {
            return question(&mut Run { runner: Runner::Agenda, input, budget, extractor });
        }
        latest.take_if(|(rules, _)| !rules.is_same(input.rules));
        let runner = match &latest.get_or_insert_with(|| (input.rules.clone(), Route::of(input.rules))).1 {
            Route::Dense => Runner::Dense(dense),
            Route::Symbols => Runner::Symbols(symbols, Job { input, budget, arch: dense.instructions.arch() }),
            Route::Agenda(reason) if *executor == Executor::Chart => {
                return Err(Error::Declined(format!("the chart cannot run {}: {reason}", input.rules.name())));
            }
            Route::Agenda(_) => Runner::Agenda,
        };
        let may_fall_back = *executor == Executor::Auto && !matches!(runner, Runner::Agenda);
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
            Runner::Agenda => agenda::forest(input, budget),
        }
    }

    /// Asks the forest, under its own scores.
    pub fn on_forest<T>(&mut self, question: impl FnOnce(&Forest, &[f64]) -> Result<T, Error>) -> Result<T, Error> {
        let forest = self.forest()?;
        question(&forest, forest.scores())
    }
}
