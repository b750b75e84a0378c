//! `semichart eval`.

use super::{attachments, phrases};
use crate::files::{self, TextReader};
use crate::{Error, Result};
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

/// Score predicted trees against gold ones
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart eval dev.conllu parsed.conllu
  semichart eval dev.conllu parsed.conllu --no-punctuation --by-label --by-length")]
pub(super) struct Arguments {
    /// The right trees: CoNLL-U, or Penn brackets
    gold: PathBuf,

    /// The same text as a parser wrote them; - is standard input
    predicted: PathBuf,

    /// Add precision and recall for each label
    #[arg(long)]
    by_label: bool,

    /// Write one line of JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    dependencies: attachments::Flags,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    if arguments.gold == Path::new("-") && arguments.predicted == Path::new("-") {
        return Err(Error::usage("only one of GOLD and PREDICTED can be standard input"));
    }
    let ((gold, has_brackets), predicted) = (open_gold(&arguments.gold)?, files::open_text(&arguments.predicted)?);
    if !has_brackets {
        return attachments::eval(gold, predicted, arguments.json, arguments.by_label, arguments.dependencies);
    }
    arguments.dependencies.check_unused("brackets")?;
    phrases::eval(gold, predicted, arguments.json, arguments.by_label)
}

/// The file's lines, and whether the first that is no comment opens a bracket. It is read once, as it may be a pipe.
fn open_gold(path: &Path) -> Result<(TextReader<'static>, bool)> {
    let (mut rest, mut start) = (files::open_bytes(path)?, Vec::new());
    rest.by_ref().take(1 << 16).read_to_end(&mut start).map_err(|error| Error::io(path, &error))?;
    let first_character =
        |(_, line): (_, String)| line.trim_start().chars().next().filter(|first| !matches!(first, '#' | '*'));
    let first = TextReader::new(path, &start[..])?.map_while(Result::ok).find_map(first_character);
    if start.is_empty() {
        return Err(Error::new("the file is empty, so there is nothing to score against").in_file(path));
    }
    Ok((TextReader::new(path, Cursor::new(start).chain(rest))?, first == Some('(')))
}
