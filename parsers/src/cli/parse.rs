//! `semichart parse`.

use crate::{Error, Result};

/// The parse command
#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_arguments: Arguments) -> Result<()> {
    Err(Error::usage("parse is not written yet"))
}
