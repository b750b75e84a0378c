//! The settings of `shift-reduce` and `rerank`.

use super::search::require;
use crate::Result;
use crate::learn::Violation;
use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

const MOST_FOLDS: usize = 100;

/// A transition system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[non_exhaustive]
pub enum Transitions {
    /// arc-standard-scan.rules: one derivation for each tree
    #[default]
    Scan,
    /// arc-standard.rules: one derivation for each order of attachment
    Plain,
}

impl Transitions {
    pub(crate) fn rule_file(self) -> &'static str {
        match self {
            Self::Scan => "arc-standard-scan",
            Self::Plain => "arc-standard",
        }
    }
}

/// Where the weights are corrected when the beam loses the gold tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Update {
    /// At the step where the gold tree falls off the beam
    #[default]
    Early,
    /// At the step where the best state is furthest ahead of the gold one
    MaxViolation,
}

impl From<Update> for Violation {
    fn from(update: Update) -> Self {
        if update == Update::Early { Self::Early } else { Self::Greatest }
    }
}

/// How a forest is reranked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Reranking {
    /// Exactly, with features of single hyperedges
    Local,
    /// By cube pruning, with features of all the dependents of a word too
    #[default]
    NonLocal,
}

/// The settings of `shift-reduce` and `rerank`.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Shift-reduce and rerank")]
#[non_exhaustive]
pub struct TransitionOptions {
    /// The transition system [default: scan]
    #[arg(long, value_name = "NAME")]
    pub transitions: Option<Transitions>,

    /// Where a beam's weights are updated [default: early]
    #[arg(long, value_name = "NAME")]
    pub update: Option<Update>,

    /// The folds in which the reranker's training forests are made [default: 4]
    #[arg(long, value_name = "N")]
    pub folds: Option<usize>,

    /// The reranker's features [default: non-local]
    #[arg(long, value_name = "NAME")]
    pub reranking: Option<Reranking>,

    /// Give the reranker no features of the first stage's best tree
    #[arg(long)]
    pub no_guide: bool,

    /// Also train the other three rerankers on the same forests, and report their scores on dev
    #[arg(long)]
    pub compare_rerankers: bool,
}

impl TransitionOptions {
    pub(crate) fn has_reranker_settings(&self) -> bool {
        self.folds.is_some() || self.reranking.is_some() || self.no_guide || self.compare_rerankers
    }

    pub(super) fn check(&self) -> Result<()> {
        let fits = self.folds.is_none_or(|folds| (2..=MOST_FOLDS).contains(&folds));
        require(fits, format_args!("--folds must be from 2 to {MOST_FOLDS}"))
    }
}
