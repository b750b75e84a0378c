//! A grammar made ready for the engine.

use super::grammar::{Finer, Grammar};
use super::language_model::{LanguageModel, NextWords, Prefix};
use super::latent::Passes;
use super::lexicalized::HeadModel;
use super::prepared::Prepared;
use super::rule_file::{Algorithm, RuleFile};
use crate::{Error, Result};
use semichart::{Engine, Rules};
use std::sync::OnceLock;

/// Parses sentences with one grammar. Threads can share it, each with an [`Engine`](semichart::Engine) of its own.
///
/// ```
/// use semichart::Engine;
/// use semichart_parsers::constituency::{Grammar, Parser};
///
/// let parser = Parser::new(Grammar::from_nltk("drinks", "L -> L 'or' L [0.25] | 'tea' [0.75]")?)?;
/// let (sentence, mut engine) = (parser.sentence(&["tea", "or", "tea"])?, Engine::new());
/// let best = sentence.best(&mut engine)?.expect("the sentence has a parse");
/// assert_eq!(best.tree.to_string(), "(L (L tea) or (L tea))");
///
/// // Weights may depend on the span.
/// let bonus = |_label: &str, from: usize, to: usize| if to - from == 3 { 2.0 } else { 0.0 };
/// let log_z = sentence.with_span_scores(&bonus).log_z(&mut engine)?;
/// assert!((log_z - best.score - 2.0).abs() < 1e-12);
/// # Ok::<(), semichart_parsers::Error>(())
/// ```
#[derive(Debug)]
pub struct Parser {
    pub(super) prepared: Prepared,
    pub(super) fine: Option<Fine>,
    // What few callers need is built when the first one asks.
    coarser: OnceLock<Result<Box<Prepared>>>,
    expanded: OnceLock<Result<Box<Prepared>>>,
    language_model: OnceLock<Box<LanguageModel>>,
}

/// The grammar's finer model, made ready.
#[derive(Debug)]
pub(super) enum Fine {
    Latent(Box<Passes>),
    Lexicalized(Box<HeadModel>),
}

impl Parser {
    /// A parser that runs `cky.rules` on sentences, and `lattice.rules` on lattices.
    pub fn new(grammar: Grammar) -> Result<Self> {
        let mut parser = Self::with_algorithm(grammar, Algorithm::default())?;
        parser.prepared.lattice_file = Some(RuleFile::built_in("lattice")?);
        Ok(parser)
    }

    /// A parser that runs either rule file. Their answers are the same.
    pub fn with_algorithm(grammar: Grammar, algorithm: Algorithm) -> Result<Self> {
        Self::with_rules(grammar, algorithm.rules()?)
    }

    /// A parser that runs any file with the relations of `cky.rules`, `earley.rules` or `lattice.rules`, and an item
    /// `phrase` whose first argument is the label. With a latent or lexicalized grammar, the file makes the coarse pass.
    pub fn with_rules(grammar: Grammar, rules: Rules) -> Result<Self> {
        let prepared = Prepared::new(grammar, RuleFile::new(rules)?)?;
        let grammar = &prepared.grammar;
        let fine = match &grammar.finer {
            None => None,
            Some(Finer::Latent(latent)) => Some(Fine::Latent(Box::new(Passes::new(grammar, latent)?))),
            Some(Finer::Lexicalized(heads)) => Some(Fine::Lexicalized(Box::new(HeadModel::new(grammar, heads)?))),
        };
        Ok(Self {
            prepared,
            fine,
            coarser: OnceLock::new(),
            expanded: OnceLock::new(),
            language_model: OnceLock::new(),
        })
    }

    /// The grammar that it runs.
    pub fn grammar(&self) -> &Grammar {
        &self.prepared.grammar
    }

    /// The prefix of no words. It is an error if the weights of all sentences have no finite sum.
    pub fn prefix(&self, engine: &mut Engine) -> Result<Prefix> {
        self.language_model(engine)?.empty_prefix(engine)
    }

    /// The prefix with one more word. Only the phrases that end with that word are computed.
    pub fn extend(&self, engine: &mut Engine, prefix: &Prefix, word: &str) -> Result<Prefix> {
        self.model_of(prefix)?.extend(engine, prefix, word, self.prepared.find(word, prefix.words().len()))
    }

    /// The distribution of the word after a prefix.
    pub fn next_words(&self, prefix: &Prefix) -> Result<NextWords> {
        self.model_of(prefix)?.next_words(prefix, &self.grammar().words)
    }

    fn model_of(&self, prefix: &Prefix) -> Result<&LanguageModel> {
        let own = self.language_model.get().map(Box::as_ref).filter(|model| model.has_made(prefix));
        own.ok_or_else(|| Error::new("the prefix was made by another parser"))
    }

    /// Its first caller's engine finds the totals. A failure is not remembered, since it may be an interrupt.
    pub(super) fn language_model(&self, engine: &mut Engine) -> Result<&LanguageModel> {
        if let Some(model) = self.language_model.get() {
            return Ok(model);
        }
        let model = LanguageModel::new(&self.expanded()?.grammar, engine)?;
        Ok(self.language_model.get_or_init(|| Box::new(model)))
    }

    /// What a treebank grammar backs off to.
    pub(super) fn coarser(&self) -> Result<&Prepared> {
        let coarser = self.coarser.get_or_init(|| self.prepared.for_another(self.grammar().coarser()).map(Box::new));
        coarser.as_deref().map_err(Error::clone)
    }

    /// The grammar with a nonterminal for each latent state, if it has any.
    pub(super) fn expanded(&self) -> Result<&Prepared> {
        let Some(Finer::Latent(latent)) = &self.grammar().finer else { return Ok(&self.prepared) };
        let expand = || self.prepared.for_another(latent.expand(self.grammar())).map(Box::new);
        self.expanded.get_or_init(expand).as_deref().map_err(Error::clone)
    }
}
