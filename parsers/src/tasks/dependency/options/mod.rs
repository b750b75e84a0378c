//! The settings of training and of parsing.

mod parsing;
mod search;
mod transitions;

pub use parsing::{ParseOptions, Rescorer};
pub use search::{CubeOptions, Search};
pub use transitions::{Reranking, TransitionOptions, Transitions, Update};

pub(crate) use search::{BeamSettings, require};

use crate::Result;
use crate::learn::{Algorithm, Templates};
use clap::Args;
use parsing::MAX_LENGTH;
use semichart::{Engine, Limits};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The settings of [`Parser::train`](crate::dependency::Parser::train). The defaults give the documented accuracy.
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

    /// How to learn the weights [default: depends on the parser]
    #[arg(long, value_name = "NAME")]
    pub learner: Option<Algorithm>,

    /// The CRF's learning rate for 200,000 words; a smaller treebank gets up to four times as much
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

    /// How many labels an arc may take.
    #[command(flatten)]
    pub cube: CubeOptions,

    /// The settings of `shift-reduce` and `rerank`.
    #[command(flatten)]
    pub transition: TransitionOptions,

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
            cube: CubeOptions::default(),
            transition: TransitionOptions::default(),
            settings: Vec::new(),
            templates: Vec::new(),
            rescorer: None,
            max_length: MAX_LENGTH,
            limits: Limits::default(),
            interrupt: None,
        }
    }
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
        require(self.prune_heads > 0, "--prune-heads must be at least 1")?;
        require(self.cube.label_choices != Some(0), "--label-choices must be at least 1")?;
        self.transition.check()?;
        self.search.check()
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
