//! A grammar made ready for the engine.

use super::encoding::{Algorithm, Encoding, TableBuilder};
use super::grammar::{Child, Grammar};
use super::sentence::Sentence;
use super::treebank::{plain_label, word_classes};
use crate::formats::brackets::{Tree, TreeBuilder, escape};
use crate::{Error, Result, files};
use hashbrown::HashMap;
use semichart::{Derivation, Predicate, PredicateId, Rules};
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
    grammar: Grammar,
    pub(super) rules: Rules,
    pub(super) encoding: Encoding,
    /// By symbol, what trees call it, if they show it.
    labels: Vec<Option<String>>,
    vocabulary: HashMap<String, u32>,
    coarser: OnceLock<Result<Box<Parser>>>,
}

impl Parser {
    /// A parser that runs `cky.rules`.
    pub fn new(grammar: Grammar) -> Result<Self> {
        Self::with_algorithm(grammar, Algorithm::Cky)
    }

    /// A parser that runs either rule file. Their answers are the same.
    pub fn with_algorithm(grammar: Grammar, algorithm: Algorithm) -> Result<Self> {
        grammar.validate()?;
        let name = match algorithm {
            Algorithm::Cky => "cky",
            Algorithm::Earley => "earley",
        };
        Ok(Self {
            rules: files::load_rules(name, &[])?,
            encoding: Encoding::new(&grammar, algorithm)?,
            labels: labels(&grammar),
            vocabulary: grammar.words.iter().cloned().zip(0..).collect(),
            grammar,
            coarser: OnceLock::new(),
        })
    }

    /// The grammar that it runs.
    pub fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    /// Looks the words up. A word that the grammar lacks is no error: the sentence then has no parse.
    pub fn sentence(&self, words: &[impl AsRef<str>]) -> Result<Sentence<'_>> {
        let (mut table, mut unknown) = (TableBuilder::default(), Vec::new());
        for (position, word) in words.iter().map(AsRef::as_ref).enumerate() {
            if word.is_empty() {
                return Err(Error::new(format_args!("word {} is empty", position + 1)));
            }
            let entries = self.find(word, position).map_or(&[][..], |word| &self.encoding.lexicon[word as usize]);
            entries.iter().for_each(|&(symbol, rule)| table.add([symbol, position as u32], rule));
            if entries.is_empty() {
                unknown.push(position);
            }
        }
        let words = words.iter().map(|word| word.as_ref().to_owned()).collect();
        Ok(Sentence { parser: self, words, unknown, table: table.finish("word", &self.grammar)?, span_scores: None })
    }

    /// The parser that a treebank grammar backs off to.
    pub(super) fn coarser(&self) -> Result<&Self> {
        let coarser = self.coarser.get_or_init(|| Self::new(self.grammar.coarser()).map(Box::new));
        coarser.as_deref().map_err(Error::clone)
    }

    fn find(&self, word: &str, position: usize) -> Option<u32> {
        let look_up = |word: &str| self.vocabulary.get(word).copied();
        look_up(word).or_else(|| look_up(&escape(word))).or_else(|| {
            let classes =
                self.grammar.from_treebank.then(|| word_classes(word, position, |word| look_up(word).is_some()));
            classes?.iter().rev().find_map(|class| look_up(class))
        })
    }

    pub(super) fn label(&self, symbol: u32) -> Option<&str> {
        self.labels.get(symbol as usize)?.as_deref()
    }

    pub(super) fn predicate(&self, name: &str) -> PredicateId {
        self.rules.predicate(name).map(Predicate::id).expect("both built-in rule files declare it")
    }

    /// The derivation in the grammar's own rules: helpers and refinements leave no trace.
    pub(super) fn tree(&self, derivation: &Derivation, words: &[String]) -> Tree {
        let (phrase, word) = (self.predicate("phrase"), self.predicate("word"));
        let mut builder = TreeBuilder::default();
        // `None` closes a phrase.
        let mut pending = vec![Some(derivation.root())];
        while let Some(task) = pending.pop() {
            let Some(step) = task else {
                match builder.close() {
                    Some(tree) => return tree,
                    None => continue,
                }
            };
            let item = Some(step.item()).filter(|item| item.predicate == phrase);
            if let Some(label) = item.and_then(|item| self.label(item.arguments[0])) {
                builder.open(label);
                pending.push(None);
            }
            for part in step.parts().filter(|part| part.predicate == word) {
                builder.word(&words[part.arguments[1] as usize]);
            }
            pending.extend(step.children().rev().map(Some));
        }
        unreachable!("the start symbol, or else its only child, has a label")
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
