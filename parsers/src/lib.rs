//! Trainable parsers on the semichart engine, and the `semichart` command.

pub mod cli;
mod error;
mod formats;
pub mod learn;
mod pages;
mod tasks;
pub mod workbench;

pub use error::*;
pub use formats::{files, model};
pub use tasks::{constituency, dependency, structured, text};
