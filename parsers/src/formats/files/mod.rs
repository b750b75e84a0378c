//! Reading files as people save them, and writing files whole or not at all.

mod read;
mod rules;
mod text;
mod write;

pub use read::{open_bytes, read_bytes};
pub use rules::{load_rules, parse_rules};
pub use text::{TextReader, open_text, read_text};
pub use write::{check_writable, write_atomically};

pub(crate) use read::peek;
pub(crate) use rules::with_known_settings;
pub(crate) use write::{Draft, abandon_unfinished};
