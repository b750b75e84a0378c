//! Hashed weights, and the ways to change them.

mod gradient;
mod optimizer;
mod prefetch;
mod table;

pub use gradient::Gradient;
pub use optimizer::Optimizer;
pub use table::Weights;

pub(crate) use table::LONGEST_ROW;
