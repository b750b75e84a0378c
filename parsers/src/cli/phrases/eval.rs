//! `semichart eval` on brackets.

use crate::cli::terminal::output;
use crate::constituency::{BracketCounts, Evaluation, TreeReader};
use crate::files::TextReader;
use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::Write;

pub(in crate::cli) fn eval(gold: TextReader<'_>, predicted: TextReader<'_>, json: bool, by_label: bool) -> Result<()> {
    let evaluation = evaluate(TreeReader::new(gold), TreeReader::new(predicted))?;
    let mut out = output();
    if json {
        writeln!(out, "{}", to_json(&evaluation, by_label))?;
    } else {
        write_text(&mut out, &evaluation, by_label)?;
    }
    Ok(out.flush()?)
}

fn evaluate(mut gold: TreeReader<'_>, mut predicted: TreeReader<'_>) -> Result<Evaluation> {
    let mut evaluation = Evaluation::default();
    loop {
        let done = evaluation.sentences;
        match (gold.next().transpose()?, predicted.next().transpose()?) {
            (Some((gold_line, gold_tree)), Some((line, tree))) => {
                let place = || format!("sentence {} ({}:{gold_line})", done + 1, gold.path().display());
                let outcome = evaluation.add(&gold_tree, Some(&tree));
                outcome.map_err(|error| error.context(place()).in_file(predicted.path()).at_line(line))?;
            }
            (Some(_), None) => {
                let cause =
                    format!("it ends after {done} trees, and the gold file has more; a failed parse is written (())");
                return Err(Error::new(cause).in_file(predicted.path()));
            }
            (None, Some((line, _))) => {
                return Err(Error::at(predicted.path(), line, format_args!("the gold file has only {done} trees")));
            }
            (None, None) if done == 0 => return Err(Error::new("there is no tree to score").in_file(gold.path())),
            (None, None) => return Ok(evaluation),
        }
    }
}

fn rounded(percent: f64) -> f64 {
    (percent * 100.0).round() / 100.0
}

fn rates(counts: BracketCounts) -> Value {
    json!({
        "f1": rounded(counts.f1()),
        "precision": rounded(counts.precision()),
        "recall": rounded(counts.recall()),
        "gold": counts.gold,
        "predicted": counts.predicted,
        "matched": counts.matched,
    })
}

fn to_json(evaluation: &Evaluation, by_label: bool) -> Value {
    let mut object = rates(evaluation.all);
    object["sentences"] = json!(evaluation.sentences);
    object["failed"] = json!(evaluation.failed);
    object["complete_match"] = json!(rounded(evaluation.complete_match()));
    object["tagging_accuracy"] = json!(rounded(evaluation.tagging_accuracy()));
    object["without_failed"] = rates(evaluation.parsed);
    object["up_to_40_words"] = rates(evaluation.up_to_40_words);
    if by_label {
        object["by_label"] =
            evaluation.by_label.iter().map(|(label, &counts)| (label.clone(), rates(counts))).collect();
    }
    object
}

fn write_text(out: &mut impl Write, evaluation: &Evaluation, by_label: bool) -> Result<()> {
    let Evaluation { sentences, failed, .. } = evaluation;
    writeln!(
        out,
        "{sentences} sentences, {failed} with no parse; evalb's Collins settings, without the top bracket\n"
    )?;
    writeln!(out, "{:<16}{:>8}{:>11}{:>8}{:>8}", "", "F1", "precision", "recall", "gold")?;
    let totals =
        [("all", evaluation.all), ("without failed", evaluation.parsed), ("up to 40 words", evaluation.up_to_40_words)];
    let labels = evaluation.by_label.iter().filter(|_| by_label).map(|(label, &counts)| (label.as_str(), counts));
    for (name, counts) in totals.into_iter().chain(labels) {
        let (f1, precision, recall) = (counts.f1(), counts.precision(), counts.recall());
        writeln!(out, "{name:<16}{f1:>8.2}{precision:>11.2}{recall:>8.2}{:>8}", counts.gold)?;
    }
    let (complete, tagging) = (evaluation.complete_match(), evaluation.tagging_accuracy());
    Ok(writeln!(out, "\ncomplete match {complete:.2}, tagging accuracy {tagging:.2}")?)
}
