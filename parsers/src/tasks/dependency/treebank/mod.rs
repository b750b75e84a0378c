//! Treebanks, and how well two of them agree.

mod evaluation;

pub(crate) use crate::formats::conllu::tree;
pub use crate::formats::conllu::{ConlluReader, Sentence, Word, read_conllu};
pub use evaluation::{Agreement, Evaluation, Punctuation};
