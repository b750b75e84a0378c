//! Sentences and trees, as CoNLL-U holds them.

mod reader;
mod sentence;
mod tokens;
pub(crate) mod tree;

pub use reader::{ConlluReader, read_conllu};
pub use sentence::{Sentence, Word};
pub(crate) use tokens::Token;
