//! A grammar from rules that a program lists.

use super::grammar::{Child, Grammar, GrammarBuilder};
use crate::{Error, Result};

/// One symbol on the right of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol<'a> {
    /// A nonterminal, by its name.
    Phrase(&'a str),
    /// A terminal.
    Word(&'a str),
}

impl Grammar {
    /// From each rule's left side, right side and weight. Names may hold any character; repeated rules add up.
    ///
    /// ```
    /// use semichart_parsers::constituency::{Grammar, Symbol};
    ///
    /// let rules = [("S", vec![Symbol::Word("x"), Symbol::Phrase("S")], 0.5), ("S", vec![], 0.5)];
    /// assert_eq!(Grammar::from_rules("S", rules)?.rule_count(), 2);
    /// # Ok::<(), semichart_parsers::Error>(())
    /// ```
    pub fn from_rules<'a>(
        start: &str,
        rules: impl IntoIterator<Item = (&'a str, Vec<Symbol<'a>>, f64)>,
    ) -> Result<Self> {
        let mut builder = GrammarBuilder::default();
        for (name, symbols, weight) in rules {
            if !(0.0..f64::INFINITY).contains(&weight) {
                let cause = format!("a rule for `{name}` has the weight {weight}; a weight is finite and not negative");
                return Err(Error::new(cause));
            }
            let parent = builder.symbols.id(name);
            let child = |symbol| match symbol {
                Symbol::Phrase(name) => Child::Symbol(builder.symbols.id(name)),
                Symbol::Word(word) => Child::Word(builder.words.id(word)),
            };
            let children = symbols.into_iter().map(child).collect();
            let total = builder.weight(parent, children);
            *total = (*total + weight).min(f64::MAX);
        }
        builder.finish(0, false).with_start(start)
    }
}
