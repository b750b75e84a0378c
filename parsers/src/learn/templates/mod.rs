//! Features: from a sentence and a template file to the keys of weights.
//!
//! A template file is read into parts (`file`), whose templates are lists of atoms (`atom`). An `extractor` holds a
//! part's templates compiled, and `keys` applies it to one sentence's `words`, with `context` to find a word's
//! neighbours and `joints` for the atoms that span several words.

mod atom;
mod context;
mod extractor;
mod file;
mod hashes;
mod joints;
mod keys;
mod part;
mod words;

pub use file::Templates;
pub use keys::Dropout;

pub(crate) use atom::look_up;
pub(crate) use extractor::Extractor;
pub(crate) use hashes::{folded, hash, hash_letters, mix, shape};
pub(crate) use joints::distance_class;
pub(crate) use keys::Features;
pub(crate) use part::{Argument, MOST_ARGUMENTS, Part, Template};
pub(crate) use words::{Attribute, Attributes, NONE, Words};
