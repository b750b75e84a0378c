//! The file that holds a trained model of any kind.
//!
//! | bytes | field |
//! | --- | --- |
//! | 16 | `semichart model\0` |
//! | 4 | the [`ModelKind`] |
//! | 4 | that kind's format version |
//! | 8 | the length of the contents |
//! | 4 | the CRC-32 of the contents |
//! | 4 | the CRC-32 of the header so far |
//!
//! Numbers are little-endian. The contents follow, in postcard's encoding.
//!
//! A parser that was trained from text is followed by a second such file, of the kind [`ModelKind::Text`].

use crate::{Error, Result, files};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::Read;
use std::path::Path;

const MAGIC: &[u8; 16] = b"semichart model\0";
const HEADER: usize = 40;
pub(crate) const LARGEST_FILE: usize = u32::MAX as usize;

/// What a model file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelKind {
    /// A dependency parser.
    Dependency,
    /// A probabilistic context-free grammar.
    Pcfg,
    /// Tags, segments, spans or parts, from any rule file.
    Structured,
    /// The stages that come before a dependency parser. They follow it in its file.
    Text,
}

impl ModelKind {
    const ALL: [Self; 4] = [Self::Dependency, Self::Pcfg, Self::Structured, Self::Text];

    fn tag(self) -> &'static [u8; 4] {
        match self {
            Self::Dependency => b"deps",
            Self::Pcfg => b"pcfg",
            Self::Structured => b"part",
            Self::Text => b"text",
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Dependency => "a dependency parser",
            Self::Pcfg => "a context-free grammar",
            Self::Structured => "a model of tags, segments, spans or parts",
            Self::Text => "the stages of a text pipeline",
        }
    }

    /// The kind of model in a file, from its header alone; `None` if it is no model file.
    pub fn of_file(path: impl AsRef<Path>) -> Result<Option<Self>> {
        let path = path.as_ref();
        let mut start = Vec::new();
        let read = files::open_bytes(path)?.take(HEADER as u64).read_to_end(&mut start);
        read.map_err(|error| Error::io(path, &error))?;
        Self::of_bytes(&start).map_err(|error| error.in_file(path))
    }

    /// The kind of model that starts with these bytes; `None` if they are no model file.
    pub fn of_bytes(bytes: &[u8]) -> Result<Option<Self>> {
        (!bytes.is_empty() && resembles_model(bytes)).then(|| Header::read(bytes).map(|header| header.kind)).transpose()
    }
}

/// A few wrong bytes in the magic make a damaged model, not another sort of file.
fn resembles_model(bytes: &[u8]) -> bool {
    let wrong = bytes.iter().zip(MAGIC).filter(|(found, expected)| found != expected).count();
    wrong <= bytes.len().min(MAGIC.len()) / 4
}

struct Header {
    kind: ModelKind,
    version: u32,
    length: u64,
    checksum: u32,
}

impl Header {
    fn read(bytes: &[u8]) -> Result<Self> {
        if !resembles_model(bytes) {
            return Err(Error::new("this is not a semichart model; `semichart train` makes one"));
        }
        let Some(header) = bytes.first_chunk::<HEADER>() else {
            return Err(Error::new(format_args!("the model file is cut short: it has only {} bytes", bytes.len())));
        };
        let number = |at: usize| u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]]);
        if crc32fast::hash(&header[..36]) != number(36) {
            return Err(damaged("its header's checksum is wrong"));
        }
        let kind = ModelKind::ALL.into_iter().find(|kind| kind.tag() == &header[16..20]);
        let kind = kind.ok_or_else(|| Error::new("the model is of a kind from a later format; upgrade semichart"))?;
        let length = u64::from(number(24)) | u64::from(number(28)) << 32;
        Ok(Self { kind, version: number(20), length, checksum: number(32) })
    }
}

/// The file of stages that follows a parser's; empty if there is none.
pub(crate) fn stages(bytes: &[u8]) -> Result<&[u8]> {
    let end = usize::try_from(Header::read(bytes)?.length).map_or(usize::MAX, |length| length.saturating_add(HEADER));
    let rest = bytes.get(end..).unwrap_or_default();
    Ok(if ModelKind::of_bytes(rest)? == Some(ModelKind::Text) { rest } else { &[] })
}

/// The error for contents that pass the checksum and still make no sense.
pub(crate) fn damaged(why: impl std::fmt::Display) -> Error {
    Error::new(format_args!("the model file is damaged: {why}"))
}

/// The bytes of a model file.
pub(crate) fn encode(kind: ModelKind, version: u32, model: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(model, vec![0; HEADER]).map_err(Error::new)?;
    let (header, contents) = bytes.split_at_mut(HEADER);
    header[..16].copy_from_slice(MAGIC);
    header[16..20].copy_from_slice(kind.tag());
    header[20..24].copy_from_slice(&version.to_le_bytes());
    header[24..32].copy_from_slice(&(contents.len() as u64).to_le_bytes());
    header[32..36].copy_from_slice(&crc32fast::hash(contents).to_le_bytes());
    let checksum = crc32fast::hash(&header[..36]);
    header[36..].copy_from_slice(&checksum.to_le_bytes());
    Ok(bytes)
}

/// The format version that a model file's header names.
pub(crate) fn version_of(bytes: &[u8]) -> Result<u32> {
    Header::read(bytes).map(|header| header.version)
}

/// The model in the bytes of a model file, which must be of this kind and format version.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8], kind: ModelKind, version: u32) -> Result<T> {
    let header = Header::read(bytes)?;
    if header.kind != kind {
        return Err(Error::new(format_args!("the model is {}, not {}", header.kind.noun(), kind.noun())));
    }
    if header.version > version {
        return Err(Error::new(format_args!(
            "the model is from a later format ({}; this semichart reads {version}); upgrade semichart",
            header.version
        )));
    }
    let contents = &bytes[HEADER..bytes.len() - stages(bytes)?.len()];
    if (contents.len() as u64) < header.length {
        let whole = header.length.saturating_add(HEADER as u64);
        return Err(Error::new(format_args!("the model file is cut short: it has {} of {whole} bytes", bytes.len())));
    }
    if header.version < version || contents.len() as u64 > header.length || crc32fast::hash(contents) != header.checksum
    {
        return Err(damaged("its checksum is wrong"));
    }
    postcard::from_bytes(contents).map_err(|_| damaged("its contents do not make a model"))
}

/// Writes a model file, whole or not at all.
pub(crate) fn save(path: &Path, kind: ModelKind, version: u32, model: &impl Serialize) -> Result<()> {
    let bytes = encode(kind, version, model)?;
    files::write_atomically(path, |file| Ok(file.write_all(&bytes)?))
}

/// Reads a model file, which may be gzipped.
pub(crate) fn load<T: DeserializeOwned>(path: &Path, kind: ModelKind, version: u32) -> Result<T> {
    decode(&files::read_bytes(path, LARGEST_FILE)?, kind, version).map_err(|error| error.in_file(path))
}
