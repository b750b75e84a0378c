//! The dense executor. Every rule is a nest of loops round a vector kernel, and every item a cell of a table.
//!
//! `plan` chooses the loops from the rules alone, and `placed` gives them addresses at an input's sizes. `fill` runs
//! them on the `kernel`s, in one of the kinds of `numbers`, for a group of inputs side by side; `walk` then finds
//! hyperedges on demand. `solutions` joins the sets of sparse relations, and `scores` and `callbacks` supply the rest.

mod any_semiring;
mod callbacks;
mod fill;
mod kernel;
mod keys;
pub(crate) mod listed;
mod numbers;
mod placed;
mod plan;
mod problem;
mod routes;
mod scores;
mod series;
mod solutions;
mod walk;

pub(crate) use fill::Sink;
pub use kernel::Instructions;
pub(crate) use plan::Wanted;

use crate::forest::{self, Extractor, FirstWay, Forest};
use crate::input::LARGEST_SCORE;
use crate::limits::Budget;
use crate::refusal::{Failure, Refusal};
use crate::semiring::Semiring;
use crate::ways::Ways;
use crate::{Derivation, Fact, Input, Rules};
use fill::{Fill, Stop};
use hashbrown::HashMap;
use kernel::{Real, Wide};
use numbers::{Best, Numbers, Scaled, Truth};
use plan::{Plans, Presence, Recurrence};
use problem::{PlacedKey, Problem, Wants};
use smallvec::SmallVec;
use std::sync::Arc;
use walk::{Grounded, Walker, Winners};

/// While scores and log Z are smaller than this, the exponents of [`Wide`] numbers are exact.
const LARGEST_EXACT: f64 = 1e14;

/// A score with more parts than this is streamed, if the question and the rules allow.
const MOST_KEPT: f64 = (1 << 22) as f64;
/// Without a walk down to pay for, an array is streamed as soon as its table would not stay in the cache.
const MOST_CACHED: f64 = (1 << 18) as f64;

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

/// What is wanted of a chart of sums, besides log Z.
pub(crate) enum OfSums<'a, 's, 't> {
    Nothing,
    /// With a weight for each input.
    Marginals(&'a mut Sink<'s, 't>, &'a [f64]),
    Ways(&'a mut dyn FnMut(&dyn Ways)),
}

impl Chart {
    pub fn bytes(&self) -> usize {
        self.memory.bytes() + self.placed.values().map(|placed| placed.bytes()).sum::<usize>()
    }

    /// Scores that inputs share are loaded once between two calls of this.
    pub fn forget_scores(&mut self) {
        self.memory.forget_scores();
    }

    pub fn best_scores(&mut self, job: Job<'_>) -> Result<Each<f64>, Failure> {
        let problem = &mut self.problem(job)?;
        problem.stream(MOST_KEPT, MOST_CACHED);
        if let Some(scores) = self.in_single_precision(problem, |fill| Ok(goals(fill)))? {
            return Ok(scores);
        }
        if problem.recurrence.is_cyclic() {
            return self.maxima(problem, |fill, _| Ok(goals(fill)));
        }
        let scores = self.fill::<Best<f64>, _>(problem, None, |fill| Ok(goals(fill))).map_err(Stop::into_failure)?;
        if scores.iter().all(|&score| score < Best::<f64>::SUSPECT) {
            Ok(scores)
        } else {
            self.maxima(problem, |_, _| Ok(scores))
        }
    }

    pub fn best(&mut self, job: Job<'_>) -> Result<Each<Option<Derivation>>, Failure> {
        let problem = &mut self.problem(job)?;
        if problem.recurrence.is_cyclic() {
            let best = |fill: &Fill<'_, _>, lane| Ok(k_best(fill, lane, 1)?.pop());
            return self.maxima(problem, |fill, _| (0..job.inputs.len()).map(|lane| best(fill, lane)).collect());
        }
        problem.stream(MOST_KEPT, most_loaded(job));
        match self.in_single_precision(problem, |fill| backtraces(fill, &Winners::default()))? {
            Some(best) => Ok(best),
            None => self.maxima(problem, backtraces),
        }
    }

    pub fn k_best(&mut self, job: Job<'_>, k: usize) -> Result<Vec<Derivation>, Failure> {
        let problem = &mut self.problem(job)?;
        self.maxima(problem, |fill, _| k_best(fill, 0, k))
    }

    /// Each input's log Z. `None`, with nothing else done, if the scores are so large that only a forest is exact.
    pub fn sums(&mut self, job: Job<'_>, also: &mut OfSums<'_, '_, '_>) -> Result<Option<Each<f64>>, Failure> {
        let problem = &mut self.problem(job)?;
        let wanted = &problem.wants(|predicate| match &*also {
            OfSums::Marginals(sink, _) => sink.wants(predicate),
            _ => Wanted::None,
        });
        if matches!(also, OfSums::Nothing) {
            problem.stream(MOST_KEPT, most_loaded(job));
        }
        // What is streamed can be read only once, so it goes straight to the numbers that cannot fail.
        let (mut outcome, can_retry) = (Err(Stop::OutOfRange), problem.streamed.is_empty());
        if can_retry && job.is_single_precision && !matches!(also, OfSums::Ways(_)) {
            outcome = self.sums_in::<Scaled<f32>>(problem, wanted, also);
        }
        if can_retry && matches!(outcome, Err(Stop::OutOfRange)) {
            outcome = self.sums_in::<Scaled<f64>>(problem, wanted, also);
        }
        if matches!(outcome, Err(Stop::OutOfRange)) && job.inputs.len() == 1 {
            outcome = self.sums_in::<Wide>(problem, wanted, also);
        }
        match outcome {
            Err(Stop::OutOfRange) if job.inputs.len() == 1 => self.maxima(problem, |_, _| Ok(None)),
            outcome => outcome.map(Some).map_err(Stop::into_failure),
        }
    }

    fn sums_in<N: Numbers>(
        &mut self,
        problem: &mut Problem<'_>,
        wanted: &Wants,
        also: &mut OfSums<'_, '_, '_>,
    ) -> Result<Each<f64>, Stop> {
        self.fill::<N, _>(problem, Some(wanted), |fill| {
            let log_zs = goals(fill);
            let is_exact = |log_z: &f64| match N::SCALING {
                // The derivations with a negligible score may be all that there are.
                Some(_) => *log_z > f64::NEG_INFINITY,
                None if matches!(also, OfSums::Nothing) && !fill.group.placed.plan.recurrence.is_cyclic() => {
                    *log_z < Best::<f64>::SUSPECT
                }
                None => *log_z == f64::NEG_INFINITY || log_z.abs().max(fill.greatest_score) < LARGEST_EXACT,
            };
            match also {
                _ if !log_zs.iter().all(is_exact) => return Err(Stop::OutOfRange),
                OfSums::Marginals(sink, weights) if wanted.iter().any(|&wanted| wanted != Wanted::None) => {
                    fill.outside(weights)?;
                    fill.unload(sink)?;
                }
                OfSums::Ways(look) => look(&Walker::new(fill, 0)?),
                _ => {}
            }
            Ok(log_zs)
        })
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

    /// `None` unless the job asks for that precision, and it can hold the scores.
    fn in_single_precision<T>(
        &mut self,
        problem: &mut Problem<'_>,
        then: impl FnOnce(&Fill<'_, Best<f32>>) -> Result<T, Stop>,
    ) -> Result<Option<T>, Failure> {
        let is_held = |score: &f64| *score == f64::NEG_INFINITY || score.abs() < Best::<f32>::SUSPECT;
        if !problem.job.is_single_precision
            || problem.recurrence.is_joined
            || problem.recurrence.is_cyclic()
            || !problem.streamed.is_empty()
        {
            return Ok(None);
        }
        let outcome = self.fill(problem, None, |fill| goals(fill).iter().all(is_held).then(|| then(fill)).transpose());
        outcome.map_err(Stop::into_failure)
    }

    /// Gives `then` a chart of best scores, unless a derivation can use a bad one.
    fn maxima<T>(
        &mut self,
        problem: &mut Problem<'_>,
        then: impl FnOnce(&Fill<'_, Best<f64>>, &Winners) -> Result<T, Stop>,
    ) -> Result<T, Failure> {
        let winners = std::cell::RefCell::new(Winners::default());
        let watcher: fill::Watcher<'_, Best<f64>> = &mut |fill, table, stage| {
            Ok(Walker::new(fill, 0)?.note_winners(table, stage, &mut winners.borrow_mut())?)
        };
        let outcome = self.fill_watched(problem, None, watcher, |fill| {
            // A huge score would hide whether a cycle gains or loses.
            let is_huge = |goal: &f64| goal.is_finite() && goal.abs() > LARGEST_EXACT;
            if fill.group.placed.plan.recurrence.is_cyclic() && goals(fill).iter().any(is_huge) {
                return Err(Refusal::HugeScore.into());
            }
            for lane in (0..fill.group.scores.len()).filter(|&lane| fill.goal(lane) >= Best::<f64>::SUSPECT) {
                check_best_derivation(fill, lane, &winners.borrow())?;
            }
            then(fill, &winners.borrow())
        });
        outcome.map_err(Stop::into_failure)
    }

    /// The same with a chart of what is derivable.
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

fn backtraces<R: Real>(fill: &Fill<'_, Best<R>>, winners: &Winners) -> Result<Each<Option<Derivation>>, Stop> {
    let (mut walker, mut routes) = (Walker::new(fill, 0)?, fill.group.placed.routes());
    let best = |lane: usize| {
        walker.lane = lane;
        (fill.goal(lane) > f64::NEG_INFINITY).then(|| Ok(walker.backtrace(&mut routes, winners)?)).transpose()
    };
    (0..fill.group.scores.len()).map(best).collect()
}

fn k_best(fill: &Fill<'_, Best<f64>>, lane: usize, k: usize) -> Result<Vec<Derivation>, Stop> {
    let (walker, budget) = (Walker::new(fill, lane)?, fill.group.budget);
    Ok(match fill.group.placed.plan.recurrence.is_cyclic() {
        true => forest::k_best(&Grounded::new(walker), k, FirstWay::Best, budget)?,
        false => forest::k_best(&walker, k, FirstWay::Any, budget)?,
    })
}

/// A bad score outweighs all others, so if any derivation has one, the best has.
fn check_best_derivation(fill: &Fill<'_, Best<f64>>, lane: usize, winners: &Winners) -> Result<(), Stop> {
    let (scores, best) =
        (&fill.group.scores[lane], Walker::new(fill, lane)?.backtrace(&mut fill.group.placed.routes(), winners)?);
    for part in best.parts() {
        let score = match scores.array(part.predicate) {
            Some(array) if !fill.group.placed.plan.situation.streamed.contains(&part.predicate) => {
                array.cells.get(array.cell(part.arguments))
            }
            _ => scores.input.score(part.predicate, part.arguments),
        };
        if score.is_nan() || score > LARGEST_SCORE {
            return Err(scores.input.bad_score(part.predicate, part.arguments, score).into());
        }
    }
    Ok(())
}
