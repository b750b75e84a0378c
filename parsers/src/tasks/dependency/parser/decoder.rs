//! The part of a parser that finds trees.

use crate::Result;
use crate::dependency::decoding::{Decoded, Job};
use crate::dependency::options::ParseOptions;
use crate::dependency::transition::{FirstStage, Reranker};
use crate::dependency::{factored, transition, vote};
use semichart::Engine;
use serde::{Deserialize, Serialize};

/// What the labeller adds to the score of the label that the members of a vote gave.
const TRUST_IN_VOTES: f32 = 1.5;

#[derive(Serialize, Deserialize)]
pub(crate) enum Decoder {
    Factored(Box<factored::Model>),
    Transition(Box<transition::Model>),
    Vote(vote::Model),
}

impl Decoder {
    /// The answer has a posterior if the job has a temperature, unless it is a fallback.
    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        match self {
            Self::Factored(model) => model.decode(engine, job),
            Self::Transition(model) => model.decode(engine, job),
            Self::Vote(model) => model.decode(engine, job),
        }
    }

    pub fn check(&self, options: &ParseOptions) -> Result<()> {
        match self {
            Self::Factored(model) => model.check(options.search),
            Self::Transition(model) => model.check(options),
            Self::Vote(_) => vote::Model::check(options),
        }
    }

    /// Fails if what was read from a file makes no sense.
    pub fn check_stored(&self) -> Result<()> {
        match self {
            Self::Factored(model) => model.check_stored(),
            Self::Transition(model) => model.check_stored(),
            Self::Vote(model) => model.check_stored(),
        }
    }

    /// Whether its k best trees may differ in their labels alone.
    pub fn lists_labellings(&self) -> bool {
        matches!(self, Self::Factored(model) if model.lists_labellings())
    }

    /// What the labeller adds to the score of a label that was decoded.
    pub fn trust(&self) -> f32 {
        if matches!(self, Self::Vote(_)) { TRUST_IN_VOTES } else { 0.0 }
    }
}

impl From<factored::Model> for Decoder {
    fn from(model: factored::Model) -> Self {
        Self::Factored(Box::new(model))
    }
}

impl From<FirstStage> for Decoder {
    fn from(model: FirstStage) -> Self {
        Self::Transition(Box::new(model.into()))
    }
}

impl From<(FirstStage, Reranker)> for Decoder {
    fn from(stages: (FirstStage, Reranker)) -> Self {
        Self::Transition(Box::new(stages.into()))
    }
}

impl From<vote::Model> for Decoder {
    fn from(model: vote::Model) -> Self {
        Self::Vote(model)
    }
}
