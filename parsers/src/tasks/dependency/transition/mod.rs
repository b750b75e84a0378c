//! Shift-reduce parsing with a beam, and the reranking of its forests (Hayashi, Kondo and Matsumoto 2013).
//!
//! The transition `system` is a rule file, which the engine's beam runs. This module supplies its callbacks: `state`
//! is what `features` can see of a stack, `labels` names each arc as it is made, and `scoring` ties them to an input.
//! `search` parses a sentence, within any `constraints`; `perceptron` trains; `rerank` is the second stage.

mod constraints;
mod features;
mod keys;
mod labels;
mod model;
mod options;
mod perceptron;
mod rerank;
mod scoring;
mod search;
mod state;
mod system;
mod tokens;

pub use options::{Reranking, TransitionOptions, Update};
pub use system::Transitions;

pub(crate) use model::Model;

use super::Parser;
use super::training::Session;
use crate::Result;
use perceptron::{Perceptron, Setup};

pub(crate) fn train_shift_reduce(session: &mut Session<'_>) -> Result<Parser> {
    options::check_training(session.options, false)?;
    let setup = Setup::new(session)?;
    let mut perceptron = Perceptron::new(&setup, session);
    session.fit(&mut perceptron, perceptron::EPOCHS)
}

pub(crate) fn train_rerank(session: &mut Session<'_>) -> Result<Parser> {
    options::check_training(session.options, true)?;
    let setup = Setup::new(session)?;
    rerank::train(session, &setup)
}
