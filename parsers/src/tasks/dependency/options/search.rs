//! The width of approximate searches.

use crate::{Error, Result};
use clap::Args;
use semichart::Engine;
use semichart::beam::Beam;
use serde::{Deserialize, Serialize};
use std::fmt::Display;

/// The greatest beam and k. Past these a sentence takes minutes, and gains nothing.
const WIDEST: usize = 10_000;

/// An error of usage unless it holds.
pub(crate) fn require(holds: bool, demand: impl Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::usage(demand)) }
}

/// How wide an approximate search is. What is not set is as in training, or the parser's default.
#[derive(Args, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Search {
    /// The derivations that cube pruning keeps for each item
    #[arg(long, value_name = "K")]
    pub k: Option<usize>,

    /// The states that a beam keeps at each step, for a rule file with a `beam` statement
    #[arg(long, value_name = "N")]
    pub beam: Option<usize>,

    /// Keep equal signatures of cube pruning, or equal states of a beam, apart
    #[arg(long)]
    pub no_merging: bool,
}

impl Search {
    pub(crate) fn check(self) -> Result<()> {
        [("--beam", self.beam), ("--k", self.k)].into_iter().try_for_each(|(name, value)| {
            let fits = value.is_none_or(|value| (1..=WIDEST).contains(&value));
            require(fits, format_args!("{name} must be from 1 to {WIDEST}"))
        })
    }
}

/// The cap on an arc's labels.
#[derive(Args, Clone, Debug, Default)]
#[non_exhaustive]
pub struct CubeOptions {
    /// How many of its best labels an arc may take [default: 3 in cube pruning, 2 for a rule file with labels]
    #[arg(long, value_name = "N")]
    pub label_choices: Option<usize>,
}

/// How a beam is searched.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct BeamSettings {
    pub width: usize,
    pub merging: bool,
}

impl BeamSettings {
    /// `None` if the search has no beam.
    pub fn of(search: Search) -> Option<Self> {
        search.beam.map(|width| Self { width, merging: !search.no_merging })
    }

    pub fn changed_by(self, search: Search) -> Self {
        Self { width: search.beam.unwrap_or(self.width), merging: self.merging && !search.no_merging }
    }

    /// Gives a beam these settings and the engine's limits.
    pub fn apply(self, beam: &mut Beam, engine: &Engine) -> Result<()> {
        beam.set_width(self.width)?;
        beam.set_merging(self.merging);
        beam.set_limits_of(engine);
        Ok(())
    }
}
