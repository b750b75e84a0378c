//! Context-free grammars and phrase-structure trees.
//!
//! A [`Grammar`] is read from NLTK's text or trained on [`Tree`]s. A [`Parser`] gives it to a rule file as input
//! relations, and turns the derivations of each [`Sentence`] or [`Lattice`] back into trees. An [`Evaluation`] scores
//! them. With a [`Prefix`], the grammar is a language model.

mod back_off;
mod em;
mod encoding;
mod evalb;
mod grammar;
mod language_model;
mod latent;
mod lexicalized;
mod listed;
mod nltk;
mod parser;
mod prepared;
mod problem;
mod rule_file;
mod sentence;
mod storage;
mod treebank;

pub use crate::formats::brackets::{Node, Tree, TreeReader, read_trees};
pub use crate::formats::lattice::{Lattice, LatticeReader};
pub use em::Reestimate;
pub use evalb::{BracketCounts, Evaluation};
pub use grammar::Grammar;
pub use language_model::{NextWords, Prefix, Surprisals};
pub use latent::LatentOptions;
pub use listed::Symbol;
pub use parser::Parser;
pub use problem::Parse;
pub use rule_file::Algorithm;
pub use sentence::{RuleMarginal, Sentence, SpanMarginal};
pub use treebank::{HeadRules, Refinements, UnknownWords};

pub(crate) use crate::formats::brackets::category;
