//! `semichart eval` on columns and on JSON lines.

use crate::cli::attachments::{rounded, row_to_json, write_table};
use crate::cli::terminal::{note, output};
use crate::files::TextReader;
use crate::structured::Evaluation;
use crate::structured::files::{Format, Reading, Record};
use crate::{Error, Result};
use serde_json::{Value, json};
use std::io::Write;

pub(in crate::cli) fn eval(format: Format, files: [TextReader<'static>; 2], json: bool, by_label: bool) -> Result<()> {
    let evaluation = evaluate(format, files)?;
    let (mut out, (sentences, failed)) = (output(), evaluation.sentences());
    let rows = if by_label { evaluation.by_label() } else { Vec::new() };
    if json {
        let mut line: Value = evaluation.figures().into_iter().map(|(key, value)| (key, rounded(value))).collect();
        (line["sentences"], line["failed"]) = (json!(sentences), json!(failed));
        if by_label {
            line["by_label"] = rows.into_iter().map(|(label, row)| (label, row_to_json(row))).collect();
        }
        writeln!(out, "{line}")?;
    } else {
        writeln!(out, "{sentences} sentences, {failed} with no answer")?;
        let mut figures = evaluation.figures().into_iter();
        figures.try_for_each(|(key, value)| writeln!(out, "{:<24}{value:>7.2}", Evaluation::title(key)))?;
        if by_label {
            write_table(&mut out, "label", &rows)?;
        }
    }
    Ok(out.flush()?)
}

fn evaluate(format: Format, files: [TextReader<'static>; 2]) -> Result<Evaluation> {
    let paths = files.each_ref().map(|lines| lines.path().to_owned());
    let [mut gold, mut predicted] = files.map(|lines| Reading::default().records(format, lines));
    let (mut evaluation, mut first_fault) = (None::<Evaluation>, None);
    for read in 0.. {
        let ends = |at: usize| {
            Error::new(format_args!("the file ends after {read} sentences, and the other goes on")).in_file(&paths[at])
        };
        let (right, found) = match (gold.next().transpose()?, predicted.next().transpose()?) {
            (Some(right), Some(found)) => (right, found),
            (Some(_), None) => return Err(ends(1)),
            (None, Some(_)) => return Err(ends(0)),
            (None, None) => break,
        };
        if let Some(fault) = mismatch(&right, &found) {
            note(format_args!("warning: {fault}; the sentence is passed over"));
            first_fault.get_or_insert(fault);
        } else if let Some(task) = right.example.annotation().task() {
            let answer = Some(found.example.annotation()).filter(|answer| !answer.is_empty());
            evaluation.get_or_insert_with(|| Evaluation::new(task)).add(&right.example, answer);
        }
    }
    let nothing = || Error::new("there is no answer to score against").in_file(&paths[0]);
    let mut evaluation = evaluation.ok_or_else(|| first_fault.unwrap_or_else(nothing))?;
    evaluation.notice_states();
    Ok(evaluation)
}

fn mismatch(right: &Record, found: &Record) -> Option<Error> {
    if right.fault.is_some() || found.is_answer_alone() {
        return right.fault.clone();
    }
    let [expected, words] = [right, found].map(|record| record.example.tokens().words());
    let cause = match expected.iter().zip(words).position(|(expected, word)| expected != word) {
        Some(at) => {
            Some(format!("word {} is `{:.40}`, and in the gold file `{:.40}`", at + 1, words[at], expected[at]))
        }
        None if expected.len() == words.len() => None,
        None => Some(format!("the sentence has {} words, and the gold one {}", words.len(), expected.len())),
    };
    found.fault.clone().or(cause.map(|cause| found.example.blame(Error::new(cause))))
}
