//! Context-free grammars and phrase-structure trees.

mod brackets;
mod tree;

pub use brackets::TreeReader;
pub use tree::{Node, Tree};
