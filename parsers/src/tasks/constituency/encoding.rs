//! A grammar as the relations of `cky.rules` or `earley.rules`.
//!
//! Each rule of the grammar has one tuple that carries its weight, and every other tuple weighs 1. So derivations
//! match the grammar's own one to one, and a rule's marginal is its tuple's.

use super::grammar::{Child, Grammar};
use crate::Result;
use hashbrown::HashMap;
use semichart::Relation;

/// The rule file that parses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Algorithm {
    /// `cky.rules`, bottom up over a binarized grammar. It runs on vector kernels.
    #[default]
    Cky,
    /// `earley.rules`, from left to right over the rules as written. It runs on the agenda.
    Earley,
}

/// A relation, and for each of its tuples the rule whose weight it carries.
#[derive(Debug)]
pub(super) struct Table {
    pub name: &'static str,
    pub relation: Relation,
    pub rules: Vec<Option<u32>>,
}

#[derive(Default)]
pub(super) struct TableBuilder<const ARITY: usize> {
    tuples: Vec<([u32; ARITY], Option<u32>)>,
}

impl<const ARITY: usize> TableBuilder<ARITY> {
    pub fn add(&mut self, tuple: [u32; ARITY], rule: Option<u32>) {
        self.tuples.push((tuple, rule));
    }

    pub fn finish(self, name: &'static str, grammar: &Grammar) -> Result<Table> {
        let weight = |rule: Option<u32>| rule.map_or(0.0, |rule| grammar.productions[rule as usize].weight.ln());
        let relation = Relation::new(ARITY, self.tuples.iter().map(|&(tuple, rule)| (tuple, weight(rule))))?;
        Ok(Table { name, relation, rules: self.tuples.iter().map(|tuple| tuple.1).collect() })
    }
}

#[derive(Debug)]
pub(super) struct Encoding {
    /// The size of each set. The grammar's symbols keep their numbers, and helpers come after them.
    pub sets: Vec<(&'static str, usize)>,
    /// All but `word`, which comes with each sentence.
    pub tables: Vec<Table>,
    /// By word, the symbols that stand right over it, each with its rule.
    pub lexicon: Vec<Vec<(u32, Option<u32>)>>,
}

struct Encoder<'a> {
    grammar: &'a Grammar,
    symbols: u32,
    lexicon: Vec<Vec<(u32, Option<u32>)>>,
    /// The helper that stands for a word beside other children.
    word_helpers: HashMap<u32, u32>,
}

/// A rule that is not lexical: its number, its parent and its children.
type Phrasal = (u32, u32, Vec<u32>);

impl Encoding {
    pub fn new(grammar: &Grammar, algorithm: Algorithm) -> Result<Self> {
        let (symbols, lexicon) = (grammar.symbols.len() as u32, vec![Vec::new(); grammar.words.len()]);
        let mut encoder = Encoder { grammar, symbols, lexicon, word_helpers: HashMap::new() };
        let rules = encoder.take_out_words();
        let mut sets = Vec::new();
        let mut tables = match algorithm {
            Algorithm::Cky => encoder.binarize(&rules)?,
            Algorithm::Earley => {
                sets.push(("Dot", rules.iter().map(|rule| rule.2.len() + 1).sum()));
                encoder.dot(&rules)?
            }
        };
        sets.push(("Symbol", encoder.symbols as usize));
        tables.push(TableBuilder { tuples: vec![([grammar.start], None)] }.finish("start", grammar)?);
        Ok(Self { sets, tables, lexicon: encoder.lexicon })
    }
}

impl Encoder<'_> {
    fn take_out_words(&mut self) -> Vec<Phrasal> {
        let mut rules = Vec::new();
        for (rule, production) in (0..).zip(&self.grammar.productions).filter(|rule| rule.1.weight > 0.0) {
            match production.children[..] {
                [Child::Word(word)] => self.lexicon[word as usize].push((production.parent, Some(rule))),
                _ => {
                    let children = production.children.iter().map(|&child| self.symbol(child)).collect();
                    rules.push((rule, production.parent, children));
                }
            }
        }
        rules
    }

    fn symbol(&mut self, child: Child) -> u32 {
        match child {
            Child::Symbol(symbol) => symbol,
            Child::Word(word) => *self.word_helpers.entry(word).or_insert_with(|| {
                self.lexicon[word as usize].push((self.symbols, None));
                self.symbols += 1;
                self.symbols - 1
            }),
        }
    }

    /// `A -> B C D` becomes `A -> B [C D]`. Rules that end alike share their helpers, each of which has one rule.
    fn binarize(&mut self, rules: &[Phrasal]) -> Result<Vec<Table>> {
        let (mut empty, mut unary) = (TableBuilder::default(), TableBuilder::default());
        let (mut binary, mut helpers) = (TableBuilder::default(), HashMap::new());
        for &(rule, parent, ref children) in rules {
            match children[..] {
                [] => empty.add([parent], Some(rule)),
                [child] => unary.add([parent, child], Some(rule)),
                [first, ref middle @ .., last] => {
                    let rest = middle.iter().rfold(last, |right, &left| {
                        *helpers.entry((left, right)).or_insert_with(|| {
                            binary.add([self.symbols, left, right], None);
                            self.symbols += 1;
                            self.symbols - 1
                        })
                    });
                    binary.add([parent, first, rest], Some(rule));
                }
            }
        }
        let grammar = self.grammar;
        Ok(vec![empty.finish("empty", grammar)?, unary.finish("unary", grammar)?, binary.finish("binary", grammar)?])
    }

    fn dot(&self, rules: &[Phrasal]) -> Result<Vec<Table>> {
        let (mut first, mut last) = (TableBuilder::default(), TableBuilder::default());
        let (mut next, mut dot) = (TableBuilder::default(), 0);
        for &(rule, parent, ref children) in rules {
            first.add([parent, dot], Some(rule));
            for &child in children {
                next.add([dot, child, dot + 1], None);
                dot += 1;
            }
            last.add([dot, parent], None);
            dot += 1;
        }
        let grammar = self.grammar;
        Ok(vec![first.finish("production", grammar)?, next.finish("next", grammar)?, last.finish("last", grammar)?])
    }
}
