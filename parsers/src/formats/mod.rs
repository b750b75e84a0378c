//! What is read from disk and written to it.

pub(crate) mod brackets;
pub(crate) mod columns;
pub(crate) mod conllu;
pub mod files;
pub mod model;
pub(crate) mod scores;
