//! `semichart export`.

use crate::cli::terminal::{note, output};
use crate::constituency::Grammar;
use crate::{Result, files};
use std::io::Write;
use std::path::PathBuf;

/// Write a trained grammar in NLTK's text format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart export english.model > english.pcfg
  semichart export english.model --out english.pcfg")]
pub(in crate::cli) struct Arguments {
    /// A model from `semichart train --parser pcfg` or `latent`
    model: PathBuf,

    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(in crate::cli) fn run(arguments: Arguments) -> Result<()> {
    let grammar = Grammar::load(&arguments.model)?;
    super::note_warnings(&grammar);
    if grammar.is_lexicalized() {
        note("warning: NLTK's text cannot hold head words, so this is the plain grammar under them");
    }
    let text = grammar.to_nltk();
    let write = |out: &mut dyn Write| Ok(out.write_all(text.as_bytes()).and_then(|()| out.flush())?);
    match arguments.out {
        Some(path) => files::write_atomically(path, write),
        None => write(&mut output()),
    }
}
