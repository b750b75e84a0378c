//! The chart over symbols, for rule files that join sets through sparse relations, as a grammar's rules do.
//!
//! A clause is the product of two independent things: its *splits*, which are the solutions over positions, and its
//! *join*, which holds the solutions over symbols. Facts that differ only by a slide of their positions are the lanes
//! of a *row*, so one step of a kernel applies one tuple to a vector of spans.
//!
//! `plan` needs the rules alone; `problem`, `join` and `schedule` bind it to an input; `inside` and `outside` run the
//! `kernel` over `cells`; and `filled` and `best` find hyperedges on demand.
//!
//! Besides rule files, it may decline an input, with [`Error::Declined`] and before it writes any result: the agenda then
//! gives the answer, or the right error.

mod algebra;
mod best;
mod cells;
mod filled;
mod inside;
mod join;
mod kernel;
mod load;
mod outside;
mod plan;
mod problem;
mod range;
mod schedule;
mod work;

use crate::limits::Budget;
use crate::program::PredicateId;
use crate::ways::Ways;
use crate::{ArrayMut, Derivation, Error, Input, Rules};
use algebra::{Algebra, Log, Max, Real};
use best::BestFirst;
use cells::Cells;
use filled::Filled;
use inside::{Inside, Scratch, Stop};
use load::{Answers, Layout, Loader};
use outside::{Gradient, Outside};
use plan::Plan;
use problem::{JoinCache, Problem};
use pulp::Arch;
use schedule::Schedule;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

fn plan(rules: &Rules) -> Result<Arc<Plan>, String> {
    Result::clone(&rules.cached(|| Plan::new(rules.program()).map(Arc::new)))
}

/// The error says why this executor cannot run the rule file.
pub(crate) fn accepts(rules: &Rules) -> Result<(), String> {
    plan(rules).map(drop)
}

/// A validated input, and the means to work on it.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub arch: Arch,
}

/// The executor, which is all scratch memory.
#[derive(Debug, Default)]
pub(crate) struct SymbolChart {
    joins: JoinCache,
    cells: Cells,
    scratch: Scratch,
    gradient: Gradient,
}

type Regions = Vec<Range<usize>>;

impl SymbolChart {
    pub fn best(&mut self, job: Job<'_>) -> Result<Option<Derivation>, Error> {
        self.maxima(job)?.backtrace(job.budget)
    }

    pub fn log_z(&mut self, job: Job<'_>) -> Result<f64, Error> {
        let (layout, _) = self.sums(job, size_of::<f64>())?;
        Ok(Filled { layout, cells: &self.cells, input: job.input }.goal_weight())
    }

    /// Returns log Z.
    pub fn marginals_into(&mut self, job: Job<'_>, targets: &mut [(PredicateId, ArrayMut<'_>)]) -> Result<f64, Error> {
        let (layout, regions) = self.sums(job, 2 * size_of::<f64>())?;
        let filled = Filled { layout, cells: &self.cells, input: job.input };
        let log_z = filled.goal_weight();
        let Some(goal) = filled.goal_place().and_then(|place| self.cells.index(place, 0)) else { return Ok(log_z) };
        let layout = filled.layout;
        if self.cells.are_real {
            self.outside::<Real>(job, &layout, &regions, goal)?;
        } else {
            self.outside::<Log>(job, &layout, &regions, goal)?;
        }
        for (part, target) in targets {
            self.gradient.report(&layout, &self.cells, job.input, *part, target);
        }
        Ok(log_z)
    }

    /// A chart of best scores. The first way to each item is a best one, and those form no cycle.
    pub fn fill_best<'a>(&'a mut self, job: Job<'a>) -> Result<impl Ways + 'a, Error> {
        self.maxima(job).map(BestFirst)
    }

    /// A chart of inside weights.
    pub fn fill_inside<'a>(&'a mut self, job: Job<'a>) -> Result<impl Ways + 'a, Error> {
        let (layout, _) = self.sums(job, size_of::<f64>())?;
        Ok(Filled { layout, cells: &self.cells, input: job.input })
    }

    fn layout(&mut self, job: Job<'_>) -> Result<Layout, Error> {
        let problem = Problem::new(plan(job.input.rules).map_err(Error::Declined)?, job.input, &mut self.joins)?;
        Ok(Layout { schedule: Schedule::new(&problem, job.input, job.budget)?, problem })
    }

    fn maxima<'a>(&'a mut self, job: Job<'a>) -> Result<Filled<'a>, Error> {
        let layout = self.layout(job)?;
        self.inside::<Max>(job, &layout, size_of::<f64>() + size_of::<u16>(), &mut Answers::new())?;
        Ok(Filled { layout, cells: &self.cells, input: job.input })
    }

    /// On reals if their range allows, and otherwise on logarithms.
    fn sums(&mut self, job: Job<'_>, bytes_per_cell: usize) -> Result<(Layout, Regions), Error> {
        let (layout, mut answers) = (self.layout(job)?, Answers::new());
        let regions = match self.inside::<Real>(job, &layout, bytes_per_cell, &mut answers)? {
            Some(regions) => regions,
            None => {
                self.inside::<Log>(job, &layout, bytes_per_cell, &mut answers)?.expect("only reals run out of range")
            }
        };
        Ok((layout, regions))
    }

    /// `None` if the sums ran out of range.
    fn inside<A: Algebra>(
        &mut self,
        job: Job<'_>,
        layout: &Layout,
        bytes_per_cell: usize,
        answers: &mut Answers,
    ) -> Result<Option<Regions>, Error> {
        self.cells.reset(&layout.problem, &layout.schedule, bytes_per_cell, job.budget)?;
        let loader = Loader { layout, input: job.input, budget: job.budget, answers };
        let (cells, scratch) = (&mut self.cells, &mut self.scratch);
        match A::run(job.arch, Inside { loader, cells, scratch, algebra: PhantomData::<A> }) {
            Ok(regions) => Ok(Some(regions)),
            Err(Stop::OutOfRange) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    fn outside<A: Algebra>(
        &mut self,
        job: Job<'_>,
        layout: &Layout,
        regions: &Regions,
        goal: usize,
    ) -> Result<(), Error> {
        let (cells, liveness, gradient) = (&self.cells, &mut self.scratch.liveness, &mut self.gradient);
        let Job { input, budget, arch } = job;
        A::run(
            arch,
            Outside { layout, cells, regions, goal, input, budget, liveness, gradient, algebra: PhantomData::<A> },
        )
    }
}
