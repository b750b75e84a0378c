//! The features of dependency parsers: which templates a part has, and what they see of a treebank's words.

mod defaults;
mod lexicon;
mod library;

pub(crate) use crate::learn::templates::{
    Argument, Attribute, Dropout, Extractor, Features, NONE, Words, distance_class, hash, mix,
};
pub(crate) use lexicon::Lexicon;
pub(crate) use library::Library;

pub use crate::learn::Templates;
