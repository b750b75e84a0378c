//! Makes the reranker's training forests, each by a first stage of which nothing has seen its sentence.

use super::candidates::Candidates;
use crate::Result;
use crate::dependency::session::{Course, Session};
use crate::dependency::transition::course::{Setup, Training};
use crate::dependency::transition::first_stage::FirstStage;
use crate::dependency::transition::search::with_searcher;
use crate::learn::{Weights, within_limits};
use std::ops::Range;
use std::rc::Rc;

/// Trains a first stage on all the examples but some.
pub(super) fn train_without(
    session: &mut Session<'_>,
    setup: &Rc<Setup>,
    stage: &str,
    held_out: Range<usize>,
) -> Result<FirstStage> {
    let mut training = Training::without(session, Rc::clone(setup), held_out)?;
    for epoch in 1..=session.options.epochs.unwrap_or(training.epochs()) {
        training.learn(session, &format!("{stage}, epoch {epoch}"))?;
    }
    training.model(session)
}

/// An example's forest, with the gold tree kept in it, and the weights that labelled its arcs.
pub(super) type Heldout = (Candidates, Rc<Weights>);

/// One for each example that is within the limits. A fold is a run of sentences, so that documents stay whole.
pub(super) fn forests(session: &mut Session<'_>, setup: &Rc<Setup>, folds: usize) -> Result<Vec<Option<Heldout>>> {
    let (total, labels) = (setup.targets.len(), session.labels.clone());
    let folds = folds.min(total);
    let mut forests: Vec<_> = std::iter::repeat_with(|| None).take(total).collect();
    for fold in 0..folds {
        let (stage, held_out) =
            (format!("fold {} of {folds}", fold + 1), fold * total / folds..(fold + 1) * total / folds);
        let first_stage = train_without(session, setup, &stage, held_out.clone())?;
        let (model, label_weights) = (first_stage.model(&labels), Rc::new(first_stage.label_weights.clone()));
        session.run.pass(&format!("{stage}, forests"), held_out.len(), |index, engine| {
            let (index, tokens) = (held_out.start + index, &setup.targets[held_out.start + index].tokens);
            forests[index] = within_limits(with_searcher(first_stage.beam, engine, |searcher, _| {
                let found = model.forest_with_gold(searcher, tokens, &setup.constraints[index])?;
                Ok((Candidates::new(model, &mut searcher.memo, tokens, found), Rc::clone(&label_weights)))
            }))?;
            Ok(())
        })?;
    }
    Ok(forests)
}
