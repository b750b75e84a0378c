//! The features of dependency parsers: which templates a part has, and what they see of a treebank's words.

mod defaults;
mod lexicon;
mod library;
mod view;

pub(crate) use lexicon::Lexicon;
pub(crate) use library::Library;
pub(crate) use view::View;
