//! Phrase-structure trees, and the Penn brackets that they are read from and written as.

mod labels;
mod read;
mod tree;

pub use read::{TreeReader, read_trees};
pub use tree::{Node, Tree};

pub(crate) use labels::{category, function_tags, is_wrapper};
pub(crate) use tree::{TreeBuilder, escape};
