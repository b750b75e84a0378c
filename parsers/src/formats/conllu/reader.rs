//! Reads CoNLL-U and CoNLL-X, a sentence at a time.

use super::sentence::{COLUMNS, HEAD, Sentence, Word};
use crate::files::{TextReader, open_text};
use crate::{Error, ErrorKind, Result};
use std::path::Path;

/// No sentence may hold more text than this, so that a file with no breaks cannot fill the memory.
const LARGEST_SENTENCE: usize = 64 << 20;

/// All the sentences of a CoNLL-U file, or of standard input for `-`.
pub fn read_conllu(path: impl AsRef<Path>) -> Result<Vec<Sentence>> {
    ConlluReader::open(path)?.filter(|sentence| !sentence.as_ref().is_ok_and(|read| read.words.is_empty())).collect()
}

/// Streams the sentences of a CoNLL-U or CoNLL-X text, and ends at the first error.
///
/// Comments after the last sentence come as a sentence with no words.
pub struct ConlluReader<'a> {
    lines: TextReader<'a>,
    draft: Draft,
    failed: bool,
}

#[derive(Default)]
struct Draft {
    sentence: Sentence,
    word_lines: Vec<usize>,
    /// Comments and other rows that belong with the next word, in this sentence or the next.
    waiting: Vec<String>,
    bytes: usize,
}

impl ConlluReader<'static> {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        open_text(path).map(Self::new)
    }
}

impl<'a> ConlluReader<'a> {
    /// Reads from any text, such as `TextReader::new("my text", text.as_bytes())?`.
    pub fn new(lines: TextReader<'a>) -> Self {
        Self { lines: lines.with_longest_line(LARGEST_SENTENCE), draft: Draft::default(), failed: false }
    }

    fn read(&mut self) -> Result<Option<Sentence>> {
        while let Some((number, line)) = self.lines.next_line()? {
            if let Some(sentence) = self.draft.take_line(number, line).map_err(|error| error.at_line(number))? {
                return Ok(Some(sentence));
            }
        }
        self.draft.place_waiting();
        (self.draft.sentence != Sentence::default()).then(|| self.draft.finish()).transpose()
    }
}

impl Iterator for ConlluReader<'_> {
    type Item = Result<Sentence>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let read = self.read().map_err(|error| error.in_file(self.lines.path()));
        self.failed = read.is_err();
        read.transpose()
    }
}

impl Draft {
    /// Returns the sentence that this line ends, if it ends one.
    fn take_line(&mut self, number: usize, line: &str) -> Result<Option<Sentence>> {
        self.bytes += line.len() + 32;
        if self.bytes > LARGEST_SENTENCE {
            let cause = format!("one sentence holds more than the limit of {} MiB", LARGEST_SENTENCE >> 20);
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        let (row, words) = (line.trim_ascii(), self.sentence.words.len());
        if row.is_empty() {
            return (words > 0).then(|| self.finish()).transpose();
        }
        if row.starts_with('#') {
            self.waiting.push(row.to_owned());
            return Ok(None);
        }
        // A last column that is empty ends in a tab, which trimming has taken.
        let word = Word::from_row(row).or_else(|count| Word::from_row(line).map_err(|_| wrong_columns(row, count)))?;
        let id = word.column(0);
        if let Some((before, _)) = numbers_around(id, '.').or_else(|| numbers_around(id, '-')) {
            self.waiting.push(row.to_owned());
            if id.contains('.') && before == words && words > 0 {
                self.place_waiting();
            }
            return Ok(None);
        }
        match id.parse::<usize>() {
            Ok(id) if id == words + 1 => self.push(number, word).map(|()| None),
            Ok(1) => {
                let finished = self.finish()?;
                self.push(number, word).map(|()| Some(finished))
            }
            Ok(id) => Err(Error::new(format_args!("the ID is {id} where {} should come", words + 1))),
            Err(_) => Err(Error::new(format_args!("the ID `{id:.20}` is not a number such as 3, 3-4 or 3.1"))),
        }
    }

    fn push(&mut self, number: usize, mut word: Word) -> Result<()> {
        word.head = match word.column(HEAD) {
            "_" => None,
            head => Some(head.parse().map_err(|_| {
                Error::new(format_args!(
                    "the HEAD `{head:.20}` is not a word's number, 0 for the root, or _ if unknown"
                ))
            })?),
        };
        self.place_waiting();
        self.sentence.line.get_or_insert(number);
        self.sentence.words.push(word);
        self.word_lines.push(number);
        Ok(())
    }

    fn place_waiting(&mut self) {
        let words = self.sentence.words.len();
        self.sentence.other_lines.extend(self.waiting.drain(..).map(|line| (words, line)));
    }

    fn finish(&mut self) -> Result<Sentence> {
        if let Some((index, cause)) = self.sentence.fault() {
            return Err(Error::new(cause).at_line(self.word_lines[index]));
        }
        self.word_lines.clear();
        self.bytes = 0;
        Ok(std::mem::take(&mut self.sentence))
    }
}

fn numbers_around(id: &str, separator: char) -> Option<(usize, usize)> {
    let (before, after) = id.split_once(separator)?;
    Some((before.parse().ok()?, after.parse().ok()?))
}

fn wrong_columns(row: &str, count: usize) -> Error {
    let hint = match count {
        1 if row.starts_with('(') => "; this looks like a file of brackets",
        1 if row.starts_with(|first: char| first.is_ascii_digit()) => "; only tabs separate columns",
        1 => "; a dependency parser reads tagged words, one a row, and not plain text",
        _ => "",
    };
    let plural = if count == 1 { "" } else { "s" };
    Error::new(format_args!("the row has {count} column{plural}, and CoNLL-U has {COLUMNS}{hint}"))
}
