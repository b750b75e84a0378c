//! `semichart eval`.

use super::phrases;
use super::terminal::output;
use crate::dependency::{Agreement, ConlluReader, Evaluation, Punctuation, Sentence};
use crate::files::{self, TextReader};
use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

/// Score predicted trees against gold ones
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart eval dev.conllu parsed.conllu
  semichart eval dev.conllu parsed.conllu --no-punctuation --by-label --by-length")]
pub(super) struct Arguments {
    /// The right trees: CoNLL-U, or Penn brackets
    gold: PathBuf,

    /// The same sentences as a parser wrote them; - is standard input
    predicted: PathBuf,

    /// Leave out punctuation, as the papers do; CoNLL 2018 counts it
    #[arg(long)]
    no_punctuation: bool,

    /// Add precision and recall for each label
    #[arg(long)]
    by_label: bool,

    /// Add precision and recall for each class of arc length
    #[arg(long)]
    by_length: bool,

    /// Write one line of JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    if arguments.gold == Path::new("-") && arguments.predicted == Path::new("-") {
        return Err(Error::usage("only one of GOLD and PREDICTED can be standard input"));
    }
    let ((gold, has_brackets), predicted) = (open_gold(&arguments.gold)?, files::open_text(&arguments.predicted)?);
    if !has_brackets {
        return score_dependencies(&arguments, gold, predicted);
    }
    if arguments.by_length {
        return Err(Error::usage("--by-length is for dependency trees, and the gold file has brackets"));
    }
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

fn sentences(lines: TextReader<'_>) -> impl Iterator<Item = Result<Sentence>> {
    ConlluReader::new(lines).filter(|sentence| !sentence.as_ref().is_ok_and(|read| read.words().is_empty()))
}

fn score_dependencies(arguments: &Arguments, gold: TextReader<'_>, predicted: TextReader<'_>) -> Result<()> {
    let mut evaluation =
        Evaluation::new(if arguments.no_punctuation { Punctuation::Excluded } else { Punctuation::Counted });
    let (mut gold, mut predicted) = (sentences(gold), sentences(predicted));
    for read in 0.. {
        let ends = |path| {
            Error::new(format_args!("the file ends after {read} sentences, and the other goes on")).in_file(path)
        };
        match (gold.next().transpose()?, predicted.next().transpose()?) {
            (Some(gold), Some(found)) => {
                evaluation.add(&gold, &found).map_err(|error| error.in_file(&arguments.predicted))?
            }
            (Some(_), None) => return Err(ends(&arguments.predicted)),
            (None, Some(_)) => return Err(ends(&arguments.gold)),
            (None, None) => break,
        }
    }
    if evaluation.words() == 0 {
        return Err(Error::new("there is no word with a known HEAD to score against").in_file(&arguments.gold));
    }
    let mut tables = Vec::new();
    tables.extend(arguments.by_label.then(|| ("label", evaluation.by_label().collect())));
    tables.extend(arguments.by_length.then(|| ("length", evaluation.by_length().collect())));
    let report = Report {
        evaluation: &evaluation,
        punctuation: if arguments.no_punctuation { "left out" } else { "counted" },
        tables,
    };
    let mut out = output();
    if arguments.json { writeln!(out, "{}", report.to_json()) } else { report.write_text(&mut out) }?;
    Ok(out.flush()?)
}

struct Report<'a> {
    evaluation: &'a Evaluation,
    punctuation: &'a str,
    tables: Vec<(&'a str, Vec<(&'a str, Agreement)>)>,
}

fn rounded(percent: f64) -> f64 {
    (100.0 * percent).round() / 100.0
}

impl Report<'_> {
    /// Each figure's key in JSON, its name for a person, and its value.
    fn figures(&self) -> [(&str, &str, f64); 5] {
        [
            ("uas", "UAS", self.evaluation.uas()),
            ("las", "LAS", self.evaluation.las()),
            ("root", "root", self.evaluation.root()),
            ("complete_match", "complete match", self.evaluation.complete_match()),
            ("labelled_complete_match", "labelled complete match", self.evaluation.labelled_complete_match()),
        ]
    }

    fn to_json(&self) -> Value {
        let mut line: Value = self.figures().into_iter().map(|(key, _, value)| (key, rounded(value))).collect();
        line["sentences"] = json!(self.evaluation.sentences());
        line["words"] = json!(self.evaluation.words());
        line["punctuation"] = json!(self.punctuation);
        let cells = |row: Agreement| {
            let [precision, recall, f1] = [row.precision(), row.recall(), row.f1()].map(rounded);
            json!({"gold": row.gold, "predicted": row.predicted, "correct": row.correct, "precision": precision, "recall": recall, "f1": f1})
        };
        for (title, rows) in &self.tables {
            line[format!("by_{title}")] = rows.iter().map(|&(name, row)| (name, cells(row))).collect();
        }
        line
    }

    fn write_text(&self, out: &mut impl Write) -> std::io::Result<()> {
        let (sentences, words) = (self.evaluation.sentences(), self.evaluation.words());
        writeln!(out, "{sentences} sentences, {words} words; punctuation {}, label subtypes cut", self.punctuation)?;
        self.figures().iter().try_for_each(|(_, name, value)| writeln!(out, "{name:<24}{value:>7.2}"))?;
        for (title, rows) in &self.tables {
            writeln!(
                out,
                "\n{title:<14}{:>8}{:>11}{:>11}{:>8}{:>8}",
                "gold", "predicted", "precision", "recall", "F1"
            )?;
            for (name, row) in rows {
                let (precision, recall, f1) = (row.precision(), row.recall(), row.f1());
                writeln!(out, "{name:<14}{:>8}{:>11}{precision:>11.2}{recall:>8.2}{f1:>8.2}", row.gold, row.predicted)?;
            }
        }
        Ok(())
    }
}
