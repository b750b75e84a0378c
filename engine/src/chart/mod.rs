//! The dense executor. Every rule is a nest of loops round a vector kernel, and every item a cell of a table.
//!
//! `plan` chooses the loops from the rules alone, and `placed` gives them addresses at an input's sizes. `fill` runs
//! them on the `kernel`s, in one of the kinds of `numbers`, for a group of inputs side by side; `walk` then finds
//! hyperedges on demand. `solutions` joins the sets of sparse relations, and `scores` and `callbacks` supply the rest.
//! `maxima` and `sums` put these together into answers.

mod any_semiring;
mod callbacks;
mod fill;
mod kernel;
mod keys;
pub(crate) mod listed;
mod maxima;
mod numbers;
mod placed;
mod plan;
mod problem;
mod routes;
mod scores;
mod series;
mod solutions;
mod sums;
mod walk;

pub(crate) use fill::Sink;
pub use kernel::Instructions;
pub(crate) use plan::Wanted;
pub(crate) use sums::OfSums;

use crate::forest::{self, Extractor, Forest};
use crate::limits::Budget;
use crate::refusal::{Failure, Refusal};
use crate::semiring::Semiring;
use crate::ways::Ways;
use crate::{Fact, Input, Rules};
use fill::{Fill, Stop};
use hashbrown::HashMap;
use numbers::{Numbers, Truth};
use plan::{Plans, Presence, Recurrence};
use problem::{PlacedKey, Problem};
use smallvec::SmallVec;
use std::sync::Arc;
use walk::Walker;

/// While scores and log Z are smaller than this, the exponents of wide numbers are exact.
const LARGEST_EXACT: f64 = 1e14;

/// A score with more parts than this is streamed, if the question and the rules allow.
const MOST_KEPT: f64 = (1 << 22) as f64;

/// One for each input of a job.
pub(crate) type Each<T> = SmallVec<[T; 1]>;

type Uses<'a, Value> = &'a mut dyn FnMut(Fact<'_>, &Value);

/// Validated inputs that [are alike](are_alike), and the means to work on them.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub inputs: &'a [&'a Input<'a>],
    pub budget: &'a Budget,
    pub arch: pulp::Arch,
    pub threads: usize,
    pub is_single_precision: bool,
    /// Whether the chart is to run even where the agenda would be faster.
    pub insists: bool,
}

/// The executor, which is all scratch memory.
#[derive(Default)]
pub(crate) struct Chart {
    memory: fill::Memory,
    solutions: solutions::Kept,
    /// Saves looking up the plans, behind their lock, for each input.
    latest: Option<(Rules, Vec<Presence>, Arc<Recurrence>)>,
    placed: HashMap<PlacedKey, Arc<placed::Placed>>,
    extractor: Extractor,
}

/// Why the chart can run no input to these rules.
pub(crate) fn obstacle(rules: &Rules) -> Option<Refusal> {
    Plans::of(rules).obstacle.clone()
}

/// Whether two inputs can lie side by side.
pub(crate) fn are_alike(a: &Input<'_>, b: &Input<'_>) -> bool {
    let same_presence = |predicate| problem::presence(a, predicate) == problem::presence(b, predicate);
    a.rules.is_same(b.rules) && a.sizes == b.sizes && a.rules.predicates().iter().all(same_presence)
}

impl Chart {
    pub fn bytes(&self) -> usize {
        self.memory.bytes() + self.placed.values().map(|placed| placed.bytes()).sum::<usize>()
    }

    /// Scores that inputs share are loaded once between two calls of this.
    pub fn forget_scores(&mut self) {
        self.memory.forget_scores();
    }

    pub fn recognize(&mut self, job: Job<'_>) -> Result<bool, Failure> {
        let problem = &mut self.problem(job)?;
        self.derivable(problem, |walker| Ok(walker.goal().is_some()))
    }

    pub fn forest(&mut self, job: Job<'_>) -> Result<Forest, Failure> {
        let (problem, mut extractor) = (&mut self.problem(job)?, std::mem::take(&mut self.extractor));
        let forest = self.derivable(problem, |walker| Ok(extractor.forest(job.inputs[0].rules, walker, job.budget)?));
        self.extractor = extractor;
        forest
    }

    /// Whether [`evaluate`](Self::evaluate) runs the plan's loops, and can so give the parts' weights too.
    pub fn has_plain_loops(&mut self, job: Job<'_>) -> Result<bool, Failure> {
        let recurrence = self.problem(job)?.recurrence;
        Ok(!recurrence.is_joined && !recurrence.is_cyclic())
    }

    /// The goal's value; `None` if that takes a forest. `uses` is shown each part with the total weight of its uses,
    /// perhaps in several shares.
    pub fn evaluate<S: Semiring>(
        &mut self,
        job: Job<'_>,
        semiring: &S,
        uses: Option<Uses<'_, S::Value>>,
    ) -> Result<Option<S::Value>, Failure> {
        if !self.has_plain_loops(job)? {
            let problem = &mut self.problem(job)?;
            return self.derivable(problem, |walker| Ok(forest::evaluate(walker, semiring, job.budget)?));
        }
        // A part that scores 0 may still weigh something in this semiring.
        let mut presences = problem::presences(job.inputs[0]);
        presences
            .iter_mut()
            .filter(|presence| **presence == Presence::Zero)
            .for_each(|presence| *presence = Presence::Dense);
        let problem = &mut self.problem_with(job, &presences)?;
        let wanted = problem.wants(|_| if uses.is_some() { Wanted::Each } else { Wanted::None });
        let placed = self.place(problem, Truth::WIDTH, size_of::<f32>() + size_of::<u32>(), &wanted)?;
        self.derivable(problem, |_| Ok(()))?;
        let mut evaluation = any_semiring::Evaluation::new(problem.group(&placed), semiring)?;
        uses.map_or(Ok(()), |uses| evaluation.outside(uses))?;
        Ok(Some(evaluation.goal()))
    }

    /// Gives `then` a chart of what is derivable, unless a derivation can use a bad score.
    fn derivable<T>(
        &mut self,
        problem: &mut Problem<'_>,
        then: impl FnOnce(&Walker<'_, Truth>) -> Result<T, Stop>,
    ) -> Result<T, Failure> {
        let outcome =
            self.fill(problem, None, |fill| (fill.goal(0) <= 0.0).then(|| then(&Walker::new(fill, 0)?)).transpose());
        match outcome.map_err(Stop::into_failure)? {
            Some(answer) => Ok(answer),
            None => self.maxima(problem, |_, _| Err(Refusal::HugeScore.into())),
        }
    }
}

fn goals<N: Numbers>(fill: &Fill<'_, N>) -> Each<f64> {
    (0..fill.group.scores.len()).map(|lane| fill.goal(lane)).collect()
}

/// An array is loaded whole for a walk down, unless its tables might be past the limit.
fn most_loaded(job: Job<'_>) -> f64 {
    (job.budget.limits.memory / (4 * size_of::<f64>())) as f64
}
