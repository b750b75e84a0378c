//! Trainable parsers on the semichart engine, and the `semichart` command.

pub mod cli;
pub mod constituency;
pub mod dependency;
mod error;
pub mod files;
pub mod model;
mod pages;
mod scores;
pub mod workbench;

pub use error::*;
