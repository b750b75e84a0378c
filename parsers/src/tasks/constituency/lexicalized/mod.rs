//! A grammar with head words, as `lexicalized.rules` runs it.
//!
//! A rule depends on its phrase's head, and a dependent's tag and word on the head that it attaches to.

mod estimates;
mod model;

pub(super) use model::HeadModel;

use super::grammar::{Event, Finer, Grammar, Head, Lexicalized};
use super::treebank::{Below, HeadRules, Refinements, binarize};
use crate::Result;
use crate::formats::brackets::Tree;

impl Grammar {
    /// Reads a grammar with head words off trees. A plain grammar, read off the same trees, prunes its chart.
    pub fn train_lexicalized(trees: &[Tree], head_rules: &HeadRules) -> Result<Self> {
        let refinements = Refinements { head_tags: Vec::new(), tag_parents: false, ..Refinements::default() };
        let (grammar, trees) = binarize(trees, &refinements, |parent, children| head_rules.head(parent, children))?;
        let mut events = Vec::new();
        for tree in trees {
            let mut heads = Vec::<Head>::new();
            for branch in tree {
                let (head, dependent) = match branch.below {
                    Below::Word { word, .. } => {
                        heads.push(Head { tag: grammar.productions[branch.rule as usize].parent, word });
                        continue;
                    }
                    Below::One(only) => (heads[only as usize], None),
                    Below::Two { children, head } => {
                        (heads[children[head] as usize], Some((head == 0, heads[children[1 - head] as usize])))
                    }
                };
                heads.push(head);
                events.push(Event { rule: branch.rule, head, dependent });
            }
        }
        events.sort_unstable();
        let counted = events.chunk_by(|a, b| a == b).map(|alike| (alike[0], alike.len() as u32)).collect();
        Ok(Self { finer: Some(Finer::Lexicalized(Lexicalized(counted))), ..grammar })
    }
}
