//! Sentences and trees, as CoNLL-U holds them, and how well two files agree.

mod evaluation;
mod reader;
mod sentence;
pub(crate) mod tree;

pub use evaluation::{Agreement, Evaluation, Punctuation};
pub use reader::{ConlluReader, read_conllu};
pub use sentence::{Sentence, Word};
