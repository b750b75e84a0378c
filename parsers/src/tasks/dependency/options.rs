//! The settings of training and of parsing.

use super::{Algorithm, Sentence, Templates, cube, transition};
use crate::{Error, Result};
use clap::Args;
use semichart::{Engine, Limits};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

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

/// How wide an approximate search is. What is not set is as in training, or the parser's default.
#[derive(Args, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Search {
    /// The derivations that cube pruning keeps for each item (cube, rerank)
    #[arg(long, value_name = "K")]
    pub k: Option<usize>,

    /// The states that a beam keeps at each step (shift-reduce, rerank)
    #[arg(long, value_name = "N")]
    pub beam: Option<usize>,

    /// Keep equal signatures (cube) or equal states of a beam (shift-reduce, rerank) apart
    #[arg(long)]
    pub no_merging: bool,
}

/// The settings of [`Parser::train`](super::Parser::train). The defaults give the documented accuracy.
#[derive(Args, Clone)]
#[group(id = "training")]
#[non_exhaustive]
pub struct TrainOptions {
    /// Passes over the training data [default: depends on the parser]
    #[arg(long, value_name = "N")]
    pub epochs: Option<usize>,

    /// The same seed gives the same model
    #[arg(long, value_name = "S", default_value_t = Self::default().seed)]
    pub seed: u64,

    /// How to learn the weights of a rule file or mst [default: crf]
    #[arg(long, value_name = "NAME")]
    pub learner: Option<Algorithm>,

    /// The CRF's learning rate
    #[arg(long, value_name = "RATE", default_value_t = Self::default().rate)]
    pub rate: f32,

    /// What the CRF adds in training to the score of a wrong arc; 0 gives plain likelihood
    #[arg(long, value_name = "SCORE", default_value_t = Self::default().margin)]
    pub margin: f32,

    /// Switch off these groups of templates, or all the templates of these parts
    #[arg(long, value_name = "GROUP,...", value_delimiter = ',')]
    pub without: Vec<String>,

    /// The share of features hidden from each training sentence
    #[arg(long, value_name = "SHARE", default_value_t = Self::default().dropout)]
    pub dropout: f32,

    /// Hash the features into 2^BITS weights [default: grows with the treebank]
    #[arg(long, value_name = "BITS")]
    pub hash_bits: Option<u32>,

    /// Score every arc, with no pruner
    #[arg(long)]
    pub no_pruning: bool,

    /// Prune an arc whose marginal is below this share of the highest for its dependent
    #[arg(long, value_name = "SHARE", default_value_t = Self::default().prune_threshold)]
    pub prune_threshold: f64,

    /// The most heads that the pruner leaves a word
    #[arg(long, value_name = "N", default_value_t = Self::default().prune_heads)]
    pub prune_heads: u16,

    /// Rearrange projective trees to recover crossing arcs [default: if dev gains from it]
    #[arg(long, value_name = "true|false", hide_possible_values = true)]
    pub recover_crossing: Option<bool>,

    /// Label the finished tree again, with features of its shape [default: if dev gains from it]
    #[arg(long, value_name = "true|false", hide_possible_values = true)]
    pub relabel: Option<bool>,

    /// The width of an approximate search.
    #[command(flatten)]
    pub search: Search,

    /// The settings of `cube`.
    #[command(flatten)]
    pub cube: cube::CubeOptions,

    /// The settings of `shift-reduce` and `rerank`.
    #[command(flatten)]
    pub transition: transition::TransitionOptions,

    /// Options of the rule file, such as `("multi_root", "true")`.
    #[arg(skip)]
    pub settings: Vec<(String, String)>,

    /// Templates that take the place of the built-in ones for the parts that they name.
    #[arg(skip)]
    pub templates: Vec<Templates>,

    /// Changes the scores of a rule file, `mst` or `cube` in training. It is not stored: give it again in parsing.
    #[arg(skip)]
    pub rescorer: Option<Arc<dyn Rescorer>>,

    /// Longer sentences are left out, and counted.
    #[arg(skip = MAX_LENGTH)]
    pub max_length: usize,

    /// What one sentence may cost.
    #[arg(skip)]
    pub limits: Limits,

    /// Raise it, from any thread, to end training with an error.
    #[arg(skip)]
    pub interrupt: Option<Arc<AtomicBool>>,
}

const MAX_LENGTH: usize = 2000;

impl Default for TrainOptions {
    fn default() -> Self {
        Self {
            epochs: None,
            seed: 1,
            learner: None,
            rate: 0.03,
            margin: 2.0,
            without: Vec::new(),
            dropout: 0.2,
            hash_bits: None,
            no_pruning: false,
            prune_threshold: 0.01,
            prune_heads: 10,
            recover_crossing: None,
            relabel: None,
            search: Search::default(),
            cube: cube::CubeOptions::default(),
            transition: transition::TransitionOptions::default(),
            settings: Vec::new(),
            templates: Vec::new(),
            rescorer: None,
            max_length: MAX_LENGTH,
            limits: Limits::default(),
            interrupt: None,
        }
    }
}

fn require(holds: bool, demand: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::usage(demand)) }
}

impl TrainOptions {
    pub(crate) fn check(&self) -> Result<()> {
        require(self.epochs != Some(0), "--epochs must be at least 1")?;
        require(!self.learner.is_some_and(Algorithm::is_em), "EM needs a rule file whose templates are distributions")?;
        require(self.rate > 0.0 && self.rate <= 10.0, "--rate must be above 0, and at most 10")?;
        require((0.0..=100.0).contains(&self.margin), "--margin must be from 0 to 100")?;
        require((0.0..=0.9).contains(&self.dropout), "--dropout must be from 0 to 0.9")?;
        require(self.hash_bits.is_none_or(|bits| (8..=26).contains(&bits)), "--hash-bits must be from 8 to 26")?;
        require((0.0..=1.0).contains(&self.prune_threshold), "--prune-threshold must be from 0 to 1")?;
        require(self.prune_heads > 0, "--prune-heads must be at least 1")
    }

    /// An engine with these limits and this interrupt.
    pub(crate) fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_limits(self.limits);
        if let Some(flag) = &self.interrupt {
            engine.set_interrupt(Arc::clone(flag));
        }
        engine
    }
}

/// What [`Parser::parse`](super::Parser::parse) is asked for.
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
    /// Score every arc, even if the model has a pruner.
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
        require((1..=1_000_000).contains(&self.k_best), "--k-best must be from 1 to 1000000")
    }
}
