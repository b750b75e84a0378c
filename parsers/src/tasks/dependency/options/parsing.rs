//! The settings of parsing.

use super::search::{Search, require};
use crate::Result;
use crate::formats::conllu::Sentence;
use std::sync::Arc;

pub(super) const MAX_LENGTH: usize = 2000;

/// Changes the model's scores. Any `Fn(&Sentence, &str, &[u32], f64) -> f64` is one.
pub trait Rescorer: Send + Sync {
    /// The score to use for the part with this name and these arguments; minus infinity forbids the part.
    ///
    /// `learned` is the model's own score: add to it, or ignore it. The scores of an `arc`'s labels are added afterwards.
    fn rescore(&self, sentence: &Sentence, part: &str, arguments: &[u32], learned: f64) -> f64;
}

impl<F: Fn(&Sentence, &str, &[u32], f64) -> f64 + Send + Sync> Rescorer for F {
    fn rescore(&self, sentence: &Sentence, part: &str, arguments: &[u32], learned: f64) -> f64 {
        self(sentence, part, arguments, learned)
    }
}

/// What [`Parser::parse`](crate::dependency::Parser::parse) is asked for.
#[derive(Clone)]
#[non_exhaustive]
pub struct ParseOptions {
    /// The most trees to give; 1 by default.
    pub k_best: usize,
    /// Give log Z, over the trees that pruning or search leaves.
    pub log_z: bool,
    /// Give the number of those trees' derivations.
    pub count: bool,
    /// Give their packed forest.
    pub forest: bool,
    /// Give the probability of each arc and tree, as calibrated on dev.
    pub confidence: bool,
    /// Keep the heads that the sentence has, with their labels, and parse the rest.
    pub keep_heads: bool,
    /// Score every arc, even if the model has a pruner, and give a rule file with labels all of them.
    pub no_pruning: bool,
    /// The width of an approximate search.
    pub search: Search,
    /// Changes the scores of a rule file, `mst` or `cube`.
    pub rescorer: Option<Arc<dyn Rescorer>>,
    /// A longer sentence is refused; 2,000 words by default.
    pub max_length: usize,
}

impl Default for ParseOptions {
    fn default() -> Self {
        Self {
            k_best: 1,
            log_z: false,
            count: false,
            forest: false,
            confidence: false,
            keep_heads: false,
            no_pruning: false,
            search: Search::default(),
            rescorer: None,
            max_length: MAX_LENGTH,
        }
    }
}

impl ParseOptions {
    pub(crate) fn check(&self) -> Result<()> {
        require((1..=1_000_000).contains(&self.k_best), "--k-best must be from 1 to 1000000")?;
        self.search.check()
    }
}
