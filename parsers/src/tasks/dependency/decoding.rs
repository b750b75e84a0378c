//! What every kind of parser is asked, and what it answers.

use super::arcs::Table;
use super::features::Words;
use super::labels::Labels;
use super::{ParseOptions, Sentence};
use semichart::forest::Forest;

/// One sentence, of at least one word, to decode.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub sentence: &'a Sentence,
    pub words: &'a Words,
    pub labels: &'a Labels,
    /// Empty, or the heads to keep, which some tree of the parser's class has. Any that the answer lacks are put back.
    pub given: &'a [Option<u32>],
    pub options: &'a ParseOptions,
    /// If set, the answer should have a [`Posterior`], with every score divided by this.
    pub temperature: Option<f64>,
}

/// A labelled tree. `heads[m - 1]` is the head of word `m`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tree {
    pub heads: Vec<u32>,
    pub labels: Vec<u16>,
    pub score: f64,
}

/// The answer to a [`Job`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Decoded {
    /// From one to `options.k_best` trees, best first.
    pub trees: Vec<Tree>,
    /// These three are over the trees that the search kept, and only if the options ask.
    pub log_z: Option<f64>,
    pub count: Option<String>,
    pub forest: Option<Forest>,
    /// Left out, it is estimated from a list of the best trees.
    pub posterior: Option<Posterior>,
    /// Whether the rule file derives no tree, so that the tree is a first-order model's.
    pub is_fallback: bool,
}

/// The distribution over trees at a temperature.
#[derive(Clone, Debug)]
pub(crate) struct Posterior {
    pub log_z: f64,
    pub marginals: Table,
}

impl Posterior {
    /// As if there were no other trees than these, which are best first.
    pub fn of_list(trees: &[Tree], temperature: f64) -> Self {
        let weight = |tree: &Tree| ((tree.score - trees[0].score) / temperature).exp();
        let total: f64 = trees.iter().map(weight).sum();
        let mut marginals = Table::filled(trees[0].heads.len(), 0.0);
        for tree in trees {
            tree.heads.iter().zip(1..).for_each(|(&head, dep)| *marginals.at(head, dep) += weight(tree) / total);
        }
        Self { log_z: trees[0].score / temperature + total.ln(), marginals }
    }
}
