//! Asks each callback once for each part, and never for one that the other scores have pruned.
//!
//! The callbacks with the fewest parts go first, so that what they forbid spares the others.

use super::fill::Stop;
use super::numbers::Truth;
use super::plan::{Presence, Wanted};
use super::problem::Problem;
use super::scores::{Answers, for_each_used_row};
use super::walk::Walker;
use super::{Chart, Job};
use crate::input::Source;
use crate::refusal::Failure;
use crate::ways::Ways;
use crate::{Error, PredicateId};
use hashbrown::HashSet;

impl Chart {
    pub(super) fn ask_callbacks(&mut self, problem: &mut Problem<'_>) -> Result<(), Failure> {
        (0..problem.scores.len()).try_for_each(|lane| self.ask_for_input(problem, lane))
    }

    fn ask_for_input(&mut self, problem: &mut Problem<'_>, lane: usize) -> Result<(), Failure> {
        let (input, recurrence, budget) = (problem.job.inputs[lane], problem.recurrence.clone(), problem.job.budget);
        let mut waiting =
            Vec::from_iter(problem.callbacks().filter(|&score| matches!(input.source(score), Source::Callback(_))));
        let parts = |score: &PredicateId| input.program().predicate(*score).part_count(&input.sizes);
        waiting.sort_by(|a, b| parts(b).total_cmp(&parts(a)));
        problem.scores[lane].answers.resize_with(input.sources.len(), || None);
        let mut unasked = Vec::new();
        let (mut is_masked, mut scores) = (!waiting.is_empty() && has_mask(problem, lane)?, Vec::new());
        while let Some(&score) = waiting.last() {
            let Source::Callback(scorer) = *input.source(score) else { break };
            if let Some(place) = problem.streamed.iter().position(|&streamed| streamed == score) {
                // Only a score that is kept can be asked for its surviving parts alone.
                problem.streamed.remove(place);
                let nothing = problem.wants(|_| Wanted::None);
                if !is_masked || self.place(problem, 4, 2 * size_of::<f64>(), &nothing).is_err() {
                    problem.streamed.insert(place, score);
                    unasked.extend(waiting.pop());
                    continue;
                }
            }
            let mut answers = Answers::new(input, &recurrence, score);
            if is_masked {
                self.visit_surviving_parts(problem, lane, &[&unasked[..], &waiting].concat(), &mut |part| {
                    answers.ask_one(scorer, part)
                })?;
            } else {
                for_each_used_row(input, &recurrence, score, budget, |row| answers.ask_row(scorer, row, &mut scores))?;
            }
            is_masked |= answers.forbids;
            problem.scores[lane].answers[score.index()] = Some(answers);
            waiting.pop();
        }
        Ok(())
    }

    /// Visits the parts of the last waiting score that are in some derivation, if no waiting score forbids any.
    fn visit_surviving_parts(
        &mut self,
        problem: &mut Problem<'_>,
        lane: usize,
        waiting: &[PredicateId],
        visit: &mut dyn FnMut(&[u32]),
    ) -> Result<(), Failure> {
        let mut presences = problem.recurrence.presences.clone();
        waiting.iter().for_each(|score| presences[score.index()] = Presence::Zero);
        let job = Job { inputs: &problem.job.inputs[lane..=lane], ..problem.job };
        let mut alone = self.problem_with(job, &presences)?;
        alone.must_ask = false;
        alone.scores[0].answers = std::mem::take(&mut problem.scores[lane].answers);
        let outcome = self.fill::<Truth, _>(&mut alone, None, |fill| {
            let walker = Walker::new(fill, 0)?;
            let (mut pending, mut seen, mut arguments) = (Vec::from_iter(walker.goal()), HashSet::new(), Vec::new());
            while let Some(item) = pending.pop() {
                walker.ways(item, &mut |way| {
                    pending.extend(way.tails.iter().filter(|&&tail| seen.insert(tail)));
                    for part in way.parts.iter().filter(|part| Some(&walker.predicate(part.key)) == waiting.last()) {
                        arguments.clear();
                        walker.part(part.key, &mut arguments);
                        visit(&arguments);
                    }
                });
                job.budget.check_interrupt()?;
            }
            Ok(())
        });
        problem.scores[lane].answers = std::mem::take(&mut alone.scores[0].answers);
        outcome.map_err(Stop::into_failure)
    }
}

/// Whether an array forbids a part that the guards allow, or a relation over positions leaves one out.
fn has_mask(problem: &Problem<'_>, lane: usize) -> Result<bool, Error> {
    let (scores, mut is_masked) = (&problem.scores[lane], false);
    for predicate in scores.input.rules.predicates().iter().map(|predicate| predicate.id) {
        match (scores.input.source(predicate), scores.array(predicate)) {
            (Source::Relation(_), _) => is_masked |= !problem.recurrence.axes[predicate.index()].dense.is_empty(),
            (Source::Array(_), Some(array)) if !is_masked => {
                for_each_used_row(scores.input, &problem.recurrence, predicate, problem.job.budget, |row| {
                    let (first, stride) =
                        (array.cell(row.first) as isize, row.along.map_or(0, |place| array.strides[place]));
                    is_masked |= (0..row.length as isize)
                        .any(|at| array.cells.get((first + at * stride) as usize) == f64::NEG_INFINITY);
                })?;
            }
            _ => {}
        }
    }
    Ok(is_masked)
}
