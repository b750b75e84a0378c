//! Right answers for the dependency models, by listing every tree and scoring it from the definitions of its parts.
//!
//! No dynamic programme is involved, so nothing here can share a bug with the engine.
//!
//! ```
//! use semichart_tests::brute_force::{Model, Scores, solve};
//!
//! let scores = Scores::from_fn(Model::Eisner, 3, |_name, _index| 0.0);
//! assert_eq!(solve(&scores, false).count(), 7);
//! ```

mod models;
mod scores;
mod solution;
mod trees;

pub use models::{Model, Part};
pub use scores::{Scores, cases};
pub use solution::{Solution, solve};
pub use trees::trees;
