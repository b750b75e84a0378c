//! A linear model of any rule file.
//!
//! A `design` says which features score each part: templates from the `library`, or `callbacks`. An `instance` is one
//! input with what is observed of it. `scores` binds the two to the rule file, with a `sheet` for each score.

mod callbacks;
mod decoding;
mod defaults;
mod design;
mod distinct;
mod estimation;
mod events;
mod factor;
mod instance;
mod layout;
mod library;
mod pruner;
mod recipe;
mod risk;
mod scores;
mod sheet;
mod table;
mod tokens;
mod training;
mod width;

pub use callbacks::{Callbacks, FeatureList};
pub use estimation::Start;
pub use tokens::Tokens;

pub(crate) use decoding::Structure;
pub(crate) use design::Design;
pub(crate) use estimation::Em;
pub(crate) use events::Events;
pub(crate) use instance::{Instance, Listed, Observation, Part};
pub(crate) use library::Library;
pub(crate) use pruner::Pruner;
pub(crate) use recipe::Recipe;
pub(crate) use scores::Scores;
pub(crate) use width::Width;

use super::{Dropout, Weights};
use serde::{Deserialize, Serialize};

/// What training learns.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Parameters {
    Weights(Weights),
    Distributions(Events),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Model {
    pub design: Design,
    pub parameters: Parameters,
    pub width: Width,
}

impl Model {
    pub fn scores<'a>(&'a self, instance: &'a Instance<'a>, memory: usize) -> Scores<'a> {
        let (weights, events) = match &self.parameters {
            Parameters::Weights(weights) => (weights, None),
            Parameters::Distributions(events) => (events.weights(), Some(events)),
        };
        Scores::new(
            factor::Inputs { design: &self.design, instance, weights, events, dropout: Dropout::default() },
            memory,
        )
    }
}
