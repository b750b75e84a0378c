//! A trained parser of any kind: what it holds, what it answers, and how it is stored.

mod analysis;
mod decoder;
mod parsing;
mod stored;

pub use analysis::{Analysis, Parse};
pub use parsing::Parser;

pub(super) use decoder::Decoder;
