//! The questions that can be asked of one sentence.

use super::language_model::Surprisals;
use super::parser::{Fine, Parser};
use super::prepared::{LookedUp, Prepared};
use super::problem::{Parse, Problem};
use crate::formats::lattice::Lattice;
use crate::learn::Pruning;
use crate::{Error, Result};
use semichart::{Count, Engine};
use std::collections::BTreeMap;

/// A sentence or a lattice that a [`Parser`] has looked up. Scores are natural logarithms.
///
/// With a latent grammar, trees and span marginals come from pruned passes, and the other answers from the first grammar
/// of the product, exactly. With a lexicalized grammar, all answers are over the phrases that its coarse pass keeps.
pub struct Sentence<'a> {
    parser: &'a Parser,
    input: LookedUp<'a>,
}

/// How likely a phrase is.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct SpanMarginal {
    /// Its label.
    pub label: String,
    /// Its first word, counted from 0; in a lattice, its first state.
    pub from: usize,
    /// The word after its last; in a lattice, its last state.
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

impl Parser {
    /// Looks the words up. A word that the grammar lacks is no error: the sentence then has no parse.
    pub fn sentence(&self, words: &[impl AsRef<str>]) -> Result<Sentence<'_>> {
        match words.iter().position(|word| word.as_ref().is_empty()) {
            Some(position) => Err(Error::new(format_args!("word {} is empty", position + 1))),
            None => Ok(Sentence { parser: self, input: self.prepared.look_up(Lattice::of_words(words))? }),
        }
    }

    /// Looks up the words of a lattice. A derivation is then a path with a tree, and weighs the product of their weights.
    pub fn lattice(&self, lattice: &Lattice) -> Result<Sentence<'_>> {
        Ok(Sentence { parser: self, input: self.prepared.look_up(lattice.clone())? })
    }
}

impl<'a> Sentence<'a> {
    /// Adds `scores(label, from, to)` for every phrase of a tree, tags included. Minus infinity forbids the phrase.
    #[must_use]
    pub fn with_span_scores(self, scores: &'a dyn Fn(&str, usize, usize) -> f64) -> Self {
        Self { input: LookedUp { span_scores: Some(scores), ..self.input }, ..self }
    }

    /// The best tree, if there is any.
    pub fn best(&self, engine: &mut Engine) -> Result<Option<Parse>> {
        Ok(self.k_best(engine, 1)?.pop())
    }

    /// Up to `k` different trees, the best first.
    ///
    /// A treebank grammar that has none backs off to a coarser one, unless span scores or unknown words may be the cause.
    pub fn k_best(&self, engine: &mut Engine, k: usize) -> Result<Vec<Parse>> {
        let found = match &self.parser.fine {
            Some(Fine::Latent(passes)) => passes.trees(&self.input, engine, k)?,
            _ => self.solve(engine, |problem, engine| problem.trees(engine, k))?,
        };
        // A lattice may have a path without its unknown words.
        let has_tags = self.input.unknown.is_empty() || !self.input.lattice.is_sentence;
        let may_back_off = self.parser.grammar().from_treebank && has_tags && self.input.span_scores.is_none();
        if !found.is_empty() || !may_back_off {
            return Ok(found);
        }
        let found = self.under(self.parser.coarser()?)?.plain()?.trees(engine, k)?;
        Ok(found.into_iter().map(|parse| Parse { is_fallback: true, ..parse }).collect())
    }

    /// Trees drawn in proportion to their weights. The same seed gives the same trees.
    pub fn samples(&self, engine: &mut Engine, count: usize, seed: u64) -> Result<Vec<Parse>> {
        self.solve(engine, |problem, engine| {
            let samples = problem.ask(|input| engine.samples(&input, count, seed))?;
            Ok(samples.iter().map(|sample| problem.parse(sample)).collect())
        })
    }

    /// The log of the total weight of all trees; minus infinity if there is none.
    pub fn log_z(&self, engine: &mut Engine) -> Result<f64> {
        self.solve(engine, |problem, engine| problem.ask(|input| engine.log_z(&input)))
    }

    /// The entropy of the distribution over derivations, in nats, if there is any.
    pub fn entropy(&self, engine: &mut Engine) -> Result<Option<f64>> {
        self.solve(engine, |problem, engine| problem.ask(|input| engine.entropy(&input)))
    }

    /// The exact number of derivations.
    pub fn count(&self, engine: &mut Engine) -> Result<Count> {
        self.solve(engine, |problem, engine| problem.ask(|input| engine.count(&input)))
    }

    /// Every phrase that some tree has, ordered by `from`, `to` and label.
    pub fn span_marginals(&self, engine: &mut Engine) -> Result<Vec<SpanMarginal>> {
        let spans: Vec<([u32; 3], f64)> = match &self.parser.fine {
            Some(Fine::Latent(passes)) => passes.spans(&self.input, engine)?,
            _ => {
                let mask = self.solve(engine, |problem, engine| problem.spans(engine, Pruning::new(0.0)))?;
                mask.parts().map(|(span, marginal)| ([span[0], span[1], span[2]], marginal)).collect()
            }
        };
        let (states, mut totals) = (self.input.lattice.states(), BTreeMap::<_, f64>::new());
        for ([symbol, from, to], marginal) in spans.into_iter().filter(|span| span.1 > 0.0) {
            let Some(label) = self.parser.prepared.label(symbol) else { continue };
            *totals.entry((states[from as usize], states[to as usize], label)).or_default() += marginal;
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
        let grammar = &self.parser.expanded()?.grammar;
        Ok(totals
            .into_iter()
            .map(|(rule, marginal)| RuleMarginal { rule: grammar.rule_text(rule), marginal })
            .collect())
    }

    /// How unexpected each word is. It is exact, and takes one pass.
    pub fn surprisals(&self, engine: &mut Engine) -> Result<Surprisals> {
        let LookedUp { prepared, lattice, span_scores, .. } = &self.input;
        if !lattice.is_sentence || span_scores.is_some() {
            return Err(Error::usage("surprisals are for a sentence, without span scores, and not for a lattice"));
        }
        let words: Vec<_> = lattice.arcs.iter().map(|arc| prepared.find(&arc.word, arc.from as usize)).collect();
        self.parser.language_model(engine)?.surprisals(engine, &words)
    }

    /// For a sentence with no parse, what to tell its author: the unknown words, or else the start symbol.
    pub fn why_no_parse(&self) -> String {
        const MOST_WORDS: usize = 5;
        let grammar = self.parser.grammar();
        let unknown =
            self.input.unknown.iter().take(MOST_WORDS).map(|&arc| format!("`{}`", self.input.lattice.arcs[arc].word));
        match (self.input.unknown.len(), unknown.collect::<Vec<_>>().join(", ")) {
            (0, _) if grammar.from_treebank => "no rules of the grammar join these words".to_owned(),
            (0, _) => format!("the start symbol is {}, and it does not derive these words", grammar.start()),
            (1, word) => format!("the grammar does not have the word {word}"),
            (..=MOST_WORDS, words) => format!("the grammar does not have the words {words}"),
            (count, words) => format!("the grammar does not have the words {words} and {} more", count - MOST_WORDS),
        }
    }

    /// Log Z, and the expected uses of each rule. A lexical rule is listed once for each position.
    pub(super) fn expected_counts(&self, engine: &mut Engine) -> Result<(f64, Vec<(u32, f64)>)> {
        self.solve(engine, |problem, engine| problem.expected_counts(engine))
    }

    /// The same words, looked up in another grammar.
    fn under(&self, other: &'a Prepared) -> Result<LookedUp<'a>> {
        Ok(LookedUp { span_scores: self.input.span_scores, ..other.look_up(self.input.lattice.clone())? })
    }

    /// Puts a question to the rule file that holds the whole model.
    fn solve<T>(
        &self,
        engine: &mut Engine,
        question: impl FnOnce(&Problem<'_>, &mut Engine) -> Result<T>,
    ) -> Result<T> {
        match &self.parser.fine {
            None => question(&self.input.plain()?, engine),
            Some(Fine::Latent(_)) => question(&self.under(self.parser.expanded()?)?.plain()?, engine),
            Some(Fine::Lexicalized(model)) => question(&model.problem(&self.input, engine)?, engine),
        }
    }
}
