//! Treebanks, and how well two of them agree.

mod alignment;
mod evaluation;
mod passages;
mod punctuation;
mod tally;

pub(crate) use crate::formats::conllu::tree;
pub use crate::formats::conllu::{ConlluReader, Sentence, Word, read_conllu};
pub use evaluation::Evaluation;
pub use punctuation::Punctuation;
pub use tally::Agreement;
