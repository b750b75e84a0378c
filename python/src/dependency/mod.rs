//! Treebanks and trained dependency parsers.

mod parser;
mod sentence;

pub use parser::{Parser, holds_dependency_parser};
pub use sentence::{Sentence, evaluate, read_conllu, split_conllu};
