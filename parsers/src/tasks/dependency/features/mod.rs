//! Features: from a sentence and a template file to the keys of weights.
//!
//! A template file is read into parts (`file`), whose templates are lists of atoms (`atom`). The `library` finds the
//! templates of a part, an `extractor` holds them compiled, and `keys` applies it to one sentence's `words`,
//! with `context` to find a word's neighbours and `joints` for the atoms that span several words.

mod atom;
mod context;
mod defaults;
mod extractor;
mod file;
mod joints;
mod keys;
mod library;
mod words;

pub(crate) use extractor::Extractor;
pub(crate) use joints::distance_class;
pub(crate) use keys::{Dropout, Features};
pub(crate) use library::{Argument, Library};
pub(crate) use words::{Attribute, Lexicon, NONE, Words, hash, mix};

pub use file::Templates;
