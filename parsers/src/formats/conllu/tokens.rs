//! The tokens of a sentence as they stand in its text: single words, and multiword tokens such as `didn't`.

use super::sentence::{Sentence, Word};
use std::ops::Range;

/// A piece of the text, and the words that it holds.
#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub form: &'a str,
    /// Indexes of words.
    pub words: Range<usize>,
    pub is_multiword: bool,
}

impl<'a> Token<'a> {
    pub fn of_word(index: usize, word: &'a Word) -> Self {
        Self { form: word.form(), words: index..index + 1, is_multiword: false }
    }

    /// The token of a row such as `3-4`, if the row stands before its first word.
    fn of_row(row: &'a str, words_before: usize) -> Option<Self> {
        let mut columns = row.split('\t').map(str::trim_ascii);
        let (first, last) = columns.next()?.split_once('-')?;
        let words = first.parse::<usize>().ok()?.checked_sub(1)?..last.parse().ok()?;
        let token = Self { form: columns.next()?, words, is_multiword: true };
        (token.words.start == words_before && !token.words.is_empty()).then_some(token)
    }
}

impl Sentence {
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
