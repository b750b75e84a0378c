//! Rule files on the same scores, or parsers on the same sentences, side by side.
//!
//! `rule_files` and `parsers` each turn an entrant into a [`Record`] of what it found for each input. `summary` holds
//! the records against each other, and `tables` sets the result for a person.

mod cube;
mod parsers;
mod record;
mod rule_files;
mod significance;
mod structures;
mod summary;
mod tables;

pub(crate) use parsers::{Corpus, Trained};
pub(crate) use record::Record;
pub(crate) use rule_files::{RuleFile, Scores};
pub(crate) use summary::Comparison;
