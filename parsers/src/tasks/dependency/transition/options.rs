//! The settings of `shift-reduce` and `rerank`.

use super::search::BeamSettings;
use super::system::Transitions;
use crate::dependency::{Search, TrainOptions};
use crate::{Error, Result};
use clap::{Args, ValueEnum};

/// The greatest beam and k. Past these a sentence takes minutes, and gains nothing.
const WIDEST: usize = 10_000;
const MOST_FOLDS: usize = 100;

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

    /// Where the perceptron updates [default: early]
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
    fn has_reranker_settings(&self) -> bool {
        self.folds.is_some() || self.reranking.is_some() || self.no_guide || self.compare_rerankers
    }

    /// Fails if any is set, as another parser would ignore it.
    pub(crate) fn check_unused(&self) -> Result<()> {
        let is_set = self.transitions.is_some() || self.update.is_some() || self.has_reranker_settings();
        refuse(is_set, "--transitions, --update and the reranker's settings are for shift-reduce and rerank")
    }
}

fn refuse(is_wrong: bool, cause: impl std::fmt::Display) -> Result<()> {
    if is_wrong { Err(Error::usage(cause)) } else { Ok(()) }
}

/// `cube_prunes` is whether the parser has a non-local reranker.
pub(super) fn check_search(search: Search, cube_prunes: bool) -> Result<()> {
    for (name, value) in [("--beam", search.beam), ("--k", search.k)] {
        refuse(
            value.is_some_and(|value| !(1..=WIDEST).contains(&value)),
            format_args!("{name} must be from 1 to {WIDEST}"),
        )?;
    }
    refuse(search.k.is_some() && !cube_prunes, "--k is for cube pruning, which this parser does not use; try --beam")
}

pub(super) fn check_training(options: &TrainOptions, reranks: bool) -> Result<()> {
    let own = &options.transition;
    check_search(options.search, reranks && own.reranking != Some(Reranking::Local))?;
    refuse(
        !reranks && own.has_reranker_settings(),
        "--folds, --reranking, --no-guide and --compare-rerankers are for rerank",
    )?;
    refuse(
        own.folds.is_some_and(|folds| !(2..=MOST_FOLDS).contains(&folds)),
        format_args!("--folds must be from 2 to {MOST_FOLDS}"),
    )?;
    refuse(options.learner.is_some(), "--learner is for rule files and mst; this parser's choice is --update")?;
    check_no_rescorer(options.rescorer.is_some())
}

pub(super) fn check_no_rescorer(has_rescorer: bool) -> Result<()> {
    refuse(has_rescorer, "shift-reduce and rerank score actions, not parts, and so take no rescorer")
}

impl BeamSettings {
    pub(super) fn changed_by(self, search: Search) -> Self {
        Self { width: search.beam.unwrap_or(self.width), merging: self.merging && !search.no_merging }
    }
}
