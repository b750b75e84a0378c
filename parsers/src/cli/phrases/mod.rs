//! The side of `train`, `parse` and `eval` that deals with context-free grammars, and `export`.

mod eval;
pub(super) mod export;
mod parse;
mod sentences;
mod train;

pub(super) use eval::eval;
pub(super) use parse::{ParseFlags, ParseJob, parse};
pub(super) use train::{Kind, TrainFlags, TrainJob, train};

use super::terminal::note;
use crate::constituency::Grammar;

fn note_warnings(grammar: &Grammar) {
    grammar.warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
}
