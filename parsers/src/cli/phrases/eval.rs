//! `semichart eval` on brackets.

use crate::cli::terminal::{note, output};
use crate::constituency::{BracketCounts, Evaluation, Tree, TreeReader};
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
    let right = gold.by_ref().collect::<Result<Vec<_>>>()?;
    let found = read_predictions(&mut predicted, right.len())?;
    if right.is_empty() {
        return Err(Error::new("there is no tree to score").in_file(gold.path()));
    }
    let (mut evaluation, mut mismatches) = (Evaluation::default(), Vec::new());
    for (number, ((gold_line, gold_tree), (line, tree))) in (1..).zip(right.iter().zip(&found)) {
        if let Err(error) = evaluation.add(gold_tree, tree.as_ref()) {
            let place = format!("sentence {number} ({}:{gold_line})", gold.path().display());
            mismatches.push(error.context(place).in_file(predicted.path()).at_line(*line));
        }
    }
    if evaluation.sentences == 0 {
        return Err(mismatches.swap_remove(0));
    }
    mismatches.iter().for_each(|error| note(format_args!("warning: {error}; it is passed over")));
    Ok(evaluation)
}

/// Exactly `count` trees, each with its line. Blank lines are failed parses if that makes the count right.
fn read_predictions(reader: &mut TreeReader<'_>, count: usize) -> Result<Vec<(usize, Option<Tree>)>> {
    let trees = reader.by_ref().map(|read| read.map(|(line, tree)| (line, Some(tree))));
    let mut found = trees.collect::<Result<Vec<_>>>()?;
    if let Some((line, _)) = found.get(count) {
        return Err(Error::at(reader.path(), *line, format_args!("the gold file has only {count} trees")));
    }
    let trees = found.len();
    if trees < count {
        found.extend(reader.blank_lines().iter().map(|&line| (line, None)));
        found.sort_by_key(|prediction| prediction.0);
    }
    if found.get(count..).is_none_or(|surplus| surplus.iter().any(|prediction| prediction.1.is_some())) {
        let cause =
            format!("it ends after {trees} trees, and the gold file has {count}; a failed parse is written (())");
        return Err(Error::new(cause).in_file(reader.path()));
    }
    found.truncate(count);
    Ok(found)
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
    object["skipped"] = json!(evaluation.skipped);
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
    let Evaluation { sentences, failed, skipped, .. } = evaluation;
    let skipped = if *skipped > 0 { format!(", and {skipped} more passed over") } else { String::new() };
    let settings = "evalb's Collins settings, without ROOT or TOP";
    writeln!(out, "{sentences} sentences, {failed} with no parse{skipped}; {settings}\n")?;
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
