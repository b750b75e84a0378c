//! Hashed weights, and the ways to change them.

mod optimizer;
mod prefetch;
mod weights;

pub(crate) use optimizer::Optimizer;
pub(crate) use weights::{LONGEST_ROW, Weights};
