//! The features of Zhang and McDonald (2012), added to the forest of any rule file by cube pruning.
//!
//! A derivation's `signature` is made of `halves`, and `liveness` says when a word leaves it. `parts` lists what the
//! features see of them; `scoring` weighs those; and `search` hands the sums to the engine as non-local scores.

mod halves;
mod learning;
mod liveness;
mod parts;
mod scoring;
mod search;
mod signature;

pub(super) use learning::Cubing;
pub(super) use scoring::Extractors;
pub(super) use search::{Cube, Settings};
