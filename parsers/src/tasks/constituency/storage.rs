//! A grammar in a model file.

use super::grammar::{Grammar, Production};
use crate::Result;
use crate::files::{self, TextReader};
use crate::model::{self, LARGEST_FILE, ModelKind};
use std::path::Path;

/// Version 2 adds the finer model. A grammar that has none is still written as version 1.
const PLAIN_VERSION: u32 = 1;
const FINER_VERSION: u32 = 2;

/// The fields of version 1.
type Plain = (Vec<String>, Vec<String>, Vec<Production>, u32, bool);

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
        let decoded = match model::decode::<Plain>(bytes, ModelKind::Pcfg, PLAIN_VERSION) {
            Ok((symbols, words, productions, start, from_treebank)) => {
                Ok(Self { symbols, words, productions, start, from_treebank, finer: None, remarks: Default::default() })
            }
            Err(_) => model::decode::<Self>(bytes, ModelKind::Pcfg, FINER_VERSION),
        };
        decoded.and_then(|grammar| grammar.validate().map(|()| grammar)).map_err(|error| error.in_file(name))
    }

    /// Writes a model file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let bytes = self.to_bytes()?;
        files::write_atomically(path, |file| Ok(file.write_all(&bytes)?))
    }

    /// The contents of its model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        if self.finer.is_some() {
            return model::encode(ModelKind::Pcfg, FINER_VERSION, self);
        }
        let plain = (&self.symbols, &self.words, &self.productions, self.start, self.from_treebank);
        model::encode(ModelKind::Pcfg, PLAIN_VERSION, &plain)
    }
}
