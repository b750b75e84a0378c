//! Writes grammar text, one rule a line.

use super::{TREEBANK_HEADER, TREEBANK_VERSION};
use crate::constituency::grammar::{Child, Grammar};

impl Grammar {
    /// The grammar as NLTK's text, which [`from_nltk`](Self::from_nltk) reads back with the very same weights.
    pub fn to_nltk(&self) -> String {
        let mut text =
            if self.from_treebank { format!("{TREEBANK_HEADER}{TREEBANK_VERSION}\n") } else { String::new() };
        text += &format!("%start {}\n", self.start());
        for (index, production) in self.productions.iter().enumerate() {
            // Rust prints no exponent, and NLTK reads none.
            text += &format!("{} [{}]\n", self.rule_text(index), production.weight);
        }
        text
    }

    /// One rule without its weight, such as `NP -> 'the' N`.
    pub(in crate::tasks::constituency) fn rule_text(&self, index: usize) -> String {
        let production = &self.productions[index];
        let mut text = format!("{} ->", self.symbols[production.parent as usize]);
        for child in &production.children {
            text.push(' ');
            match *child {
                Child::Symbol(symbol) => text += &self.symbols[symbol as usize],
                Child::Word(word) => quote(&self.words[word as usize], &mut text),
            }
        }
        text
    }
}

/// A word with both kinds of quote becomes pieces that touch, each in the quote that it lacks.
fn quote(word: &str, text: &mut String) {
    let mut rest = word;
    while !rest.is_empty() {
        let reach = |quote| rest.find(quote).unwrap_or(rest.len());
        let quote = if reach('\'') >= reach('"') { "'" } else { "\"" };
        let (piece, after) = rest.split_at(reach('\'').max(reach('"')));
        text.extend([quote, piece, quote]);
        rest = after;
    }
}
