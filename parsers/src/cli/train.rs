//! `semichart train`.

use crate::{Error, Result};

/// The train command
#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_arguments: Arguments) -> Result<()> {
    Err(Error::usage("train is not written yet"))
}
