//! The parsers whose features are templates over the parts of a rule file, and `mst`.
//!
//! The pruner picks the arcs, `scoring` scores them and the parts that they can form, and `space` searches the trees:
//! exactly, or by a beam. `cube` adds wider parts by cube pruning. `contest` sets a target against its rivals.

mod contest;
mod course;
mod cube;
mod first_format;
mod model;
mod scoring;
mod space;
mod totals;
mod uses;

pub(super) use course::{Recipe, Training};
pub(super) use first_format::{FirstCube, FirstExact};
pub(super) use model::Model;
