//! What is read from disk and written to it.

pub mod files;
pub mod model;
pub(crate) mod scores;
