//! Dependency parsers: CoNLL-U, training from any rule file, parsing and evaluation.
//!
//! ```
//! use semichart::Engine;
//! use semichart_parsers::dependency::{Design, ParseOptions, Parser, Sentence, TrainOptions, Word};
//!
//! let word = |form, tag| Word::new(form).with_upos(tag);
//! let treebank = [Sentence::new([
//!     word("Dogs", "NOUN").with_head(2).with_label("nsubj"),
//!     word("bark", "VERB").with_head(0).with_label("root"),
//! ])?];
//! let mut options = TrainOptions::default();
//! let design = Design::named("sibling", &mut options)?;
//! let parser = Parser::train(&design, &treebank, None, &options, &mut |_event| Ok(()))?;
//!
//! let sentence = Sentence::new([word("Cats", "NOUN"), word("purr", "VERB")])?;
//! let analysis = parser.parse(&mut Engine::new(), &sentence, &ParseOptions::default())?;
//! assert_eq!(analysis.trees[0].heads, [2, 0]);
//! assert_eq!(analysis.trees[0].labels, ["nsubj", "root"]);
//! # Ok::<(), semichart_parsers::Error>(())
//! ```

mod arcs;
mod decoding;
mod distinct;
mod factored;
mod factorization;
mod features;
mod labels;
pub mod mst;
mod options;
mod parser;
mod pruner;
mod refinement;
mod session;
mod training;
mod transition;
pub(crate) mod treebank;
mod vote;

pub use crate::learn::{Algorithm, Templates};
pub use options::{
    CubeOptions, ParseOptions, Reranking, Rescorer, Search, TrainOptions, TransitionOptions, Transitions, Update,
};
pub use parser::{Analysis, Parse, Parser};
pub use training::{Design, Event};
pub use treebank::{Agreement, ConlluReader, Evaluation, Punctuation, Sentence, Word, read_conllu};

pub(crate) use training::Listener;
