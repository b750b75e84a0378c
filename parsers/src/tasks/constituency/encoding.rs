//! A grammar as input relations: binarized, or as dotted rules.
//!
//! Each rule of the grammar has one tuple that carries its weight, and every other tuple weighs 1. So derivations
//! match the grammar's own one to one, and a rule's marginal is its tuple's.

use super::grammar::{Child, Grammar};
use crate::Result;
use hashbrown::HashMap;
use semichart::Relation;

/// How a file takes the rules of a grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// As `binary`, `unary` and `empty`.
    Binarized,
    /// As `production`, `next` and `last`.
    Dotted,
    /// The same, but all parents start at one dot. That is right only where nothing is predicted by its parent.
    SharedDots,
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
        let relation = Relation::new(ARITY, self.tuples.iter().map(|&(tuple, rule)| (tuple, grammar.score(rule))))?;
        Ok(Table { name, relation, rules: self.tuples.iter().map(|tuple| tuple.1).collect() })
    }
}

#[derive(Debug)]
pub(super) struct Encoding {
    /// The grammar's symbols keep their numbers, and helpers come after them.
    pub symbols: usize,
    pub dots: usize,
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
    pub fn new(grammar: &Grammar, form: Form) -> Result<Self> {
        let (symbols, lexicon) = (grammar.symbols.len() as u32, vec![Vec::new(); grammar.words.len()]);
        let mut encoder = Encoder { grammar, symbols, lexicon, word_helpers: HashMap::new() };
        let rules = encoder.take_out_words();
        let (mut tables, dots) = match form {
            Form::Binarized => (encoder.binarize(&rules)?, 0),
            Form::Dotted => encoder.dot(&rules, None)?,
            Form::SharedDots => encoder.dot(&rules, Some(grammar.start))?,
        };
        tables.push(TableBuilder { tuples: vec![([grammar.start], None)] }.finish("start", grammar)?);
        Ok(Self { symbols: encoder.symbols as usize, dots, tables, lexicon: encoder.lexicon })
    }

    /// The tuples of one relation, with their log weights.
    pub fn tuples(&self, name: &str) -> impl Iterator<Item = (&[u32], f64)> {
        self.tables.iter().filter(move |table| table.name == name).flat_map(|table| table.relation.tuples())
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

    /// The rules of one parent share their dots for as long as they begin alike, and all end in one dot. So a rule's
    /// weight is on its last step. With an `opener`, the rules of all parents start at its dot.
    fn dot(&self, rules: &[Phrasal], opener: Option<u32>) -> Result<(Vec<Table>, usize)> {
        let (mut first, mut next, mut last) =
            (TableBuilder::default(), TableBuilder::default(), TableBuilder::default());
        let mut dots = HashMap::new();
        let mut dot = |place: Dot| {
            let fresh = dots.len() as u32;
            *dots.entry(place).or_insert_with(|| {
                match place {
                    Dot::First(parent) => first.add([parent, fresh], None),
                    Dot::After(before, child) => next.add([before, child, fresh], None),
                    Dot::Last(parent) => last.add([fresh, parent], None),
                }
                fresh
            })
        };
        let mut ends = Vec::new();
        for &(rule, parent, ref children) in rules {
            let early = &children[..children.len().saturating_sub(1)];
            let before = early
                .iter()
                .fold(dot(Dot::First(opener.unwrap_or(parent))), |before, &child| dot(Dot::After(before, child)));
            ends.push((rule, parent, before, children.last().map(|&child| (child, dot(Dot::Last(parent))))));
        }
        for (rule, parent, before, step) in ends {
            match step {
                Some((child, end)) => next.add([before, child, end], Some(rule)),
                None => last.add([before, parent], Some(rule)),
            }
        }
        let grammar = self.grammar;
        let tables =
            [first.finish("production", grammar)?, next.finish("next", grammar)?, last.finish("last", grammar)?];
        Ok((tables.into(), dots.len()))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Dot {
    /// Of a parent's rules.
    First(u32),
    Last(u32),
    /// An earlier dot, and the child after it.
    After(u32, u32),
}
