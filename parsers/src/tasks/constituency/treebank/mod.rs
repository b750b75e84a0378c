//! Grammars read off a treebank, with the refinements of Johnson (1998) and Klein and Manning (2003).

mod binarized;
mod classes;
mod heads;
mod lexicon;
mod names;
mod refine;

pub use heads::HeadRules;

pub(super) use binarized::{Below, Branch, binarize};
pub(super) use classes::word_classes;
pub(super) use names::{plain_label, plain_name};

use super::grammar::{Child, Grammar, GrammarBuilder};
use crate::formats::brackets::{Node, Tree};
use crate::{Error, Result};
use hashbrown::HashMap;
use lexicon::Lexicon;

/// A history of two or more siblings that is seen less often than this loses its oldest one.
const RAREST_HISTORY: usize = 10;

/// What stands for a word that training did not see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum UnknownWords {
    /// Nothing: a sentence that has one gets no parse, and the lexicon is not smoothed.
    None,
    /// One class, learned from rare words.
    Single,
    /// Classes by capitals, digits, hyphens and endings, learned from rare words.
    Shapes,
}

/// How a treebank's labels are refined. Parses show none of it. The default is the most accurate that we know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refinements {
    /// How many labels a phrase's symbol holds, from its own upward: 1 is plain, and 2 is parent annotation.
    pub vertical: usize,
    /// How many earlier siblings the next child depends on; `None` for all, which keeps rules whole.
    pub horizontal: Option<usize>,
    /// Annotate tags with their parents.
    pub tag_parents: bool,
    /// The labels of the phrases to annotate with the tag of their head word; `all` stands for every label.
    pub head_tags: Vec<String>,
    /// How heads are found.
    pub head_rules: HeadRules,
    /// Annotate phrases with their function tags, such as `SBJ`.
    pub function_tags: bool,
    /// Mark the phrases that have one child, and those whose children are all tags.
    pub shape_marks: bool,
    /// The model of unknown words.
    pub unknown_words: UnknownWords,
}

impl Default for Refinements {
    fn default() -> Self {
        Self {
            vertical: 2,
            horizontal: Some(1),
            tag_parents: true,
            head_tags: ["VP", "S"].map(String::from).into(),
            head_rules: HeadRules::default(),
            function_tags: false,
            shape_marks: true,
            unknown_words: UnknownWords::Shapes,
        }
    }
}

impl Refinements {
    /// None at all: the treebank's own rules and words.
    pub fn plain() -> Self {
        Self {
            vertical: 1,
            horizontal: None,
            tag_parents: false,
            head_tags: Vec::new(),
            head_rules: HeadRules::default(),
            function_tags: false,
            shape_marks: false,
            unknown_words: UnknownWords::None,
        }
    }
}

struct Trainer<'a> {
    refinements: &'a Refinements,
    grammar: GrammarBuilder,
    lexicon: Lexicon,
    /// How often each history of two or more siblings is seen, by the name of its symbol.
    histories: HashMap<String, usize>,
}

impl Grammar {
    /// Reads a probabilistic grammar off trees, by relative frequency. Empty elements are left out.
    pub fn train(trees: &[Tree], refinements: &Refinements) -> Result<Self> {
        if refinements.vertical == 0 {
            return Err(Error::usage("the vertical order counts the phrase itself, so it is at least 1"));
        }
        let refined = || {
            let trees = trees.iter().filter_map(Tree::without_empty_elements);
            trees.map(|tree| (refine::symbols(&tree, refinements), tree))
        };
        let (grammar, lexicon, histories) = Default::default();
        let mut trainer = Trainer { refinements, grammar, lexicon, histories };
        let start = trainer.grammar.symbols.id(names::START);
        if let Some(longest @ 2..) = refinements.horizontal {
            refined().for_each(|(symbols, tree)| trainer.count_histories(&tree, &symbols, longest));
        }
        refined().for_each(|(symbols, tree)| trainer.count_rules(&tree, &symbols, start));
        if trainer.grammar.productions.is_empty() {
            return Err(Error::new("there is no tree with a word in it to train on"));
        }
        trainer.lexicon.add_rules(refinements.unknown_words, &mut trainer.grammar);
        let mut grammar = trainer.grammar.finish(start, true);
        grammar.normalize();
        grammar.productions.sort_by_key(|production| production.parent);
        Ok(grammar)
    }
}

impl Trainer<'_> {
    fn count_histories(&mut self, tree: &Tree, symbols: &[String], longest: usize) {
        for phrase in tree.nodes() {
            let labels: Vec<_> = phrase.children().map(refine::plain).collect();
            for done in 1..labels.len().saturating_sub(1) {
                for length in 2..=longest.min(done) {
                    let name = names::rest_of(&symbols[phrase.index()], &labels[done - length..done]);
                    *self.histories.entry(name).or_default() += 1;
                }
            }
        }
    }

    fn count_rules(&mut self, tree: &Tree, symbols: &[String], start: u32) {
        let top = self.child(tree.root(), symbols);
        *self.grammar.weight(start, vec![top]) += 1.0;
        for node in tree.nodes().filter(|node| !node.is_word()) {
            let symbol = self.grammar.symbols.id(&symbols[node.index()]);
            match node.children().next().filter(|_| node.is_tag()) {
                Some(word) => self.lexicon.add(word.label(), word.span().start, node.label(), symbol),
                None => self.count_phrase(node, symbol, symbols),
            }
        }
    }

    /// Each child but the last two leads to a symbol for the rest of the phrase, which remembers the latest siblings.
    fn count_phrase(&mut self, phrase: Node<'_>, mut parent: u32, symbols: &[String]) {
        let labels: Vec<_> = phrase.children().map(refine::plain).collect();
        let children: Vec<_> = phrase.children().map(|child| self.child(child, symbols)).collect();
        let (early, last_two) = children.split_at(children.len().saturating_sub(2));
        for (index, &child) in early.iter().enumerate() {
            let rest = self.rest_of(&symbols[phrase.index()], &labels[..=index]);
            let rest = self.grammar.symbols.id(&rest);
            *self.grammar.weight(parent, vec![child, Child::Symbol(rest)]) += 1.0;
            parent = rest;
        }
        *self.grammar.weight(parent, last_two.to_vec()) += 1.0;
    }

    fn rest_of(&self, phrase: &str, done: &[&str]) -> String {
        let name = |length: usize| names::rest_of(phrase, &done[done.len().saturating_sub(length)..]);
        let Some(longest) = self.refinements.horizontal else { return name(done.len()) };
        let is_common = |name: &String| self.histories.get(name).is_some_and(|&count| count >= RAREST_HISTORY);
        (2..=longest.min(done.len())).rev().map(name).find(is_common).unwrap_or_else(|| name(longest.min(1)))
    }

    fn child(&mut self, node: Node<'_>, symbols: &[String]) -> Child {
        if node.is_word() {
            return Child::Word(self.grammar.words.id(node.label()));
        }
        Child::Symbol(self.grammar.symbols.id(&symbols[node.index()]))
    }
}
