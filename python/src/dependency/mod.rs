//! Treebanks and trained dependency parsers.

mod parser;
mod sentence;

pub use parser::{Parser, model_kind};
pub use sentence::{Sentence, evaluate, read_conllu, split_conllu};
