//! A grammar's own rules, made ready for one rule file, and the words of an input looked up in them.

use super::encoding::Encoding;
use super::grammar::{Child, Grammar};
use super::rule_file::RuleFile;
use super::treebank::{plain_label, word_classes};
use crate::formats::brackets::escape;
use crate::formats::lattice::Lattice;
use crate::{Error, Result};
use hashbrown::HashMap;

/// A log weight for a phrase: its label, its first word and the word after its last.
type SpanScores<'a> = &'a dyn Fn(&str, usize, usize) -> f64;

#[derive(Debug)]
pub(super) struct Prepared {
    pub grammar: Grammar,
    file: RuleFile,
    /// For lattices, where the caller has named no file.
    pub lattice_file: Option<RuleFile>,
    pub encoding: Encoding,
    /// By symbol, what trees call it, if they show it.
    labels: Vec<Option<String>>,
    vocabulary: HashMap<String, u32>,
}

/// A sentence or a lattice, with the symbols over its words.
pub(super) struct LookedUp<'a> {
    pub prepared: &'a Prepared,
    pub file: &'a RuleFile,
    pub lattice: Lattice,
    /// In the order of the arcs.
    pub leaves: Vec<Leaf>,
    /// The arcs whose words no rule has.
    pub unknown: Vec<usize>,
    pub span_scores: Option<SpanScores<'a>>,
}

/// A symbol right over one arc's word.
#[derive(Clone, Copy)]
pub(super) struct Leaf {
    pub symbol: u32,
    pub rule: Option<u32>,
    pub arc: u32,
}

impl Prepared {
    pub fn new(grammar: Grammar, file: RuleFile) -> Result<Self> {
        grammar.validate()?;
        let (file, encoding) = file.encode(&grammar)?;
        let (labels, vocabulary) = (labels(&grammar), grammar.words.iter().cloned().zip(0..).collect());
        Ok(Self { grammar, file, lattice_file: None, encoding, labels, vocabulary })
    }

    /// Another grammar, with the same rule files.
    pub fn for_another(&self, grammar: Grammar) -> Result<Self> {
        Ok(Self { lattice_file: self.lattice_file.clone(), ..Self::new(grammar, self.file.clone())? })
    }

    pub fn look_up(&self, lattice: Lattice) -> Result<LookedUp<'_>> {
        let is_enough = lattice.is_sentence || self.file.takes_lattices;
        let Some(file) = Some(&self.file).filter(|_| is_enough).or(self.lattice_file.as_ref()) else {
            let name = self.file.rules.name();
            return Err(Error::usage(format_args!(
                "{name} takes no lattice: that needs `word(symbol, from, to, arc)`"
            )));
        };
        let (mut leaves, mut unknown) = (Vec::new(), Vec::new());
        for (index, arc) in (0..).zip(&lattice.arcs) {
            let word = self.find(&arc.word, arc.from as usize);
            let entries = word.map_or(&[][..], |word| &self.encoding.lexicon[word as usize]);
            leaves.extend(entries.iter().map(|&(symbol, rule)| Leaf { symbol, rule, arc: index }));
            if entries.is_empty() {
                unknown.push(index as usize);
            }
        }
        Ok(LookedUp { prepared: self, file, lattice, leaves, unknown, span_scores: None })
    }

    /// The grammar's own word, or else the class that stands for it.
    pub fn find(&self, word: &str, position: usize) -> Option<u32> {
        let look_up = |word: &str| self.vocabulary.get(word).copied();
        look_up(word).or_else(|| look_up(&escape(word))).or_else(|| {
            let classes =
                self.grammar.from_treebank.then(|| word_classes(word, position, |word| look_up(word).is_some()));
            classes?.iter().rev().find_map(|class| look_up(class))
        })
    }

    pub fn label(&self, symbol: u32) -> Option<&str> {
        self.labels.get(symbol as usize)?.as_deref()
    }
}

fn labels(grammar: &Grammar) -> Vec<Option<String>> {
    let label = |name: &String| if grammar.from_treebank { plain_label(name) } else { Some(name.clone()) };
    let mut labels: Vec<_> = grammar.symbols.iter().map(label).collect();
    let mut at_the_top = grammar.productions.iter().filter(|production| production.parent == grammar.start);
    if !at_the_top.all(|top| matches!(top.children[..], [Child::Symbol(only)] if labels[only as usize].is_some())) {
        labels[grammar.start as usize].get_or_insert_default();
    }
    labels
}
