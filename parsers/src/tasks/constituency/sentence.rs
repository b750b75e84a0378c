//! The questions that can be asked of one sentence.

use super::encoding::Table;
use super::parser::Parser;
use crate::formats::brackets::Tree;
use crate::{Error, ErrorKind, Result};
use hashbrown::HashSet;
use semichart::{ArrayMut, Count, Derivation, Engine, Input};
use std::collections::BTreeMap;

/// A log weight for a phrase: its label, its first word and the word after its last.
type SpanScores<'a> = &'a dyn Fn(&str, usize, usize) -> f64;

/// A sentence that a [`Parser`] has looked up. Scores are natural logarithms.
pub struct Sentence<'a> {
    pub(super) parser: &'a Parser,
    pub(super) words: Vec<String>,
    /// The positions of the words that no rule has.
    pub(super) unknown: Vec<usize>,
    pub(super) table: Table,
    pub(super) span_scores: Option<SpanScores<'a>>,
}

/// A tree with its score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parse {
    /// The tree, in the grammar's own rules, or in the treebank's own labels.
    pub tree: Tree,
    /// The log of the product of its rules' weights, plus its span scores.
    pub score: f64,
    /// A treebank grammar has no tree for the sentence, so this one, and its score, are a coarser grammar's.
    pub is_fallback: bool,
}

/// How likely a phrase is.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct SpanMarginal {
    /// Its label.
    pub label: String,
    /// Its first word, counted from 0.
    pub from: usize,
    /// The word after its last.
    pub to: usize,
    /// The expected number of such phrases: a probability, unless one tree can hold two.
    pub marginal: f64,
}

/// How often a rule is expected to be used.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RuleMarginal {
    /// The rule in NLTK's text, without its weight.
    pub rule: String,
    /// The expected number of its uses.
    pub marginal: f64,
}

impl<'a> Sentence<'a> {
    /// Adds `scores(label, from, to)` for every phrase of a tree, tags included. Minus infinity forbids the phrase.
    #[must_use]
    pub fn with_span_scores(self, scores: &'a dyn Fn(&str, usize, usize) -> f64) -> Self {
        Self { span_scores: Some(scores), ..self }
    }

    /// The best tree, if there is any.
    pub fn best(&self, engine: &mut Engine) -> Result<Option<Parse>> {
        let best = |sentence: &Sentence<'_>| {
            Ok(sentence.ask(|input| engine.best(&input))?.iter().map(|best| sentence.parse(best)).collect())
        };
        Ok(self.backing_off(best)?.pop())
    }

    /// Up to `k` different trees, the best first.
    pub fn k_best(&self, engine: &mut Engine, k: usize) -> Result<Vec<Parse>> {
        self.backing_off(|sentence| sentence.distinct_trees(engine, k))
    }

    /// Asks again under a coarser grammar if there is no tree, unless the caller's span scores may be the cause.
    fn backing_off(&self, mut trees: impl FnMut(&Sentence<'_>) -> Result<Vec<Parse>>) -> Result<Vec<Parse>> {
        let found = trees(self)?;
        let may_back_off = self.parser.grammar().from_treebank && self.unknown.is_empty() && self.span_scores.is_none();
        if !found.is_empty() || !may_back_off {
            return Ok(found);
        }
        let found = trees(&self.parser.coarser()?.sentence(&self.words)?)?;
        Ok(found.into_iter().map(|parse| Parse { is_fallback: true, ..parse }).collect())
    }

    fn distinct_trees(&self, engine: &mut Engine, k: usize) -> Result<Vec<Parse>> {
        // Derivations that differ only in a treebank grammar's refinements give the same tree.
        let mut asked = k;
        loop {
            let derivations = self.ask(|input| engine.k_best(&input, asked))?;
            let mut seen = HashSet::new();
            let parses = derivations.iter().map(|derivation| self.parse(derivation));
            let is_new = |parse: &Parse| !self.parser.grammar().from_treebank || seen.insert(parse.tree.clone());
            let parses: Vec<_> = parses.filter(is_new).take(k).collect();
            if parses.len() == k || derivations.len() < asked {
                return Ok(parses);
            }
            asked = asked.saturating_mul(4);
        }
    }

    /// Trees drawn in proportion to their weights. The same seed gives the same trees.
    pub fn samples(&self, engine: &mut Engine, count: usize, seed: u64) -> Result<Vec<Parse>> {
        Ok(self.ask(|input| engine.samples(&input, count, seed))?.iter().map(|sample| self.parse(sample)).collect())
    }

    /// The log of the total weight of all trees; minus infinity if there is none.
    pub fn log_z(&self, engine: &mut Engine) -> Result<f64> {
        self.ask(|input| engine.log_z(&input))
    }

    /// The entropy of the distribution over derivations, in nats, if there is any.
    pub fn entropy(&self, engine: &mut Engine) -> Result<Option<f64>> {
        self.ask(|input| engine.entropy(&input))
    }

    /// The exact number of derivations.
    pub fn count(&self, engine: &mut Engine) -> Result<Count> {
        self.ask(|input| engine.count(&input))
    }

    /// Every phrase that some tree has, ordered by `from`, `to` and label.
    pub fn span_marginals(&self, engine: &mut Engine) -> Result<Vec<SpanMarginal>> {
        let (span, positions) = (self.parser.predicate("span"), self.words.len() + 1);
        let shape = self.input().shape(span).unwrap_or_default();
        let size = shape.iter().fold(1usize, |size, &length| size.saturating_mul(length));
        let (needed, allowed) = (size.saturating_mul(size_of::<f64>()), engine.limits().memory);
        if needed > allowed {
            let (needed, allowed) = (needed >> 20, allowed >> 20);
            let cause = format!(
                "span marginals need {needed} MiB of memory, and the limit is {allowed} (--max-memory raises it)"
            );
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        let mut cells = vec![0.0; size];
        self.ask(|input| {
            let input = if self.span_scores.is_some() { input } else { input.zero("span") };
            engine.marginals_into(&input, &mut [(span, ArrayMut::new(&mut cells, &shape)?)])
        })?;
        let mut totals = BTreeMap::<_, f64>::new();
        for (symbol, spans) in (0..).zip(cells.chunks(positions * positions)) {
            let Some(label) = self.parser.label(symbol) else { continue };
            for (at, marginal) in spans.iter().enumerate().filter(|cell| *cell.1 > 0.0) {
                *totals.entry((at / positions, at % positions, label)).or_default() += marginal;
            }
        }
        let entry = |((from, to, label), marginal)| SpanMarginal { label: str::to_owned(label), from, to, marginal };
        Ok(totals.into_iter().map(entry).collect())
    }

    /// Every rule that some tree uses, in the grammar's order.
    pub fn rule_marginals(&self, engine: &mut Engine) -> Result<Vec<RuleMarginal>> {
        let mut totals = BTreeMap::<_, f64>::new();
        for (rule, count) in self.expected_counts(engine)?.1 {
            *totals.entry(rule as usize).or_default() += count;
        }
        let entry = |(rule, marginal)| RuleMarginal { rule: self.parser.grammar().rule_text(rule), marginal };
        Ok(totals.into_iter().map(entry).collect())
    }

    /// For a sentence with no parse, what to tell its author: the unknown words, or else the start symbol.
    pub fn why_no_parse(&self) -> String {
        const MOST_WORDS: usize = 5;
        let grammar = self.parser.grammar();
        let unknown = self.unknown.iter().take(MOST_WORDS).map(|&position| format!("`{}`", self.words[position]));
        match (self.unknown.len(), unknown.collect::<Vec<_>>().join(", ")) {
            (0, _) if grammar.from_treebank => "no rules of the grammar join these words".to_owned(),
            (0, _) => format!("the start symbol is {}, and it does not derive these words", grammar.start()),
            (1, word) => format!("the grammar does not have the word {word}"),
            (..=MOST_WORDS, words) => format!("the grammar does not have the words {words}"),
            (count, words) => format!("the grammar does not have the words {words} and {} more", count - MOST_WORDS),
        }
    }

    /// Log Z, and the expected uses of each rule. A lexical rule is listed once for each position.
    pub(super) fn expected_counts(&self, engine: &mut Engine) -> Result<(f64, Vec<(u32, f64)>)> {
        let mut cells: Vec<_> = self.tables().map(|table| vec![0.0; table.rules.len()]).collect();
        let log_z = self.ask(|input| {
            let mut targets = Vec::new();
            for (table, cells) in self.tables().zip(&mut cells) {
                targets.push((self.parser.predicate(table.name), ArrayMut::new(cells, &[table.rules.len()])?));
            }
            engine.marginals_into(&input, &mut targets)
        })?;
        let counts = self.tables().zip(cells).flat_map(|(table, cells)| table.rules.iter().zip(cells));
        Ok((log_z, counts.filter_map(|(&rule, count)| Some((rule?, count)).filter(|_| count > 0.0)).collect()))
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.parser.encoding.tables.iter().chain([&self.table])
    }

    fn input(&self) -> Input<'_> {
        let input = Input::new(&self.parser.rules).size("n", self.words.len());
        let input = self.parser.encoding.sets.iter().fold(input, |input, &(set, size)| input.size(set, size));
        self.tables().fold(input, |input, table| input.relation(table.name, &table.relation))
    }

    fn ask<T>(&self, question: impl FnOnce(Input<'_>) -> Result<T, semichart::Error>) -> Result<T> {
        let parser = self.parser;
        let scorer = self.span_scores.map(|scores| {
            move |span: &[u32]| {
                parser.label(span[0]).map_or(0.0, |label| scores(label, span[1] as usize, span[2] as usize))
            }
        });
        let answer = match &scorer {
            Some(scorer) => question(self.input().callback("span", scorer)),
            None => question(self.input()),
        };
        answer.map_err(|error| self.with_names(error))
    }

    /// The engine knows symbols by number; the grammar's author knows them by name.
    fn with_names(&self, error: semichart::Error) -> Error {
        let opening = match error {
            semichart::Error::Diverges { .. } => "phrase(",
            semichart::Error::BadScore { .. } => "span(",
            _ => return error.into(),
        };
        let name = |piece: &str| {
            let (number, rest) = piece.split_once(',')?;
            Some(format!("{},{rest}", self.parser.grammar().symbols.get(number.parse::<usize>().ok()?)?))
        };
        let message = error.to_string();
        let pieces = message.split(opening).map(|piece| name(piece).unwrap_or_else(|| piece.to_owned()));
        Error::new(pieces.collect::<Vec<_>>().join(opening))
    }

    fn parse(&self, derivation: &Derivation) -> Parse {
        Parse { tree: self.parser.tree(derivation, &self.words), score: derivation.score(), is_fallback: false }
    }
}
