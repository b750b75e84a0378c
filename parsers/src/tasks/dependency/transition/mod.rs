//! Shift-reduce parsing with a beam, and the reranking of its forests (Hayashi, Kondo and Matsumoto 2013).
//!
//! The transition `system` is any rule file that names these callbacks, and the engine's beam runs it. `state` is what
//! `features` can see of a stack, `labels` names each arc as it is made, and `scoring` binds them to an input.
//! `search` parses a sentence, within any `constraints`; `course` trains; `rerank` is the second stage.

mod constraints;
mod course;
mod features;
mod first_stage;
mod keys;
mod labels;
mod model;
mod rerank;
mod scoring;
mod search;
mod state;
mod system;
mod tokens;

pub(super) use course::{Recipe, Training};
pub(super) use first_stage::FirstStage;
pub(super) use model::{FirstTransition, Model};
pub(super) use rerank::{Reranker, Training as RerankerTraining};
pub(super) use system::names_callbacks;
