//! The bytes of a file or of standard input, with gzip undone.

use crate::{Error, ErrorKind, Result};
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub(crate) type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// Reads the first `count` bytes, and returns them with a stream that still starts with them.
pub(crate) fn peek(mut bytes: Bytes<'_>, count: u64) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

struct Gunzip<'a>(MultiGzDecoder<Bytes<'a>>);

impl Read for Gunzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "the gzip data is cut short"),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                io::Error::new(error.kind(), format!("the gzip data is damaged ({error})"))
            }
            _ => error,
        })
    }
}

pub(super) fn decompress(bytes: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let (start, bytes) = peek(bytes, 2)?;
    Ok(if start == [0x1f, 0x8b] { Box::new(Gunzip(MultiGzDecoder::new(bytes))) } else { bytes })
}

pub(super) fn open_raw(path: &Path) -> Result<Bytes<'static>> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| Error::io(path, &error))?))
}

/// Opens a file, or standard input for `-`. Gzip is known by its first bytes, and undone.
pub fn open_bytes(path: impl AsRef<Path>) -> Result<Box<dyn Read + Send>> {
    let path = path.as_ref();
    decompress(open_raw(path)?).map_err(|error| Error::io(path, &error))
}

/// All that [`open_bytes`] gives, unless that is more than `most` bytes.
pub fn read_bytes(path: impl AsRef<Path>, most: usize) -> Result<Vec<u8>> {
    let path = path.as_ref();
    let mut bytes = Vec::new();
    let mut stream = open_bytes(path)?.take((most as u64).saturating_add(1));
    stream.read_to_end(&mut bytes).map_err(|error| Error::io(path, &error))?;
    if bytes.len() > most {
        let cause = format!("the file holds more than the limit of {} MiB", most >> 20);
        return Err(Error::of_kind(ErrorKind::Limit, cause).in_file(path));
    }
    Ok(bytes)
}
