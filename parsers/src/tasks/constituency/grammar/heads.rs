//! The counts of a lexicalized grammar, as they are stored.

use super::Grammar;
use serde::{Deserialize, Serialize};

/// A word with its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Head {
    pub tag: u32,
    pub word: u32,
}

/// One use of a rule over phrases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Event {
    pub rule: u32,
    pub head: Head,
    /// The child that is not the head: whether it is on the right, and its own head.
    pub dependent: Option<(bool, Head)>,
}

/// What the treebank shows, each with its count. A parser makes its estimates from these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lexicalized(pub Vec<(Event, u32)>);

impl Lexicalized {
    /// Whether stored events are of this grammar's rules and tags.
    pub fn fits(&self, grammar: &Grammar) -> bool {
        self.0.iter().all(|(event, count)| {
            let children = grammar.productions.get(event.rule as usize).map(|rule| rule.symbols().count());
            let mut heads = event.dependent.iter().map(|dependent| dependent.1).chain([event.head]);
            children == Some(1 + usize::from(event.dependent.is_some()))
                && *count > 0
                && heads.all(|head| {
                    (head.tag as usize) < grammar.symbols.len() && (head.word as usize) < grammar.words.len()
                })
        })
    }
}
