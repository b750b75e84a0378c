//! Makes the reranker's training forests, each by a first stage that has not seen its sentence.

use super::candidates::Candidates;
use crate::Result;
use crate::dependency::learning::Weights;
use crate::dependency::training::{Learner, Session, within_limits};
use crate::dependency::transition::perceptron::{EPOCHS, Perceptron, Setup};
use std::ops::Range;

/// Trains a first stage on all the examples but some.
pub(super) fn train_without(
    session: &mut Session<'_>,
    setup: &Setup,
    stage: &str,
    held_out: Range<usize>,
) -> Result<Weights> {
    let mut perceptron = Perceptron::new(setup, session);
    for epoch in 1..=session.options.epochs.unwrap_or(EPOCHS) {
        session.pass(&format!("{stage}, epoch {epoch}"), setup.examples.len() - held_out.len(), |index, engine| {
            let index = if index < held_out.start { index } else { index + held_out.len() };
            within_limits(perceptron.learn(index, engine)).map(drop)
        })?;
    }
    Ok(perceptron.averaged())
}

/// A forest for each example, with the gold tree kept in it. A fold is a run of sentences, so that documents stay whole.
pub(super) fn forests(session: &mut Session<'_>, setup: &Setup, folds: usize) -> Result<Vec<Option<Candidates>>> {
    let total = setup.examples.len();
    let folds = folds.min(total);
    let mut forests: Vec<_> = std::iter::repeat_with(|| None).take(total).collect();
    for fold in 0..folds {
        let (stage, held_out) =
            (format!("fold {} of {folds}", fold + 1), fold * total / folds..(fold + 1) * total / folds);
        let weights = train_without(session, setup, &stage, held_out.clone())?;
        let model = setup.model(&weights);
        session.pass(&format!("{stage}, forests"), held_out.len(), |index, engine| {
            let example = &setup.examples[held_out.start + index];
            forests[held_out.start + index] = within_limits(setup.beam.with_searcher(engine, |searcher| {
                let found = model.forest_with_gold(searcher, &example.tokens, &example.constraints)?;
                Ok(Candidates::new(model, &mut searcher.memo, &example.tokens, found))
            }))?;
            Ok(())
        })?;
    }
    Ok(forests)
}
