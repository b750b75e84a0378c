//! Hands out a text a paragraph at a time, or a window at a time where a paragraph is long.

use super::letters::is_space;
use crate::files::TextReader;
use crate::{Error, ErrorKind, Result};
use unicode_segmentation::UnicodeSegmentation;

/// The most bytes that are cut into sentences at once.
const WINDOW: usize = 8 << 10;

/// White space is written back, so it has to be held.
const LONGEST_SPACE: usize = 1 << 20;

pub(super) struct Windows<'a> {
    /// `None` once all has been read.
    reader: Option<TextReader<'a>>,
    buffer: String,
    /// How much of the buffer has been taken.
    taken: usize,
    /// Whether whoever writes the text may be waiting for an answer.
    is_paused: bool,
}

/// The start of what has not been taken.
pub(super) struct Window<'a> {
    /// It goes on at least to the end of any space after `end`.
    pub text: &'a str,
    /// Where the part to be cut into tokens ends.
    pub end: usize,
    pub ends_paragraph: bool,
}

/// The line ends in a text, of any system.
pub(super) fn line_ends(text: &str) -> usize {
    let bytes = text.as_bytes();
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !bytes[at..].starts_with(b"\r\n")).count()
}

fn has_empty_line(space: &str) -> bool {
    space.len() > 1 && (line_ends(space) > 1 || space.contains('\u{2029}'))
}

/// Where the space at `from` ends.
pub(super) fn after_space(text: &str, from: usize) -> usize {
    text.len() - text[from..].trim_start_matches(is_space).len()
}

impl<'a> Windows<'a> {
    pub fn of_reader(reader: TextReader<'a>) -> Self {
        Self { reader: Some(reader), buffer: String::new(), taken: 0, is_paused: false }
    }

    pub fn of_text(text: &str) -> Self {
        Self { reader: None, buffer: text.to_owned(), taken: 0, is_paused: false }
    }

    pub fn take(&mut self, bytes: usize) {
        self.taken += bytes;
    }

    /// The end of the next window, and whether it ends a paragraph, if enough has been read to tell.
    fn find(&self) -> Option<(usize, bool)> {
        let (text, is_all) = (&self.buffer[self.taken..], self.reader.is_none());
        let start = after_space(text, 0);
        let limit = (0..=text.len().min(start + WINDOW)).rfind(|&at| text.is_char_boundary(at))?;
        let mut at = start;
        while at < limit {
            let Some(end) = text[at..limit].find(is_space).map(|length| at + length) else { break };
            at = after_space(text, end);
            let (is_last, is_break) = (at == text.len(), has_empty_line(&text[end..at]));
            if if is_last { is_all || is_break && self.is_paused } else { is_break } {
                return Some((end, true));
            }
        }
        match after_space(text, limit) {
            _ if start == text.len() => None,
            next if next == text.len() => is_all.then_some((limit, true)),
            next if next > limit => Some((limit, has_empty_line(&text[limit..next]))),
            _ => {
                let last = text[start..limit].grapheme_indices(true).next_back();
                Some((last.map(|(at, _)| start + at).filter(|&at| at > start).unwrap_or(limit), false))
            }
        }
    }

    /// `None` when nothing but space is left.
    pub fn next(&mut self) -> Result<Option<Window<'_>>> {
        loop {
            if let Some((end, ends_paragraph)) = self.find() {
                return Ok(Some(Window { text: &self.buffer[self.taken..], end, ends_paragraph }));
            }
            let Some(reader) = &mut self.reader else { return Ok(None) };
            self.buffer.drain(..std::mem::take(&mut self.taken));
            if self.buffer.len() > LONGEST_SPACE + WINDOW {
                let cause = format!("a stretch of white space is longer than the limit of {} MiB", LONGEST_SPACE >> 20);
                return Err(Error::of_kind(ErrorKind::Limit, cause)
                    .in_file(reader.path())
                    .at_line(reader.line_number()));
            }
            match reader.read_some(&mut self.buffer)? {
                Some(is_paused) => self.is_paused = is_paused,
                None => self.reader = None,
            }
        }
    }
}
