//! A grammar in a model file.

use super::grammar::Grammar;
use crate::Result;
use crate::files::{self, TextReader};
use crate::model::{self, LARGEST_FILE, ModelKind};
use std::path::Path;

const FORMAT_VERSION: u32 = 1;

impl Grammar {
    /// Reads a model file or NLTK's grammar text, whichever the file holds.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&path, &files::read_bytes(&path, LARGEST_FILE)?)
    }

    /// Like [`load`](Self::load), from a file's contents. Errors call them `name`.
    pub fn from_bytes(name: impl AsRef<Path>, bytes: &[u8]) -> Result<Self> {
        if ModelKind::of_bytes(bytes).map_err(|error| error.in_file(&name))?.is_none() {
            return Self::from_nltk(&name, &TextReader::new(&name, bytes)?.into_string()?);
        }
        let decoded = model::decode::<Self>(bytes, ModelKind::Pcfg, FORMAT_VERSION);
        decoded.and_then(|grammar| grammar.validate().map(|()| grammar)).map_err(|error| error.in_file(name))
    }

    /// Writes a model file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        model::save(path.as_ref(), ModelKind::Pcfg, FORMAT_VERSION, self)
    }

    /// The contents of its model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        model::encode(ModelKind::Pcfg, FORMAT_VERSION, self)
    }
}
