//! `semichart eval`.

use super::{attachments, phrases, structures};
use crate::structured::files::Format;
use crate::{Error, Result, files};
use std::path::{Path, PathBuf};

/// Score predicted structures against gold ones
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart eval dev.conllu parsed.conllu
  semichart eval dev.conllu parsed.conllu --no-punctuation --by-label --by-length")]
pub(super) struct Arguments {
    /// The right answers: CoNLL-U, Penn brackets, columns or JSON lines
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
    let Arguments { json, by_label, dependencies, .. } = arguments;
    let ((format, gold), predicted) = (Format::open(&arguments.gold, false)?, files::open_text(&arguments.predicted)?);
    match format {
        Format::Empty => {
            Err(Error::new("the file is empty, so there is nothing to score against").in_file(arguments.gold))
        }
        Format::Conllu => attachments::eval(gold, predicted, json, by_label, dependencies),
        Format::Brackets => {
            dependencies.check_unused(format.name()).and_then(|()| phrases::eval(gold, predicted, json, by_label))
        }
        _ => dependencies
            .check_unused(format.name())
            .and_then(|()| structures::eval(format, [gold, predicted], json, by_label)),
    }
}
