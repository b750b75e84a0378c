//! The questions that a chart of best scores answers.

use super::fill::{self, Fill, Stop};
use super::kernel::Real;
use super::numbers::Best;
use super::problem::Problem;
use super::walk::{Grounded, Walker, Winners};
use super::{Chart, Each, Job, LARGEST_EXACT, MOST_KEPT, goals, most_loaded};
use crate::Derivation;
use crate::forest::{self, FirstWay};
use crate::input::LARGEST_SCORE;
use crate::refusal::{Failure, Refusal};

/// Without a walk down to pay for, an array is streamed as soon as its table would not stay in the cache.
const MOST_CACHED: f64 = (1 << 18) as f64;

impl Chart {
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
        problem.stream(MOST_KEPT, most_loaded(job));
        match self.in_single_precision(problem, |fill| backtraces(fill, &Winners::default(), |_| Ok(None)))? {
            Some(best) => Ok(best),
            None => {
                self.maxima(problem, |fill, winners| backtraces(fill, winners, |lane| Ok(k_best(fill, lane, 1)?.pop())))
            }
        }
    }

    pub fn k_best(&mut self, job: Job<'_>, k: usize) -> Result<Vec<Derivation>, Failure> {
        let problem = &mut self.problem(job)?;
        self.maxima(problem, |fill, _| k_best(fill, 0, k))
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
    pub(super) fn maxima<T>(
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
}

/// `otherwise` serves an input whose walk goes round a cycle.
fn backtraces<R: Real>(
    fill: &Fill<'_, Best<R>>,
    winners: &Winners,
    otherwise: impl Fn(usize) -> Result<Option<Derivation>, Stop>,
) -> Result<Each<Option<Derivation>>, Stop> {
    let (mut walker, mut routes) = (Walker::new(fill, 0)?, fill.group.placed.routes());
    let best = |lane: usize| {
        if fill.goal(lane) == f64::NEG_INFINITY {
            return Ok(None);
        }
        walker.lane = lane;
        walker.backtrace(&mut routes, winners)?.map_or_else(|| otherwise(lane), |best| Ok(Some(best)))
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
    for part in best.iter().flat_map(Derivation::parts) {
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
