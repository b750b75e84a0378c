//! The terms of the sum that log Z is.

use super::Engine;
use super::runner::Runner;
use crate::chart::Filling;
use crate::ways::Ways;
use crate::{Error, Fact, Input};

impl Engine {
    /// Visits each way to derive the goal from one item, with that item and the way's log weight.
    ///
    /// With a rule such as `goal :- prefix(j).`, one inside pass so gives the weight of every `prefix`.
    pub fn goal_terms(&mut self, input: &Input<'_>, visit: &mut dyn FnMut(Fact<'_>, f64)) -> Result<(), Error> {
        self.executors.answer_as_written(input, |run| match &mut run.runner {
            Runner::Dense(chart) => chart.fill(input, run.budget, Filling::Inside, |ways| goal_terms(ways, visit)),
            Runner::Symbols(chart, job) => chart.fill_inside(*job).map(|ways| goal_terms(&ways, visit)),
            Runner::Agenda => run.on_forest(|forest, scores| forest.with_sums(scores, |ways| goal_terms(ways, visit))),
        })
    }
}

fn goal_terms(source: &(impl Ways + ?Sized), visit: &mut dyn FnMut(Fact<'_>, f64)) {
    let Some(goal) = source.goal() else { return };
    let mut arguments = Vec::new();
    source.ways(goal, &mut |way| {
        if let &[tail] = way.tails {
            arguments.clear();
            let predicate = source.item(tail, &mut arguments);
            let parts: f64 = way.parts.iter().map(|part| part.score).sum();
            visit(Fact { predicate, arguments: &arguments }, source.inside(tail) + parts);
        }
    });
}
