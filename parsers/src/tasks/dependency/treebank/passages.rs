//! Cuts two files of one text into passages that can be aligned by themselves, so that neither is held whole.

use super::Sentence;
use super::tree::nonprojective_arcs;
use crate::formats::conllu::{Token, Word};
use crate::{Error, Result};
use std::ops::Range;
use std::path::Path;

/// A word, placed in its passage.
#[derive(Clone)]
pub(super) struct Node<'a> {
    pub word: &'a Word,
    /// Its token's bytes in the text without spaces.
    pub span: Range<usize>,
    pub is_multiword: bool,
    /// The index of its sentence's first word.
    pub first: usize,
    /// By its number in the sentence.
    pub head: Option<u32>,
    /// Without its subtype.
    pub label: &'a str,
    pub is_nonprojective: bool,
}

impl Node<'_> {
    /// The index of its head, unless that is the root or unknown.
    pub fn parent(&self) -> Option<usize> {
        Some(self.first + (self.head? as usize).checked_sub(1)?)
    }
}

/// Whole sentences of one file.
#[derive(Clone, Default)]
pub(super) struct Passage<'a> {
    pub nodes: Vec<Node<'a>>,
    pub tokens: Vec<Range<usize>>,
    pub sentences: Vec<Range<usize>>,
}

pub(super) fn letters(form: &str) -> impl Iterator<Item = char> {
    form.chars().filter(|letter| !letter.is_whitespace())
}

fn length(form: &str) -> usize {
    letters(form).map(char::len_utf8).sum()
}

fn text(sentence: &Sentence) -> impl Iterator<Item = char> {
    sentence.tokens().flat_map(|token| letters(token.form))
}

impl<'a> Passage<'a> {
    pub fn new(sentences: &'a [Sentence]) -> Self {
        let mut passage = Self::default();
        sentences.iter().for_each(|sentence| passage.push(sentence, sentence.tokens(), length));
        passage
    }

    /// A sentence in which each word is a token, one unit long.
    pub fn of_words(sentence: &'a Sentence) -> Self {
        let mut passage = Self::default();
        passage.push(sentence, sentence.words().iter().enumerate().map(|(at, word)| Token::of_word(at, word)), |_| 1);
        passage
    }

    fn push(&mut self, sentence: &'a Sentence, tokens: impl Iterator<Item = Token<'a>>, length: fn(&str) -> usize) {
        let (first, start) = (self.nodes.len(), self.tokens.last().map_or(0, |token| token.end));
        let mut end = start;
        for Token { form, words, is_multiword, .. } in tokens {
            let span = end..end + length(form);
            let node = |word| Node {
                word,
                span: span.clone(),
                is_multiword,
                first,
                head: None,
                label: "_",
                is_nonprojective: false,
            };
            self.nodes.extend(sentence.words()[words].iter().map(node));
            end = span.end;
            self.tokens.push(span);
        }
        self.sentences.push(start..end);
        self.attach(first, sentence.words().iter().map(|word| (word.head(), word.label())));
    }

    /// Gives the last sentence, which starts at `first`, these heads and labels.
    pub fn attach(&mut self, first: usize, arcs: impl Iterator<Item = (Option<u32>, Option<&'a str>)>) {
        let nodes = &mut self.nodes[first..];
        for (node, (head, label)) in nodes.iter_mut().zip(arcs) {
            node.head = head;
            node.label = label.and_then(|label| label.split(':').next()).unwrap_or("_");
        }
        let tree: Option<Vec<u32>> = nodes.iter().map(|node| node.head).collect();
        let crossing = tree.map_or_else(|| vec![false; nodes.len()], |heads| nonprojective_arcs(&heads));
        nodes.iter_mut().zip(crossing).for_each(|(node, crosses)| node.is_nonprojective = crosses);
    }
}

/// One file, read as far as the other.
pub(super) struct Stream<'a> {
    name: &'a Path,
    sentences: &'a mut dyn Iterator<Item = Result<Sentence>>,
    read: usize,
    pub held: Vec<Sentence>,
    /// The letters of `held` that the other file has still to match.
    unmatched: std::collections::VecDeque<char>,
}

/// How the sentences that two streams hold are to be compared.
pub(super) enum Pairing {
    /// One sentence each, with the same words; only one file lists the multiword tokens.
    ByWords,
    ByText,
}

impl<'a> Stream<'a> {
    pub fn new(name: &'a Path, sentences: &'a mut dyn Iterator<Item = Result<Sentence>>) -> Self {
        Self { name, sentences, read: 0, held: Vec::new(), unmatched: Default::default() }
    }

    /// Whether there was another sentence.
    fn read(&mut self) -> Result<bool> {
        let mut with_words = self.sentences.filter(|read| !read.as_ref().is_ok_and(|read| read.words().is_empty()));
        let Some(sentence) = with_words.next().transpose()? else { return Ok(false) };
        self.unmatched.extend(text(&sentence));
        self.held.push(sentence);
        self.read += 1;
        Ok(true)
    }

    fn ended(&self) -> Error {
        let cause = format!("the file ends after {} sentences, and the other goes on", self.read);
        Error::new(cause).in_file(self.name)
    }

    /// The length of its last token, if that is a single word.
    fn last_word(&self) -> Option<usize> {
        self.held.last()?.tokens().last().filter(|token| !token.is_multiword).map(|token| length(token.form))
    }

    fn excerpt(&self) -> String {
        self.unmatched.iter().take(20).collect()
    }

    /// Has both streams hold the next passage; `None` at their end.
    ///
    /// A passage ends where both files end a sentence with the same word, since no alignment reaches across that.
    pub fn advance(gold: &mut Self, predicted: &mut Self) -> Result<Option<Pairing>> {
        gold.held.clear();
        predicted.held.clear();
        loop {
            let (gold_is_due, predicted_is_due) = (gold.unmatched.is_empty(), predicted.unmatched.is_empty());
            match (gold_is_due && !gold.read()?, predicted_is_due && !predicted.read()?) {
                (true, true) => return Ok((!gold.held.is_empty()).then_some(Pairing::ByText)),
                (true, false) => return Err(gold.ended()),
                (false, true) => return Err(predicted.ended()),
                (false, false) => {}
            }
            if let ([ours], [theirs]) = (&gold.held[..], &predicted.held[..])
                && ours.words().iter().map(Word::form).eq(theirs.words().iter().map(Word::form))
            {
                let pairing = if gold.unmatched == predicted.unmatched { Pairing::ByText } else { Pairing::ByWords };
                if matches!(pairing, Pairing::ByWords) || gold.last_word() == predicted.last_word() {
                    gold.unmatched.clear();
                    predicted.unmatched.clear();
                    return Ok(Some(pairing));
                }
            }
            let shared = gold.unmatched.iter().zip(&predicted.unmatched).take_while(|(a, b)| a == b).count();
            gold.unmatched.drain(..shared);
            predicted.unmatched.drain(..shared);
            match (gold.unmatched.is_empty(), predicted.unmatched.is_empty()) {
                (false, false) => return Err(differing(gold, predicted)),
                (true, true) if gold.last_word().is_some() && gold.last_word() == predicted.last_word() => {
                    return Ok(Some(Pairing::ByText));
                }
                _ => {}
            }
        }
    }
}

fn differing(gold: &Stream<'_>, predicted: &Stream<'_>) -> Error {
    let line = |stream: &Stream<'_>| stream.held.last().and_then(Sentence::line);
    let place = line(gold).map(|line| format!(" (in the sentence at its line {line})")).unwrap_or_default();
    let (found, expected) = (predicted.excerpt(), gold.excerpt());
    let error = Error::new(format_args!("the text has `{found}` where the gold file has `{expected}`{place}"));
    line(predicted).into_iter().fold(error.in_file(predicted.name), Error::at_line)
}
