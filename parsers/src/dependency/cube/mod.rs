//! Cube pruning.

use super::decoding::{Decoded, Job};
use super::training::Session;
use super::{ParseOptions, Parser};
use crate::{Error, Result};
use semichart::Engine;
use serde::{Deserialize, Serialize};

/// The settings of this parser.
#[derive(clap::Args, Clone, Debug, Default)]
#[non_exhaustive]
pub struct CubeOptions {}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {}

impl Model {
    pub fn check(&self, _options: &ParseOptions) -> Result<()> {
        Ok(())
    }

    pub fn decode(&self, _engine: &mut Engine, _job: &Job<'_>) -> Result<Decoded> {
        Err(Error::usage("this parser is not written yet"))
    }
}

pub(crate) fn train(_session: &mut Session<'_>) -> Result<Parser> {
    Err(Error::usage("this parser is not written yet"))
}
