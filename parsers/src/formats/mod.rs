//! What is read from disk and written to it.

pub(crate) mod brackets;
pub(crate) mod columns;
pub(crate) mod conllu;
pub mod files;
pub(crate) mod lattice;
pub mod model;
pub(crate) mod scores;
