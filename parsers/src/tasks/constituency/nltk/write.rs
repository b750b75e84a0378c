//! Writes grammar text, one rule a line.

use super::{NAME_ALIAS, TREEBANK_HEADER, TREEBANK_VERSION, WORD_ALIAS};
use crate::constituency::grammar::{Child, Finer, Grammar, Production};
use hashbrown::HashSet;

impl Grammar {
    /// The grammar as NLTK's text, which [`from_nltk`](Self::from_nltk) reads back with the very same names and weights.
    ///
    /// A name that NLTK cannot read, such as `PRP$`, gets a stand-in, and a comment that says what it stands for.
    /// A latent grammar gets a nonterminal for each state; of a product, that is the first grammar. A lexicalized one
    /// loses its head words, which the text cannot hold.
    pub fn to_nltk(&self) -> String {
        if let Some(Finer::Latent(latent)) = &self.finer {
            return latent.expand(self).to_nltk();
        }
        let mut text =
            if self.from_treebank { format!("{TREEBANK_HEADER}{TREEBANK_VERSION}\n") } else { String::new() };
        let symbols = with_stand_ins(&self.symbols, is_nltk_name, NAME_ALIAS, &mut text);
        let is_nltk_word = |word: &str| !word.is_empty() && !word.contains(['\n', '\r']);
        let words = with_stand_ins(&self.words, is_nltk_word, WORD_ALIAS, &mut text);
        text += &format!("%start {}\n", symbols[self.start as usize]);
        let shows_weights = self.shows_weights();
        for production in &self.productions {
            text += &rule_text(production, &symbols, &words);
            // Rust prints no exponent, and NLTK reads none.
            text += &if shows_weights { format!(" [{}]\n", production.weight) } else { "\n".to_owned() };
        }
        text
    }

    /// NLTK reads a CFG only without weights, and a PCFG only with them.
    fn shows_weights(&self) -> bool {
        let mut parents = HashSet::new();
        let has_choices = !self.productions.iter().all(|production| parents.insert(production.parent));
        !(has_choices || self.remarks.lacks_weights) || self.productions.iter().any(|rule| rule.weight != 1.0)
    }

    /// One rule without its weight, such as `NP -> 'the' N`.
    pub(in crate::tasks::constituency) fn rule_text(&self, index: usize) -> String {
        rule_text(&self.productions[index], &self.symbols, &self.words)
    }
}

fn rule_text(production: &Production, symbols: &[String], words: &[String]) -> String {
    let mut text = format!("{} ->", symbols[production.parent as usize]);
    for child in &production.children {
        text.push(' ');
        match *child {
            Child::Symbol(symbol) => text += &symbols[symbol as usize],
            Child::Word(word) => quote(&words[word as usize], &mut text),
        }
    }
    text
}

/// What Python's `\w` surely matches.
fn is_letter(letter: char) -> bool {
    letter.is_lowercase() || letter.is_uppercase() || matches!(letter, '0'..='9' | '_' | '\u{4e00}'..='\u{9fa5}')
}

fn is_nltk_name(name: &str) -> bool {
    name.starts_with(|first| is_letter(first) || first == '/')
        && name.chars().all(|next| is_letter(next) || "/^<>-".contains(next))
        && !name.contains("->")
}

/// Replaces each name that is not `readable`, and adds a line to `text` that tells of it.
fn with_stand_ins(names: &[String], readable: impl Fn(&str) -> bool, alias: &str, text: &mut String) -> Vec<String> {
    let mut taken: HashSet<String> = names.iter().cloned().collect();
    let replace = |name: &String| {
        if readable(name) {
            return name.clone();
        }
        let spell = |next| if is_letter(next) { next.to_string() } else { format!("_{:x}_", u32::from(next)) };
        let mut stand_in: String = name.chars().map(spell).collect();
        while !taken.insert(stand_in.clone()) {
            stand_in.push('_');
        }
        *text += &format!("{alias}{stand_in} {}\n", serde_json::Value::from(name.as_str()));
        stand_in
    };
    names.iter().map(replace).collect()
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
