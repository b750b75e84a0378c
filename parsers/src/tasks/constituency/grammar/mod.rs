//! A weighted context-free grammar, in its author's own rules.

mod heads;
mod latent;
mod states;

pub(super) use heads::{Event, Head, Lexicalized};
pub(super) use latent::Latent;
pub(super) use states::{States, add};

use crate::{Error, Result, learn};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// One symbol on the right of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Child {
    Symbol(u32),
    Word(u32),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Production {
    pub parent: u32,
    pub children: Vec<Child>,
    /// Finite and not negative; not a logarithm.
    pub weight: f64,
}

impl Production {
    /// Whether it has one word, or one or two nonterminals.
    fn is_normal(&self) -> bool {
        matches!(self.children[..], [_] | [Child::Symbol(_), Child::Symbol(_)])
    }

    /// The nonterminals among its children.
    pub fn symbols(&self) -> impl Iterator<Item = u32> {
        self.children.iter().filter_map(|&child| if let Child::Symbol(symbol) = child { Some(symbol) } else { None })
    }
}

/// A weighted context-free grammar. Its rules may be long, unary, cyclic or empty, with words beside nonterminals.
///
/// It comes from [NLTK's text](Self::from_nltk) or [a treebank](Self::train), and a [`Parser`](super::Parser) runs it.
/// A [latent](Self::train_latent) or [lexicalized](Self::train_lexicalized) grammar is a plain one with a finer model on top.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grammar {
    pub(super) symbols: Vec<String>,
    pub(super) words: Vec<String>,
    /// No two have the same parent and children.
    pub(super) productions: Vec<Production>,
    pub(super) start: u32,
    /// Its symbols spell refinements, which trees leave out, and some of its words stand for unknown ones.
    pub(super) from_treebank: bool,
    #[serde(default)]
    pub(super) finer: Option<Finer>,
    #[serde(skip)]
    pub(super) remarks: Remarks,
}

/// A model that parses after the grammar's own rules have pruned the chart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Finer {
    Latent(Latent),
    Lexicalized(Lexicalized),
}

/// What is known of how a grammar was written. It is not stored, and makes no two grammars differ.
#[derive(Clone, Debug, Default)]
pub(super) struct Remarks {
    pub warnings: Vec<String>,
    pub lacks_weights: bool,
}

impl PartialEq for Remarks {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Grammar {
    /// The number of rules. Each alternative is one.
    pub fn rule_count(&self) -> usize {
        self.productions.len()
    }

    /// The number of nonterminals.
    pub fn symbol_count(&self) -> usize {
        self.symbols.len()
    }

    /// Whether it has latent states, which [`rule_count`](Self::rule_count) and [`symbol_count`](Self::symbol_count) leave out.
    pub fn is_latent(&self) -> bool {
        matches!(self.finer, Some(Finer::Latent(_)))
    }

    /// Whether its weights depend on head words.
    pub fn is_lexicalized(&self) -> bool {
        matches!(self.finer, Some(Finer::Lexicalized(_)))
    }

    /// The nonterminal at the top of every tree.
    pub fn start(&self) -> &str {
        &self.symbols[self.start as usize]
    }

    /// The same rules with another start symbol.
    pub fn with_start(mut self, symbol: &str) -> Result<Self> {
        if self.finer.is_some() && symbol != self.start() {
            return Err(Error::new("a latent or lexicalized grammar keeps the start that it was trained with"));
        }
        let has_rules = |production: &&Production| self.symbols[production.parent as usize] == symbol;
        match self.productions.iter().find(has_rules) {
            Some(production) => self.start = production.parent,
            None => return Err(Error::new(format_args!("the start symbol `{symbol}` has no rule"))),
        }
        Ok(self)
    }

    /// The same rules, each with the weight 1. Their text is that of a plain CFG.
    #[must_use]
    pub fn without_weights(mut self) -> Self {
        self.productions.iter_mut().for_each(|production| production.weight = 1.0);
        (self.finer, self.remarks.lacks_weights) = (None, true);
        self
    }

    /// What looked like a slip in the grammar's text, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.remarks.warnings
    }

    /// Checks what decoding stored bytes cannot.
    pub(super) fn validate(&self) -> Result<()> {
        let is_known = |child: &Child| match *child {
            Child::Symbol(symbol) => (symbol as usize) < self.symbols.len(),
            Child::Word(word) => (word as usize) < self.words.len(),
        };
        let is_sound = |production: &Production| {
            (0.0..f64::INFINITY).contains(&production.weight)
                && is_known(&Child::Symbol(production.parent))
                && production.children.iter().all(is_known)
        };
        let fits = |finer: &Finer| match finer {
            _ if !self.productions.iter().all(Production::is_normal) => false,
            Finer::Latent(latent) => latent.fits(self),
            Finer::Lexicalized(heads) => heads.fits(self),
        };
        if is_known(&Child::Symbol(self.start)) && self.productions.iter().all(is_sound) && self.finer.iter().all(fits)
        {
            return Ok(());
        }
        Err(Error::new("the grammar is damaged: a rule has an unknown symbol or an impossible weight"))
    }

    /// The engine's messages know symbols by number; the grammar's author knows them by name.
    pub(super) fn with_names(&self, error: Error) -> Error {
        let name = |piece: &str| {
            let (number, rest) = piece.split_once(',')?;
            Some(format!("{},{rest}", self.symbols.get(number.parse::<usize>().ok()?)?))
        };
        let rename = |message: String, opening: &str| {
            let pieces = message.split(opening).map(|piece| name(piece).unwrap_or_else(|| piece.to_owned()));
            pieces.collect::<Vec<_>>().join(opening)
        };
        Error::of_kind(error.kind(), ["phrase(", "span(", "wanted("].into_iter().fold(error.to_string(), rename))
    }

    /// The log weight of a rule; 0 for none.
    pub(super) fn score(&self, rule: Option<u32>) -> f64 {
        rule.map_or(0.0, |rule| self.productions[rule as usize].weight.ln())
    }

    /// Makes each rule's weight its share of its parent's `counts`. A parent with no count keeps its weights.
    pub(super) fn set_relative_frequencies(&mut self, counts: &[f64]) {
        let mut weights: Vec<f64> = self.productions.iter().map(|production| production.weight).collect();
        learn::normalize(counts, |rule| self.productions[rule].parent as usize, 0.0, &mut weights);
        self.productions.iter_mut().zip(weights).for_each(|(production, weight)| production.weight = weight);
    }

    /// Whether the weights of each parent's rules sum to 1.
    pub(super) fn is_normalized(&self) -> bool {
        let mut totals = HashMap::<u32, f64>::new();
        self.productions.iter().for_each(|rule| *totals.entry(rule.parent).or_default() += rule.weight);
        totals.values().all(|total| (total - 1.0).abs() < 1e-11)
    }

    /// Scales the weights of each parent's rules to sum to 1.
    pub(super) fn normalize(&mut self) {
        let weights: Vec<f64> = self.productions.iter().map(|production| production.weight).collect();
        self.set_relative_frequencies(&weights);
    }
}

/// Numbers names in the order that they are first met.
#[derive(Debug, Default)]
pub(super) struct Names {
    names: Vec<String>,
    ids: HashMap<String, u32>,
}

impl Names {
    pub fn id(&mut self, name: &str) -> u32 {
        *self.ids.entry_ref(name).or_insert_with(|| {
            self.names.push(name.to_owned());
            self.names.len() as u32 - 1
        })
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.ids.get(name).copied()
    }

    pub fn name(&self, id: u32) -> &str {
        &self.names[id as usize]
    }

    pub fn len(&self) -> usize {
        self.names.len()
    }
}

#[derive(Debug, Default)]
pub(super) struct GrammarBuilder {
    pub symbols: Names,
    pub words: Names,
    pub productions: Vec<Production>,
    places: HashMap<(u32, Vec<Child>), usize>,
}

impl GrammarBuilder {
    /// A rule's weight, which is 0 until it is set.
    pub fn weight(&mut self, parent: u32, children: Vec<Child>) -> &mut f64 {
        let rule = self.rule(parent, children);
        &mut self.productions[rule].weight
    }

    /// A rule's number.
    pub fn rule(&mut self, parent: u32, children: Vec<Child>) -> usize {
        *self.places.entry((parent, children)).or_insert_with_key(|(parent, children)| {
            self.productions.push(Production { parent: *parent, children: children.clone(), weight: 0.0 });
            self.productions.len() - 1
        })
    }

    pub fn finish(self, start: u32, from_treebank: bool) -> Grammar {
        let (symbols, words) = (self.symbols.names, self.words.names);
        Grammar {
            symbols,
            words,
            productions: self.productions,
            start,
            from_treebank,
            finer: None,
            remarks: Remarks::default(),
        }
    }
}
