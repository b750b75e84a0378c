//! The updates: how a comparison of the observed structure with its rivals changes the weights.

use super::{Dropout, Fold, Gradient, Optimizer, Outcome, Search, Weights};
use crate::Result;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;

/// AdaGrad starts as if each weight had seen squared gradients of this much.
const DAMPING: f32 = 1.0;

/// How weights are learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Algorithm {
    /// The averaged structured perceptron
    Perceptron,
    /// The perceptron without averaging
    PlainPerceptron,
    /// Averaged MIRA with Hamming loss
    Mira,
    /// A conditional random field, by averaged AdaGrad on the engine's marginals
    Crf,
    /// Expectation maximization, for templates that are conditional distributions
    Em,
    /// The same, counting the best derivation alone
    HardEm,
}

impl Algorithm {
    pub(crate) fn is_em(self) -> bool {
        matches!(self, Self::Em | Self::HardEm)
    }

    /// The online update of this name, with the settings of those that have any; `None` for EM, which is not online.
    pub fn update(self, crf: Crf, mira: Mira) -> Option<Box<dyn Update>> {
        Some(match self {
            Self::Perceptron => Box::new(Perceptron::Averaged),
            Self::PlainPerceptron => Box::new(Perceptron::Plain),
            Self::Mira => Box::new(mira),
            Self::Crf => Box::new(crf),
            Self::Em | Self::HardEm => return None,
        })
    }
}

/// One way to learn from a [`Search`].
pub trait Update: Send + Sync {
    /// Whether it compares the best derivations or all of them, and what a rival gains for each unit of its loss.
    fn question(&self) -> (Fold, f32);

    /// Makes the pending update, whose rivals outscored what was observed by `shortfall`.
    fn step(&self, optimizer: &mut Optimizer, shortfall: f32);

    /// Called after each pass over the examples.
    fn end_epoch(&self, _optimizer: &mut Optimizer) {}

    /// The weights to predict with.
    fn finished(&self, optimizer: &Optimizer) -> Weights {
        optimizer.averaged()
    }
}

/// The structured perceptron (Collins 2002).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Perceptron {
    /// It predicts with the mean of the weights over all steps.
    Averaged,
    /// It predicts with the last weights.
    Plain,
}

impl Update for Perceptron {
    fn question(&self) -> (Fold, f32) {
        (Fold::Best, 0.0)
    }

    fn step(&self, optimizer: &mut Optimizer, _: f32) {
        optimizer.step(1.0);
    }

    fn finished(&self, optimizer: &Optimizer) -> Weights {
        if *self == Self::Plain { optimizer.latest() } else { optimizer.averaged() }
    }
}

/// One-best MIRA, with the loss added during search and a cap on the step: PA-I of Crammer and others (2006).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mira {
    /// The cap.
    pub largest_step: f32,
}

impl Mira {
    /// MIRA with this cap.
    pub fn new(largest_step: f32) -> Self {
        Self { largest_step }
    }
}

impl Update for Mira {
    fn question(&self) -> (Fold, f32) {
        (Fold::Best, 1.0)
    }

    fn step(&self, optimizer: &mut Optimizer, shortfall: f32) {
        optimizer.step_mira(shortfall, self.largest_step);
    }
}

/// Conditional likelihood with a softmax margin (Gimpel and Smith 2010), by averaged AdaGrad.
///
/// The penalty `l1 |w| + l2 w²` counts once against the whole training set, so it takes one proximal step an epoch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crf {
    /// The learning rate.
    pub rate: f32,
    /// What a rival gains for each unit of loss; 0 gives plain likelihood.
    pub margin: f32,
    /// The penalty that sets weights to 0.
    pub l1: f32,
    /// The penalty that keeps weights small.
    pub l2: f32,
}

impl Crf {
    /// A CRF with no penalty.
    pub fn new(rate: f32, margin: f32) -> Self {
        Self { rate, margin, l1: 0.0, l2: 0.0 }
    }
}

impl Update for Crf {
    fn question(&self) -> (Fold, f32) {
        (Fold::Sum, self.margin)
    }

    fn step(&self, optimizer: &mut Optimizer, _: f32) {
        optimizer.step_adagrad(self.rate, DAMPING);
    }

    fn end_epoch(&self, optimizer: &mut Optimizer) {
        if self.l1 > 0.0 || self.l2 > 0.0 {
            optimizer.shrink(self.rate, DAMPING, self.l1, self.l2);
        }
    }

    fn finished(&self, optimizer: &Optimizer) -> Weights {
        if self.l1 > 0.0 { optimizer.averaged_where_not_zero() } else { optimizer.averaged() }
    }
}

/// Weights in training, with the update that changes them.
pub struct Trainer {
    update: Box<dyn Update>,
    optimizer: Optimizer,
    dropout: f32,
    salts: Pcg64Mcg,
}

impl Trainer {
    /// Starts from a table of `2^bits` zeros.
    pub fn new(update: Box<dyn Update>, bits: u32) -> Self {
        Self { update, optimizer: Optimizer::new(bits), dropout: 0.0, salts: Pcg64Mcg::seed_from_u64(0) }
    }

    /// Hides this share of the features from each example.
    #[must_use]
    pub fn with_dropout(self, share: f32, seed: u64) -> Self {
        Self { dropout: share, salts: Pcg64Mcg::seed_from_u64(seed), ..self }
    }

    /// The weights to predict with, exactly as a model file will hold them.
    pub fn finished(&self) -> Weights {
        self.update.finished(&self.optimizer)
    }

    /// Makes one step from all that `teach` gathers, even if it then fails.
    pub(super) fn learn<T>(&mut self, teach: impl FnOnce(&mut Lesson<'_>) -> T) -> T {
        let ((weights, gradient), (fold, cost)) = (self.optimizer.split(), self.update.question());
        let dropout = Dropout::new(self.dropout, self.salts.random());
        let mut lesson = Lesson { weights, dropout, gradient, fold, cost, shortfall: 0.0 };
        let result = teach(&mut lesson);
        let shortfall = lesson.shortfall;
        self.update.step(&mut self.optimizer, shortfall);
        self.optimizer.tick();
        result
    }

    pub(super) fn end_epoch(&mut self) {
        self.update.end_epoch(&mut self.optimizer);
    }
}

/// One step of training, on one example.
pub struct Lesson<'a> {
    /// The present weights.
    pub weights: &'a Weights,
    /// The features that are hidden from this example, in scoring and in gathering alike.
    pub dropout: Dropout,
    gradient: &'a mut Gradient,
    fold: Fold,
    cost: f32,
    shortfall: f32,
}

impl Lesson<'_> {
    /// Asks a search the update's question, and adds its answer to the step.
    ///
    /// After a search error the model is right already, and an update would mend what is not broken, so there is none.
    pub fn teach(&mut self, engine: &mut Engine, search: &mut dyn Search) -> Result<Outcome> {
        let outcome = search.contrast(engine, self.fold, self.cost)?;
        if outcome.is_derivable() && !outcome.is_search_error() {
            search.gather(self.gradient);
            self.shortfall += (outcome.rival - outcome.observed).max(0.0) as f32;
        }
        Ok(outcome)
    }
}
