//! Context-free grammars and phrase-structure trees.
//!
//! A [`Grammar`] is read from NLTK's text or trained on [`Tree`]s. A [`Parser`] gives it to `cky.rules` as input
//! relations, and turns each [`Sentence`]'s derivations back into trees. An [`Evaluation`] scores them.

mod back_off;
mod em;
mod encoding;
mod evalb;
mod grammar;
mod listed;
mod nltk;
mod parser;
mod sentence;
mod storage;
mod treebank;

pub use crate::formats::brackets::{Node, Tree, TreeReader, read_trees};
pub use em::Reestimate;
pub use encoding::Algorithm;
pub use evalb::{BracketCounts, Evaluation};
pub use grammar::Grammar;
pub use listed::Symbol;
pub use parser::Parser;
pub use sentence::{Parse, RuleMarginal, Sentence, SpanMarginal};
pub use treebank::{HeadRules, Refinements, UnknownWords};

pub(crate) use crate::formats::brackets::category;
