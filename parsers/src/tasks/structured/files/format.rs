//! Tells the kinds of file apart by their first line.

use crate::files::{self, TextReader};
use crate::{Error, Result};
use std::io::{Cursor, Read};
use std::path::Path;

/// No more than this is read to find the first line.
const LOOK_AHEAD: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Conllu,
    Columns,
    Brackets,
    Json,
    /// One sentence a line.
    Plain,
    Empty,
}

impl Format {
    /// The file's format, and all its lines. It is read once, and no further than needed, as it may be a pipe.
    ///
    /// A first word `(` is taken for a tree if `expects_trees`.
    pub fn open(path: &Path, expects_trees: bool) -> Result<(Self, TextReader<'static>)> {
        let (first, lines) = first_line(path)?;
        Ok((Self::of(&first, expects_trees), lines))
    }

    /// The same for a file that may be sentences, one a line, but not columns.
    pub fn open_sentences(path: &Path) -> Result<(Self, TextReader<'static>)> {
        let (first, lines) = first_line(path)?;
        let nests = first.starts_with("((") || nests(first.split_ascii_whitespace().nth(1));
        match Self::of(&first, true) {
            Self::Columns | Self::Empty => Ok((Self::Plain, lines)),
            Self::Brackets if !nests => Ok((Self::Plain, lines)),
            format => Ok((format, lines)),
        }
    }

    fn of(line: &str, expects_trees: bool) -> Self {
        let mut fields = line.split_ascii_whitespace();
        let (first, second) = (fields.next().unwrap_or_default(), fields.next());
        let is_row = fields.count() >= 6
            && first.starts_with(|digit: char| digit.is_ascii_digit())
            && !first.contains(char::is_alphabetic);
        let is_phrase = !line.contains('\t') && (first != "(" || line.contains(')'));
        match line.strip_prefix('{').map(str::trim_start) {
            _ if line.is_empty() => Self::Empty,
            Some(rest) if rest.starts_with('"') && rest.contains(':') => Self::Json,
            _ if is_row && (line.contains('\t') || first == "1" && line.contains(" _")) => Self::Conllu,
            _ if first.starts_with('(') && (expects_trees || is_phrase || nests(second)) => Self::Brackets,
            _ => Self::Columns,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Conllu => "CoNLL-U",
            Self::Columns => "columns",
            Self::Brackets => "brackets",
            Self::Json => "JSON lines",
            Self::Plain => "plain sentences",
            Self::Empty => "nothing",
        }
    }
}

/// Whether what follows a line's first bracket goes on as a tree would.
fn nests(second: Option<&str>) -> bool {
    second.is_none_or(|second| second.starts_with('(') && second != "(")
}

/// The first line that is neither blank nor like a comment.
fn first_line(path: &Path) -> Result<(String, TextReader<'static>)> {
    let (mut rest, mut start, mut chunk) = (files::open_bytes(path)?, Vec::new(), vec![0; 1 << 16]);
    let first = loop {
        let count = rest.read(&mut chunk).map_err(|error| Error::io(path, &error))?;
        start.extend_from_slice(&chunk[..count]);
        let is_all = count == 0 || start.len() >= LOOK_AHEAD;
        let mut lines =
            TextReader::new(path, &start[..]).into_iter().flatten().map_while(Result::ok).map(|line| line.1);
        let first = lines.find(|line| line.trim_start().starts_with(|first| !matches!(first, '#' | '*')));
        if is_all || first.is_some() && (lines.next().is_some() || start.ends_with(b"\n")) {
            break first.unwrap_or_default();
        }
    };
    Ok((first.trim().to_owned(), TextReader::new(path, Cursor::new(start).chain(rest))?))
}
