//! Beam search over any rule file with a `beam` statement.
//!
//! `beam top by step.` makes the items `top` compete: of those with one value of the argument `step`, only the best
//! few are derived. They are ranked by *prefix score*, the score of all that led to them, side conditions included
//! (Stolcke 1995). Equal items merge into one node of a forest. Where a rule predicts an item from a `given` one and a
//! later rule joins the two, merging unites the predictors, which makes the graph-structured stack of Huang and Sagae
//! (2010). A candidate is scored first, and the functions in its head are called only if it enters the beam.
//!
//! ```
//! use semichart::{Input, Rules, beam::Beam};
//!
//! let rules = Rules::parse(
//!     "chain",
//!     "size n.  range Step = 0..n.  range Tag = 0..1.
//!      score pair(step: Step, from: Tag, to: Tag).
//!      item path(step: Step, last: Tag).
//!      beam path by step.
//!      path(0, 0).
//!      path(i + 1, b) :- path(i, a), pair(i, a, b).
//!      goal :- path(n, _).",
//! )?;
//! // Tag 1 costs 1 at the first step, and pays 3 at the second.
//! let pair = |part: &[u32]| if part[0] == 0 { -f64::from(part[2]) } else { 3.0 * f64::from(part[1]) };
//! let input = Input::new(&rules).size("n", 2).callback("pair", &pair);
//! assert_eq!(Beam::new(1)?.search(&input)?.best().unwrap().score(), 0.0);
//! assert_eq!(Beam::new(2)?.search(&input)?.best().unwrap().score(), 2.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cache;
mod keep;
mod queue;
mod schedule;
mod search;
mod steps;
mod store;

pub use keep::OnFall;
pub use search::{Prefix, Search};

use super::index::Index;
use super::machine::Machine;
use crate::limits::Budget;
use crate::{Derivation, Error, Input, Limits, Rules};
use keep::Keeper;
use schedule::Schedule;
use std::sync::Arc;
use steps::{Memory, Stepper};

#[derive(Debug)]
struct Settings {
    width: usize,
    merging: bool,
    caching: bool,
    budget: Budget,
}

/// The work that a search did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Hyperedges that competed for a place in the beam.
    pub candidates: u64,
    /// Items that were derived, in the beam or outside it.
    pub items: u64,
    /// Hyperedges that led to an item that was there already.
    pub merges: u64,
}

/// The settings and scratch memory of beam searches. Keep one for each thread.
#[derive(Debug)]
pub struct Beam {
    settings: Settings,
    memory: Memory,
    indexes: Vec<Index>,
}

impl Default for Beam {
    /// A beam of width 1: greedy search.
    fn default() -> Self {
        let settings = Settings { width: 1, merging: true, caching: true, budget: Budget::default() };
        Self { settings, memory: Memory::default(), indexes: Vec::new() }
    }
}

impl Beam {
    /// The widest beam that can be asked for.
    pub const WIDEST: usize = 100_000;

    /// A beam that holds `width` items at each step, and merges equal ones.
    pub fn new(width: usize) -> Result<Self, Error> {
        let mut beam = Self::default();
        beam.set_width(width)?;
        Ok(beam)
    }

    /// Changes the number of items at each step.
    pub fn set_width(&mut self, width: usize) -> Result<(), Error> {
        if !(1..=Self::WIDEST).contains(&width) {
            return Err(Error::Input(format!("the beam's width is {width}, and must be from 1 to {}", Self::WIDEST)));
        }
        self.settings.width = width;
        Ok(())
    }

    /// Whether equal items merge. If not, each derivation takes a place of its own, and has one predictor.
    pub fn set_merging(&mut self, merging: bool) {
        self.settings.merging = merging;
    }

    /// Whether scores from callbacks are remembered, so that none is asked twice for a part, as they are by default.
    /// Callbacks that are cheap, or keep a cache of their own, run faster without.
    pub fn set_caching(&mut self, caching: bool) {
        self.settings.caching = caching;
    }

    /// Bounds the memory and the items of each search.
    pub fn set_limits(&mut self, limits: Limits) {
        self.settings.budget.limits = limits;
    }

    pub(crate) fn budget_mut(&mut self) -> &mut Budget {
        &mut self.settings.budget
    }

    /// Searches one input. A rule file that a beam cannot run gets [`Error::Declined`], with the reason.
    pub fn search(&mut self, input: &Input<'_>) -> Result<Search<'_>, Error> {
        self.run(input, None)
    }

    /// Searches while following `derivation`, which must come from the same rules and the same functions.
    /// [`Search::fell_off`] tells where the beam lost it.
    pub fn follow(&mut self, input: &Input<'_>, derivation: &Derivation, on_fall: OnFall) -> Result<Search<'_>, Error> {
        self.run(input, Some(Keeper::new(input, derivation, Some(on_fall))))
    }

    /// Lets only the items of `derivation` into the beam, whatever its width. [`Search::prefixes`] are then the
    /// derivation's own, with their scores under `input`.
    pub fn replay(&mut self, input: &Input<'_>, derivation: &Derivation) -> Result<Search<'_>, Error> {
        self.run(input, Some(Keeper::new(input, derivation, None)))
    }

    fn run(&mut self, input: &Input<'_>, keeper: Option<Keeper<'_>>) -> Result<Search<'_>, Error> {
        input.validate()?;
        let planned = input.rules.cached(|| Schedule::new(input.program()).map(Arc::new));
        let schedule = Result::clone(&planned).map_err(|cause| declined(input.rules, &cause))?;
        let Self { settings, memory, indexes } = self;
        memory.clear(schedule.within_step.len());
        let mut machine = Machine::new(&schedule.plan, input, &settings.budget, indexes).map_err(|error| *error)?;
        let stepper = Stepper { schedule: &schedule, settings, memory, keeper, step: None };
        stepper.search(&mut machine).map_err(|error| machine.explain(*error))?;
        Ok(Search::new(memory, &settings.budget, schedule, input))
    }
}

fn declined(rules: &Rules, cause: &str) -> Error {
    Error::Declined(format!("a beam cannot search {}: {cause}", rules.name()))
}
