//! The questions that a chart of sums answers, on the fastest kind of number that holds them exactly.

use super::fill::{Sink, Stop};
use super::kernel::Wide;
use super::numbers::{Best, Numbers, Scaled};
use super::plan::Wanted;
use super::problem::{Problem, Wants};
use super::walk::Walker;
use super::{Chart, Each, Job, LARGEST_EXACT, MOST_KEPT, goals, most_loaded};
use crate::refusal::Failure;
use crate::ways::Ways;

/// What is wanted of a chart of sums, besides log Z.
pub(crate) enum OfSums<'a, 's, 't> {
    Nothing,
    /// With a weight for each input.
    Marginals(&'a mut Sink<'s, 't>, &'a [f64]),
    Ways(&'a mut dyn FnMut(&dyn Ways)),
}

impl Chart {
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
}
