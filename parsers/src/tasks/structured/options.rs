//! The settings of training.

use super::questions::MAX_LENGTH;
use super::{Algorithm, Callbacks, Predictor, Start, Templates, Violation};
use crate::{Error, Result, files};
use semichart::{Engine, Limits, Rules};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The settings of [`Predictor::train`]. What is not set has a default that depends on the task.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Passes over the training data.
    pub epochs: Option<usize>,
    /// The same seed gives the same model.
    pub seed: u64,
    /// The CRF by default, and EM if the templates are distributions.
    pub learner: Option<Algorithm>,
    /// The CRF's learning rate.
    pub rate: Option<f32>,
    /// What the CRF adds in training to the score of a wrong part; 0 gives plain likelihood.
    pub margin: Option<f32>,
    /// The CRF's penalty on the sum of the weights' sizes, against the loss of the whole training set.
    pub l1: f32,
    /// The same, on the sum of their squares.
    pub l2: f32,
    /// The share of features hidden from each training sentence.
    pub dropout: Option<f32>,
    /// The features are hashed into two to the power of this many weights.
    pub hash_bits: Option<u32>,
    /// Templates that take the place of the built-in and default ones, for the parts that they name.
    pub templates: Vec<Templates>,
    /// The groups of templates, and the parts, that are switched off.
    pub without: Vec<String>,
    /// Features and functions in Rust.
    pub callbacks: Callbacks,
    /// Options of the rule file, and sizes of its sets, such as `("longest", "5")` or `("State", "12")`.
    pub settings: Vec<(String, String)>,
    /// Search by cube pruning, with this many derivations for each item.
    pub k: Option<usize>,
    /// Search with a beam of this width.
    pub beam: Option<usize>,
    /// Keep equal items of a beam apart.
    pub no_merging: bool,
    /// Where a beam's update is made.
    pub violation: Violation,
    /// A cheaper rule file, whose marginals prune the scores that it shares with this one.
    pub pruner: Option<Rules>,
    /// Prune the parts whose marginal is below this. Without `pruner`, the same rules prune, with cheap templates.
    pub prune_threshold: Option<f64>,
    /// What EM adds to every count.
    pub smoothing: f64,
    /// What EM starts from.
    pub start: Option<Start>,
    /// Or a model from EM with the same templates.
    pub start_from: Option<Arc<Predictor>>,
    /// Let EM see the tags, segments, spans or heads. It always sees parts that are listed.
    pub supervised: bool,
    /// The column of CoNLL-U that the tags are from, and are written to.
    pub column: Option<String>,
    /// Longer sentences are left out, and reported.
    pub max_length: usize,
    /// What one sentence may cost.
    pub limits: Limits,
    /// Raise it, from any thread, to end training with an error.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            epochs: None,
            seed: 1,
            learner: None,
            rate: None,
            margin: None,
            l1: 0.0,
            l2: 0.0,
            dropout: None,
            hash_bits: None,
            templates: Vec::new(),
            without: Vec::new(),
            callbacks: Callbacks::default(),
            settings: Vec::new(),
            k: None,
            beam: None,
            no_merging: false,
            violation: Violation::default(),
            pruner: None,
            prune_threshold: None,
            smoothing: 0.0,
            start: None,
            start_from: None,
            supervised: false,
            column: None,
            max_length: MAX_LENGTH,
            limits: Limits::default(),
            interrupt: None,
        }
    }
}

fn require(holds: bool, demand: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::usage(demand)) }
}

impl Options {
    /// What `--parser` means by a name or a path. The templates in `my.templates` beside `my.rules` join these options.
    pub fn load_rules(&mut self, name: &str) -> Result<Rules> {
        let (rules, beside) = (files::load_rules(name, &[])?, Path::new(name).with_extension("templates"));
        if semichart_grammars::rules(name).is_some() {
            // Distributions are part of a model's definition, and tell that it is for EM.
            let own = semichart_grammars::task_template_files().find(|file| Path::new(file.0) == beside);
            let own = own.map(|(name, text)| Templates::parse(name, text)).transpose()?;
            self.templates
                .extend(own.filter(|own| own.has_distributions() && self.learner.is_none_or(Algorithm::is_em)));
        } else if beside.is_file() {
            self.templates.push(Templates::load(beside)?);
        }
        Ok(rules)
    }

    pub(crate) fn algorithm(&self) -> Algorithm {
        let has_distributions = self.templates.iter().any(Templates::has_distributions);
        self.learner.unwrap_or(if has_distributions { Algorithm::Em } else { Algorithm::Crf })
    }

    pub(super) fn check(&self) -> Result<()> {
        let (algorithm, prunes) = (self.algorithm(), self.pruner.is_some() || self.prune_threshold.is_some());
        require(self.epochs != Some(0), "--epochs must be at least 1")?;
        require(self.rate.is_none_or(|rate| rate > 0.0 && rate <= 10.0), "--rate must be above 0, and at most 10")?;
        require(self.margin.is_none_or(|margin| (0.0..=100.0).contains(&margin)), "--margin must be from 0 to 100")?;
        require(self.dropout.is_none_or(|share| (0.0..=0.9).contains(&share)), "--dropout must be from 0 to 0.9")?;
        require([self.l1, self.l2].iter().all(|l| (0.0..=1e6).contains(l)), "--l1 and --l2 must be from 0 to 1000000")?;
        require((0.0..=1e6).contains(&self.smoothing), "--smoothing must be from 0 to 1000000")?;
        require(self.hash_bits.is_none_or(|bits| (8..=26).contains(&bits)), "--hash-bits must be from 8 to 26")?;
        let threshold = self.prune_threshold.unwrap_or(0.0);
        require((0.0..=1.0).contains(&threshold), "--prune-threshold must be from 0 to 1")?;
        let tunes_crf = self.rate.is_some() || self.margin.is_some() || self.l1 > 0.0 || self.l2 > 0.0;
        require(algorithm == Algorithm::Crf || !tunes_crf, "--rate, --margin, --l1 and --l2 are for --learner crf")?;
        let tunes_em = self.smoothing > 0.0 || self.start.is_some() || self.start_from.is_some() || self.supervised;
        require(
            algorithm.is_em() || !tunes_em,
            "--smoothing, --start and --supervised are for --learner em or hard-em",
        )?;
        let tunes_weights = prunes || self.dropout.is_some() || self.hash_bits.is_some();
        require(!algorithm.is_em() || !tunes_weights, "EM has no --dropout, --hash-bits or pruner")?;
        require(self.k.is_some() || !self.callbacks.needs_cube(), "non-local features need cube pruning; set k")
    }

    pub(super) fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_limits(self.limits);
        self.interrupt.iter().for_each(|flag| engine.set_interrupt(Arc::clone(flag)));
        engine
    }
}
