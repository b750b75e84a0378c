//! `semichart eval`.

use crate::{Error, Result};

/// The eval command
#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_arguments: Arguments) -> Result<()> {
    Err(Error::usage("eval is not written yet"))
}
