//! `semichart._native`: the engine and the parsers, as the Python package calls them.
//!
//! Nothing here is public. The package in `../semichart` checks arguments, and has the documentation and the gradients;
//! `_native.pyi` there declares this module.

mod dependency;
mod error;
mod grammar;
mod inference;
mod keywords;
mod pictures;
mod predictor;
mod rules;
mod verify;
mod workers;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::io::Write;

/// Runs the `semichart` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = semichart_parsers::cli::main(arguments);
        // Python's exit does not flush Rust's buffer.
        std::io::stdout().flush().ok();
        status
    })
}

/// The settings and the kept engines are safe across `os.fork` only because the GIL guards them.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        dependency::{Parser, Sentence, evaluate, model_kind, read_conllu, split_conllu},
        grammar::{Grammar, Lattice, Prefix, read_tree, read_trees},
        inference::{Batch, Forests, Proofs, Source},
        pictures::Picture,
        predictor::Predictor,
        rules::Rules,
        run_command,
        verify::verify,
        workers::{get_limits, get_threads, set_limits, set_threads, was_busy_at_fork},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
