//! A sentence that remembers its CoNLL-U rows, so that writing it changes only what was set.

use crate::{Error, Result};
use std::fmt::{self, Display};

pub(super) const COLUMNS: usize = 10;
pub(super) const HEAD: usize = 6;
const LABEL: usize = 7;
pub(super) const MISC: usize = 9;

/// One word: a row of ten columns. A column that is not given holds `_`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub(super) row: String,
    /// Where each column ends in `row`.
    ends: [u32; COLUMNS],
    pub(super) head: Option<u32>,
}

impl Word {
    /// A word with a form alone. Here and in the other columns, tabs and line breaks become spaces.
    pub fn new(form: &str) -> Self {
        Self::from_columns([""; COLUMNS]).with(1, form)
    }

    /// A word with no head. No column may hold a tab or a line break.
    pub(super) fn from_columns(columns: [&str; COLUMNS]) -> Self {
        let mut row = String::with_capacity(columns.iter().map(|column| column.len()).sum::<usize>() + 3 * COLUMNS);
        let ends = columns.map(|column| {
            row.extend([if row.is_empty() { "" } else { "\t" }, if column.is_empty() { "_" } else { column }]);
            row.len() as u32
        });
        Self { row, ends, head: None }
    }

    /// `Err` holds the number of columns, if it is not ten.
    pub(super) fn from_row(row: &str) -> Result<Self, usize> {
        let mut ends = [row.len() as u32; COLUMNS];
        let mut tabs = 0;
        for (at, _) in row.bytes().enumerate().filter(|&(_, byte)| byte == b'\t') {
            ends[tabs.min(COLUMNS - 1)] = at as u32;
            tabs += 1;
        }
        if tabs + 1 == COLUMNS { Ok(Self { row: row.to_owned(), ends, head: None }) } else { Err(tabs + 1) }
    }

    fn bounds(&self, column: usize) -> std::ops::Range<usize> {
        column.checked_sub(1).map_or(0, |before| self.ends[before] as usize + 1)..self.ends[column] as usize
    }

    pub(crate) fn column(&self, column: usize) -> &str {
        let text = self.row[self.bounds(column)].trim_ascii();
        if text.is_empty() { "_" } else { text }
    }

    fn set(&mut self, column: usize, text: &str) {
        let text = if text.is_empty() { "_".to_owned() } else { text.replace(['\t', '\n', '\r'], " ") };
        let bounds = self.bounds(column);
        for end in &mut self.ends[column..] {
            *end = *end + text.len() as u32 - bounds.len() as u32;
        }
        self.row.replace_range(bounds, &text);
    }

    fn with(mut self, column: usize, text: &str) -> Self {
        self.set(column, text);
        self
    }

    /// Sets LEMMA.
    #[must_use]
    pub fn with_lemma(self, lemma: &str) -> Self {
        self.with(2, lemma)
    }

    /// Sets UPOS, the coarse tag.
    #[must_use]
    pub fn with_upos(self, tag: &str) -> Self {
        self.with(3, tag)
    }

    /// Sets XPOS, the fine tag.
    #[must_use]
    pub fn with_xpos(self, tag: &str) -> Self {
        self.with(4, tag)
    }

    /// Sets FEATS, such as `Case=Nom|Number=Sing`.
    #[must_use]
    pub fn with_feats(self, feats: &str) -> Self {
        self.with(5, feats)
    }

    /// Sets HEAD: a word's number from 1, or 0 for the root.
    #[must_use]
    pub fn with_head(mut self, head: u32) -> Self {
        self.head = Some(head);
        self.with(HEAD, &head.to_string())
    }

    /// Sets DEPREL.
    #[must_use]
    pub fn with_label(self, label: &str) -> Self {
        self.with(LABEL, label)
    }

    /// FORM.
    pub fn form(&self) -> &str {
        self.column(1)
    }

    /// LEMMA.
    pub fn lemma(&self) -> &str {
        self.column(2)
    }

    /// UPOS.
    pub fn upos(&self) -> &str {
        self.column(3)
    }

    /// XPOS.
    pub fn xpos(&self) -> &str {
        self.column(4)
    }

    /// FEATS.
    pub fn feats(&self) -> &str {
        self.column(5)
    }

    /// The value of `key=value` in MISC.
    pub(crate) fn misc_value(&self, key: &str) -> Option<&str> {
        self.column(MISC).split('|').find_map(|entry| entry.strip_prefix(key)?.strip_prefix('='))
    }

    /// HEAD, unless it is unknown.
    pub fn head(&self) -> Option<u32> {
        self.head
    }

    /// DEPREL, unless it is unknown.
    pub fn label(&self) -> Option<&str> {
        Some(self.column(LABEL)).filter(|&label| label != "_")
    }

    /// Whether it is tagged `PUNCT`; in other tag sets, whether its form is all punctuation.
    pub fn is_punctuation(&self) -> bool {
        let mark = |letter: char| {
            matches!(letter, '¡' | '«' | '·' | '»' | '¿' | '،' | '؟' | '।' | '\u{2010}'..='\u{2027}' | '、'..='〃')
                || matches!(letter, '〈'..='】' | '！' | '（' | '）' | '，' | '：' | '；' | '？')
                || letter.is_ascii_punctuation() && !"$+<=>^|~".contains(letter)
        };
        if UNIVERSAL_TAGS.contains(&self.upos()) { self.upos() == "PUNCT" } else { self.form().chars().all(mark) }
    }

    pub(crate) fn has_universal_tag(&self) -> bool {
        UNIVERSAL_TAGS.contains(&self.upos())
    }
}

const UNIVERSAL_TAGS: [&str; 17] = [
    "NOUN", "PUNCT", "VERB", "PRON", "ADP", "DET", "ADJ", "AUX", "PROPN", "ADV", "CCONJ", "PART", "NUM", "SCONJ",
    "SYM", "INTJ", "X",
];

/// The words of a sentence, with its comments, multiword tokens and empty nodes. It displays as CoNLL-U.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sentence {
    pub(super) words: Vec<Word>,
    /// Each line that is no word, after the number of words that come before it.
    pub(super) other_lines: Vec<(usize, String)>,
    pub(super) line: Option<usize>,
}

impl Sentence {
    /// Numbers the words from 1. Any heads that they have must be in range and form no cycle.
    pub fn new(words: impl IntoIterator<Item = Word>) -> Result<Self> {
        let numbered = words.into_iter().enumerate().map(|(index, word)| word.with(0, &(index + 1).to_string()));
        let sentence = Self { words: numbered.collect(), ..Self::default() };
        match sentence.fault() {
            Some((_, cause)) => Err(Error::new(cause)),
            None => Ok(sentence),
        }
    }

    /// The words; word 1 comes first.
    pub fn words(&self) -> &[Word] {
        &self.words
    }

    /// The line of its file on which its first word stands.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The head of each word, where it is known.
    pub fn heads(&self) -> Vec<Option<u32>> {
        self.words.iter().map(Word::head).collect()
    }

    /// The index of a word whose head is impossible, and why.
    pub(super) fn fault(&self) -> Option<(usize, String)> {
        let (heads, n) = (self.heads(), self.words.len());
        if let Some((index, head)) =
            heads.iter().enumerate().find_map(|(at, head)| Some((at, head.filter(|&h| h as usize > n)?)))
        {
            return Some((index, format!("word {} has the head {head}, and the sentence has {n} words", index + 1)));
        }
        let word = super::tree::word_on_cycle(&heads)?;
        Some((word - 1, format!("the heads form a cycle through word {word}")))
    }

    /// Sets HEAD and DEPREL of the word at `index`, or makes them unknown.
    pub(crate) fn attach(&mut self, index: usize, arc: Option<(u32, &str)>) {
        let word = &mut self.words[index];
        word.head = arc.map(|(head, _)| head);
        word.set(HEAD, &word.head.map(|head| head.to_string()).unwrap_or_default());
        word.set(LABEL, arc.map_or("", |(_, label)| label));
    }

    /// Sets a column other than HEAD, counted from 0, of the word at `index`.
    pub(crate) fn set_column(&mut self, index: usize, column: usize, text: &str) {
        self.words[index].set(column, text);
    }

    /// Sets LEMMA, UPOS, XPOS and FEATS of the word at `index`, from columns of other words.
    pub(crate) fn set_morphology(&mut self, index: usize, morphology: [&str; 4]) {
        let word = &self.words[index];
        let mut columns: [&str; COLUMNS] = std::array::from_fn(|column| word.column(column));
        columns[2..HEAD].copy_from_slice(&morphology);
        self.words[index] = Word { head: word.head, ..Word::from_columns(columns) };
    }

    /// Sets `key=value` in the MISC column of the word at `index`.
    pub(crate) fn set_misc(&mut self, index: usize, key: &str, value: impl Display) {
        let word = &mut self.words[index];
        let entry = format!("{key}={value}");
        let others = word.column(MISC).split('|').filter(|old| *old != "_" && old.split('=').next() != Some(key));
        let misc = others.chain([entry.as_str()]).collect::<Vec<_>>().join("|");
        word.set(MISC, &misc);
    }

    /// Sets the comment `# key = value`, after the other comments.
    pub(crate) fn set_comment(&mut self, key: &str, value: impl Display) {
        let start = format!("# {key} = ");
        self.other_lines.retain(|(_, line)| !line.starts_with(&start));
        let comments = self.other_lines.iter().take_while(|(words, line)| *words == 0 && line.starts_with('#')).count();
        self.other_lines.insert(comments, (0, format!("{start}{value}")));
    }

    /// Puts the sentence's line on an error about it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match self.line {
            Some(line) => error.at_line(line),
            None => error,
        }
    }
}

impl Display for Sentence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut others = self.other_lines.iter().peekable();
        for index in 0..=self.words.len() {
            while let Some((_, line)) = others.next_if(|(words, _)| *words == index) {
                writeln!(formatter, "{line}")?;
            }
            writeln!(formatter, "{}", self.words.get(index).map_or("", |word| &word.row))?;
        }
        Ok(())
    }
}
