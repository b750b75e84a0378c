//! The tokens of a sentence as they stand in its text: single words, and multiword tokens such as `didn't`.

use super::sentence::{MISC, Sentence, Word};
use std::fmt::Display;
use std::ops::Range;

/// A piece of the text, and the words that it holds.
#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub form: &'a str,
    misc: &'a str,
    /// Indexes of words.
    pub words: Range<usize>,
    pub is_multiword: bool,
}

impl<'a> Token<'a> {
    pub fn of_word(index: usize, word: &'a Word) -> Self {
        Self { form: word.form(), misc: word.column(MISC), words: index..index + 1, is_multiword: false }
    }

    pub fn has_space_after(&self) -> bool {
        self.misc.split('|').all(|entry| entry != "SpaceAfter=No")
    }

    /// Its start and end in the text, if MISC has them.
    pub fn characters(&self) -> Option<[usize; 2]> {
        let (start, end) = self.misc.split('|').find_map(|entry| entry.strip_prefix("TokenRange="))?.split_once(':')?;
        Some([start.parse().ok()?, end.parse().ok()?])
    }

    /// The token of a row such as `3-4`, if the row stands before its first word.
    fn of_row(row: &'a str, words_before: usize) -> Option<Self> {
        let mut columns = row.split('\t').map(str::trim_ascii);
        let (first, last) = columns.next()?.split_once('-')?;
        let words = first.parse::<usize>().ok()?.checked_sub(1)?..last.parse().ok()?;
        let token = Self { form: columns.next()?, misc: columns.nth(MISC - 2)?, words, is_multiword: true };
        (token.words.start == words_before && !token.words.is_empty()).then_some(token)
    }
}

impl Sentence {
    /// A sentence with no words yet, that starts on this line of a text.
    pub(crate) fn at_line(line: usize) -> Self {
        Self { line: Some(line), ..Self::default() }
    }

    pub(crate) fn push_comment(&mut self, comment: impl Display) {
        self.other_lines.push((self.words.len(), format!("# {comment}")));
    }

    /// Adds a token, which is one word if `words` is empty.
    pub(crate) fn push_token(&mut self, form: &str, words: &[String], misc: &str) {
        let before = self.words.len();
        let word = |id: &str, form: &str, misc: &str| Word::from_columns([id, form, "", "", "", "", "", "", "", misc]);
        if words.is_empty() {
            return self.words.push(word(&(before + 1).to_string(), form, misc));
        }
        let range = word(&format!("{}-{}", before + 1, before + words.len()), form, misc);
        self.other_lines.push((before, range.row));
        self.words.extend(words.iter().zip(before + 1..).map(|(form, id)| word(&id.to_string(), form, "")));
    }

    fn comments(&self) -> impl Iterator<Item = &str> {
        self.other_lines.iter().filter_map(|(_, line)| line.strip_prefix('#')).map(str::trim_start)
    }

    /// The value of the comment `# key = value`.
    pub(crate) fn comment(&self, key: &str) -> Option<&str> {
        self.comments()
            .find_map(|comment| Some(comment.strip_prefix(key)?.trim_start().strip_prefix('=')?.trim_start()))
    }

    pub(crate) fn opens_paragraph(&self) -> bool {
        self.comments().any(|comment| matches!(comment.split(' ').next(), Some("newpar" | "newdoc")))
    }

    /// A range row that does not fit the words is passed over.
    pub(crate) fn tokens(&self) -> impl Iterator<Item = Token<'_>> {
        let rows = self.other_lines.iter().filter_map(|(words_before, row)| Token::of_row(row, *words_before));
        let (mut rows, mut next) = (rows.filter(|token| token.words.end <= self.words.len()).peekable(), 0);
        std::iter::from_fn(move || {
            let word = self.words.get(next)?;
            while rows.next_if(|token| token.words.start < next).is_some() {}
            let token = rows.next_if(|token| token.words.start == next).unwrap_or_else(|| Token::of_word(next, word));
            next = token.words.end;
            Some(token)
        })
    }
}
