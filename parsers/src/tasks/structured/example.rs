//! One input, and what is known of its structure.

use super::Tokens;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};
use std::sync::Arc;

/// What is predicted, which says what the rule file must have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// The parts of any scores.
    Parts,
    /// A tag for each word, by `emission(word, tag)`.
    Tags,
    /// Labelled segments, by `segment(from, to, label)`.
    Segments,
    /// A tree of labelled spans, by `span(from, to)`.
    Spans,
    /// A head for each word, with no label, by `arc(head, dep)`.
    Heads,
}

/// An argument of a part.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// As the rule file has it.
    Number(u32),
    /// A member of a set.
    Name(String),
}

impl From<u32> for Value {
    fn from(number: u32) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Value {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Name(name) => name.fmt(formatter),
        }
    }
}

/// The arguments of some parts, by the name of their score.
pub type Parts = Vec<(String, Vec<Vec<Value>>)>;

/// The words from one place, counted from 0, to just before another, with their label.
pub type Span = (usize, usize, String);

/// The structure of one input, or as much of it as is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// Empty, or one for each word. Segments are tagged in BIO or BIOES.
    pub tags: Vec<Option<String>>,
    /// Segments, or phrases, each before those inside it. Nothing more is known within a phrase labelled `_`.
    pub spans: Option<Vec<Span>>,
    /// Empty, or one for each word: its head, counted from 1, or 0 for the root.
    pub heads: Vec<Option<u32>>,
    /// All the parts of these scores.
    pub parts: Parts,
    /// Some of the parts of these scores.
    pub some_parts: Parts,
}

impl Annotation {
    pub(crate) fn is_empty(&self) -> bool {
        let lists_nothing = self.spans.is_none() && self.parts.is_empty() && self.some_parts.is_empty();
        lists_nothing && self.tags.iter().all(Option::is_none) && self.heads.iter().all(Option::is_none)
    }

    /// The task that it answers, as far as can be told without a rule file.
    pub(crate) fn task(&self) -> Option<Task> {
        let has_chunk_tags = self.tags.iter().flatten().any(|tag| tag == "O" || tag.starts_with("B-"));
        let shown = [
            (self.spans.is_some() && has_chunk_tags, Task::Segments),
            (self.spans.is_some(), Task::Spans),
            (!self.heads.is_empty(), Task::Heads),
            (!self.tags.is_empty(), Task::Tags),
            (!self.parts.is_empty(), Task::Parts),
        ];
        shown.into_iter().find(|task| task.0).map(|task| task.1)
    }

    pub(super) fn is_partial(&self) -> bool {
        let has_open_span = self.spans.iter().flatten().any(|span| span.2 == "_");
        has_open_span || self.tags.contains(&None) || self.heads.contains(&None) || !self.some_parts.is_empty()
    }
}

/// Words, with anything that is observed of their structure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Example {
    pub(super) tokens: Tokens,
    pub(super) annotation: Annotation,
    /// The tuples of the rule file's relations.
    pub(super) relations: Parts,
    /// The label of the bracket around its tree.
    pub(super) wrapper: Option<String>,
    /// The file and line that it was read from.
    pub(super) place: Option<(Arc<str>, usize)>,
}

fn strings(texts: impl IntoIterator<Item: Into<String>>) -> Vec<String> {
    texts.into_iter().map(Into::into).collect()
}

fn set<T>(lists: &mut Vec<(String, T)>, name: &str, list: T) {
    lists.retain(|known| known.0 != name);
    lists.push((name.to_owned(), list));
}

fn tuples(parts: impl IntoIterator<Item: IntoIterator<Item: Into<Value>>>) -> Vec<Vec<Value>> {
    parts.into_iter().map(|part| part.into_iter().map(Into::into).collect()).collect()
}

impl Example {
    /// Words of which nothing is observed.
    pub fn new(words: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { tokens: Tokens { words: strings(words), ..Tokens::default() }, ..Self::default() }
    }

    /// Gives each word a value that templates read as `word.NAME`. Under the name of a further size, the
    /// values are a second string of words, which that size counts.
    #[must_use]
    pub fn with_attribute(mut self, name: &str, values: impl IntoIterator<Item: Into<String>>) -> Self {
        set(&mut self.tokens.attributes, name, strings(values));
        self
    }

    /// Observes the words' tags; `_` is unknown.
    #[must_use]
    pub fn with_tags(mut self, tags: impl IntoIterator<Item: Into<String>>) -> Self {
        self.annotation.tags = tags.into_iter().map(|tag| Some(tag.into()).filter(|tag| tag != "_")).collect();
        self
    }

    /// Observes all the segments or phrases.
    #[must_use]
    pub fn with_spans<L: Into<String>>(mut self, spans: impl IntoIterator<Item = (usize, usize, L)>) -> Self {
        self.annotation.spans = Some(spans.into_iter().map(|(from, to, label)| (from, to, label.into())).collect());
        self
    }

    /// Observes the words' heads.
    #[must_use]
    pub fn with_heads(mut self, heads: impl IntoIterator<Item = Option<u32>>) -> Self {
        self.annotation.heads = heads.into_iter().collect();
        self
    }

    /// Observes all the parts of a score.
    #[must_use]
    pub fn with_parts(mut self, score: &str, parts: impl IntoIterator<Item: IntoIterator<Item: Into<Value>>>) -> Self {
        set(&mut self.annotation.parts, score, tuples(parts));
        self
    }

    /// Observes some parts of a score, which may have others.
    #[must_use]
    pub fn with_some_parts(
        mut self,
        score: &str,
        parts: impl IntoIterator<Item: IntoIterator<Item: Into<Value>>>,
    ) -> Self {
        set(&mut self.annotation.some_parts, score, tuples(parts));
        self
    }

    /// Gives a relation of the rule file its tuples.
    #[must_use]
    pub fn with_relation(
        mut self,
        name: &str,
        given: impl IntoIterator<Item: IntoIterator<Item: Into<Value>>>,
    ) -> Self {
        set(&mut self.relations, name, tuples(given));
        self
    }

    /// The words and their attributes.
    pub fn tokens(&self) -> &Tokens {
        &self.tokens
    }

    /// What is observed.
    pub fn annotation(&self) -> &Annotation {
        &self.annotation
    }

    /// The line of its file on which it starts.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref().map(|place| place.1)
    }

    /// Puts its file and line on an error about it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match &self.place {
            Some((file, line)) => error.in_file(&**file).at_line(*line),
            None => error,
        }
    }

    pub(super) fn check_length(&self, name: &str, length: usize) -> Result<()> {
        match self.tokens.words.len() {
            words if words == length => Ok(()),
            words => Err(Error::new(format_args!("there are {words} words, and `{name:.40}` has {length} values"))),
        }
    }
}
