//! The running text of a treebank, with its tokens and sentences marked.

use crate::formats::conllu::{Sentence, Token};
use crate::tasks::text::letters::is_space;
use std::ops::Range;

/// A treebank that marks no paragraphs is cut after this many sentences.
const MOST_SENTENCES: usize = 16;

const CLOSING: [&str; 8] = [".", ",", ":", ";", "?", "!", ")", "..."];

#[derive(Default)]
pub(super) struct Paragraph<'a> {
    pub text: String,
    pub tokens: Vec<Marked<'a>>,
}

pub(super) struct Marked<'a> {
    /// Bytes of the paragraph's text.
    pub span: Range<usize>,
    pub sentence: &'a Sentence,
    pub token: Token<'a>,
    pub ends_sentence: bool,
}

/// Whether a space follows each token: as the comment `text` shows, if it fits the tokens, and else as MISC says.
fn spaces(sentence: &Sentence) -> Vec<bool> {
    let by_text = |mut rest: &str| -> Option<Vec<bool>> {
        let space = |token: Token<'_>| {
            rest = rest.trim_start_matches(is_space).strip_prefix(token.form)?;
            Some(rest.starts_with(is_space) || rest.is_empty() && token.has_space_after())
        };
        sentence.tokens().map(space).collect()
    };
    let by_misc = || sentence.tokens().map(|token| token.has_space_after()).collect();
    sentence.comment("text").and_then(by_text).unwrap_or_else(by_misc)
}

/// Takes out the spaces that a writer would not put beside punctuation.
fn close_up(sentence: &Sentence, spaces: &mut [bool]) {
    let mut is_quoting = false;
    for (index, token) in sentence.tokens().enumerate() {
        is_quoting ^= token.form == "\"";
        if token.form == "(" || token.form == "\"" && is_quoting {
            let last = spaces.len() - 1;
            spaces[index] &= index == last;
        } else if index > 0 && (token.form == "\"" || CLOSING.contains(&token.form)) {
            spaces[index - 1] = false;
        }
    }
}

pub(super) fn paragraphs<'a>(sentences: &[&'a Sentence]) -> Vec<Paragraph<'a>> {
    let mut all_spaces: Vec<_> = sentences.iter().map(|sentence| spaces(sentence)).collect();
    // Some treebanks keep only a text that is already cut into tokens, and a model of that would cut nothing.
    let gaps =
        || sentences.iter().zip(&all_spaces).flat_map(|(sentence, spaces)| sentence.tokens().skip(1).zip(spaces));
    let before_marks = || gaps().filter(|(token, _)| CLOSING.contains(&token.form));
    if 10 * before_marks().filter(|(_, space)| !**space).count() < before_marks().count() {
        sentences.iter().zip(&mut all_spaces).step_by(2).for_each(|(sentence, spaces)| close_up(sentence, spaces));
    }
    let (mut paragraphs, mut held) = (Vec::new(), MOST_SENTENCES);
    for (&sentence, spaces) in sentences.iter().zip(all_spaces) {
        if held == MOST_SENTENCES || sentence.opens_paragraph() {
            paragraphs.push(Paragraph::default());
            held = 0;
        }
        held += 1;
        let Some(Paragraph { text, tokens }) = paragraphs.last_mut() else { continue };
        for (token, space) in sentence.tokens().zip(spaces) {
            let ends_sentence = token.words.end == sentence.words().len();
            let span = text.len()..text.len() + token.form.len();
            text.extend([token.form, if space { " " } else { "" }]);
            tokens.push(Marked { span, sentence, token, ends_sentence });
        }
    }
    paragraphs
}
