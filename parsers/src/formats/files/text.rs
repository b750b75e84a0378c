//! Lines of text, whatever their encoding and line ends.

use super::read::{Bytes, decompress, open_raw, peek};
use crate::{Error, ErrorKind, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

/// The most bytes in a line, and in a file that is read whole.
const LONGEST_TEXT: usize = 256 << 20;

const NUL_BYTE: &str = "a NUL byte: this is not a text file";
const DAMAGED_UTF16: &str = "the UTF-16 text is damaged or cut short";

/// The first bytes of formats that are taken for text by mistake.
const OTHER_FORMATS: &[(&[u8], &str)] = &[
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
    (b"PK\x03\x04", "a zip archive, not text; unpack it first"),
    (b"\xfd7zX", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\x93NUM", "a NumPy array, not text"),
];

/// Streams the lines of a text, without their ends.
///
/// It takes UTF-8 or UTF-16, with or without a byte-order mark, gzipped or not, with LF, CRLF or CR line ends.
/// Blank lines and spaces are left to the caller. As an iterator it gives each line's number, from 1, and its text.
pub struct TextReader<'a> {
    path: PathBuf,
    bytes: BufReader<Bytes<'a>>,
    was_utf16: bool,
    after_carriage_return: bool,
    failed: bool,
    /// Whether `line` is still to be given out.
    is_held: bool,
    longest_line: usize,
    line: String,
    number: usize,
    /// For `read_some`: the start of a character whose end is still to come.
    unfinished: Vec<u8>,
}

/// Opens a text file, or standard input for `-`.
pub fn open_text(path: impl AsRef<Path>) -> Result<TextReader<'static>> {
    TextReader::new(&path, open_raw(path.as_ref())?)
}

/// A whole text file, as [`open_text`] reads it, with a line feed after each line.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    open_text(path)?.into_string()
}

fn utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Some(UTF_16BE),
        _ => None,
    }
}

impl<'a> TextReader<'a> {
    /// Reads any bytes, such as `text.as_bytes()`. Errors call them `name`.
    pub fn new(name: impl AsRef<Path>, bytes: impl Read + Send + 'a) -> Result<Self> {
        let path = name.as_ref().to_owned();
        let peeked = decompress(Box::new(bytes)).and_then(|bytes| peek(bytes, 4));
        let (start, mut bytes) = peeked.map_err(|error| Error::io(&path, &error))?;
        if let Some((_, format)) = OTHER_FORMATS.iter().find(|format| format.0 == start) {
            return Err(Error::new(format_args!("the file is {format}")).in_file(path));
        }
        let encoding = utf16(&start);
        if encoding.is_some() {
            bytes = Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes));
        }
        Ok(Self {
            path,
            bytes: BufReader::with_capacity(1 << 16, bytes),
            was_utf16: encoding.is_some(),
            after_carriage_return: false,
            failed: false,
            is_held: false,
            longest_line: LONGEST_TEXT,
            line: String::new(),
            number: 0,
            unfinished: Vec::new(),
        })
    }

    /// Sets the most bytes that a line may hold; 256 MiB by default.
    #[must_use]
    pub fn with_longest_line(mut self, bytes: usize) -> Self {
        self.longest_line = bytes;
        self
    }

    /// The name that errors use.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of the line last read, from 1.
    pub fn line_number(&self) -> usize {
        self.number
    }

    /// An error at the line last read.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::at(&self.path, self.number, cause)
    }

    /// The next line with its number, without allocating. After an error there are no more lines.
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>> {
        if self.failed {
            return Ok(None);
        }
        let found = std::mem::take(&mut self.is_held) || self.advance().inspect_err(|_| self.failed = true)?;
        // Files joined by `cat` have a byte-order mark at the start of each.
        Ok(found.then(|| (self.number, self.line.trim_start_matches('\u{feff}'))))
    }

    /// Whether all that has arrived is read, so that the next line may have to wait for whoever writes it.
    pub(crate) fn is_drained(&self) -> bool {
        matches!(self.bytes.buffer(), [] | [b'\n'])
    }

    /// Skips blank lines, and looks at the first letter of the next line, which is still to be read.
    pub(crate) fn first_letter(&mut self) -> Result<Option<char>> {
        while let Some((_, line)) = self.next_line()? {
            if let Some(letter) = line.trim_start().chars().next() {
                self.is_held = true;
                return Ok(Some(letter));
            }
        }
        Ok(None)
    }

    /// The remaining lines, with a line feed after each.
    pub fn into_string(mut self) -> Result<String> {
        let mut text = String::new();
        while let Some((_, line)) = self.next_line()? {
            text.push_str(line);
            text.push('\n');
            if text.len() > self.longest_line {
                return Err(self.too_long("file"));
            }
        }
        Ok(text)
    }

    fn too_long(&self, what: &str) -> Error {
        let cause = format!("the {what} is longer than the limit of {} MiB", self.longest_line >> 20);
        Error::of_kind(ErrorKind::Limit, cause).in_file(&self.path).at_line(self.number)
    }

    fn advance(&mut self) -> Result<bool> {
        let mut line = std::mem::take(&mut self.line).into_bytes();
        line.clear();
        self.number += 1;
        if !self.read_to_line_end(&mut line)? && line.is_empty() {
            self.number -= 1;
            return Ok(false);
        }
        let decoded = String::from_utf8(line);
        self.line = decoded.map_err(|error| self.not_utf8(error.as_bytes()[error.utf8_error().valid_up_to()]))?;
        if self.was_utf16 && self.line.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.error(DAMAGED_UTF16));
        }
        Ok(true)
    }

    fn not_utf8(&self, byte: u8) -> Error {
        self.error(format_args!("the byte {byte:#04x} is not UTF-8; save the file as UTF-8 or UTF-16"))
    }

    /// Appends the text that has arrived, with its own line ends, for a reader that does not go by lines.
    ///
    /// It says whether more may be long in coming, or gives `None` at the end.
    pub(crate) fn read_some(&mut self, text: &mut String) -> Result<Option<bool>> {
        let (is_first, mut bytes) = (self.number == 0, std::mem::take(&mut self.unfinished));
        self.number = self.number.max(1);
        let arrived = loop {
            match self.bytes.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(&self.path, &error)),
                Ok([]) => return bytes.first().map_or(Ok(None), |&byte| Err(self.not_utf8(byte))),
                Ok(buffer) => {
                    bytes.extend_from_slice(buffer);
                    break buffer.len();
                }
            }
        };
        self.bytes.consume(arrived);
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let fault = valid.find(if self.was_utf16 { ['\0', char::REPLACEMENT_CHARACTER] } else { ['\0'; 2] });
        self.number += valid[..fault.unwrap_or(valid.len())].matches('\n').count();
        let rest = &bytes[valid.len()..];
        if let Some(at) = fault {
            return Err(self.error(if bytes[at] == 0 { NUL_BYTE } else { DAMAGED_UTF16 }));
        } else if std::str::from_utf8(rest).is_err_and(|error| error.error_len().is_some()) {
            return Err(self.not_utf8(rest[0]));
        }
        text.push_str(valid.strip_prefix('\u{feff}').filter(|_| is_first).unwrap_or(valid));
        self.unfinished = rest.to_vec();
        // The first bytes come by themselves, since they were looked at for the encoding.
        Ok(Some(arrived < self.bytes.capacity() && !is_first))
    }

    /// Whether a line end came before the end of the file.
    fn read_to_line_end(&mut self, line: &mut Vec<u8>) -> Result<bool> {
        loop {
            let buffer = match self.bytes.fill_buf() {
                Ok([]) => return Ok(false),
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::io(&self.path, &error)),
            };
            if std::mem::take(&mut self.after_carriage_return) && buffer[0] == b'\n' {
                self.bytes.consume(1);
                continue;
            }
            let stop = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let (length, end) = (stop.unwrap_or(buffer.len()), stop.map(|stop| buffer[stop]));
            if line.len() + length > self.longest_line {
                return Err(self.too_long("line"));
            }
            line.extend_from_slice(&buffer[..length]);
            self.bytes.consume(length + usize::from(end.is_some()));
            match end {
                Some(0) => return Err(self.error(NUL_BYTE)),
                Some(end) => {
                    self.after_carriage_return = end == b'\r';
                    return Ok(true);
                }
                None => {}
            }
        }
    }
}

impl Iterator for TextReader<'_> {
    type Item = Result<(usize, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_line().map(|line| line.map(|(number, text)| (number, text.to_owned()))).transpose()
    }
}
