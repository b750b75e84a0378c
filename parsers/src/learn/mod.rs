//! One learner for every structure. Nothing here knows a head from a tag.
//!
//! A [`Search`] compares what is observed of an example with its rivals, an [`Update`] turns that into a step, and
//! [`Run::epoch`] is the loop over the examples. Any update goes with any search. [`Exact`], [`OnForest`], [`Cubed`]
//! and [`Beamed`] search any rule file, given a [`Scoring`] that binds its scores and functions by name.

mod em;
pub(crate) mod model;
mod pruning;
mod run;
mod search;
pub(crate) mod templates;
mod update;
pub(crate) mod weights;

pub use em::{Expectation, Expected, expect, normalize};
pub use pruning::{Mask, Pruning};
pub use run::{Best, Observer, Run, Tally, within_limits};
pub use search::{Beamed, Choice, Cubed, Exact, Fold, OnForest, Outcome, Scoring, Search, Side, Violation};
pub use templates::{Dropout, Templates};
pub use update::{Algorithm, Crf, Lesson, Mira, Perceptron, Trainer, Update};
pub use weights::{Gradient, Optimizer, Weights};
