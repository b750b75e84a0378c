//! `semichart parse` with a model of tags, segments, spans or parts.

use crate::cli::batches::{Batches, TREES_PER_THREAD, Workers};
use crate::cli::flags::Threads;
use crate::cli::terminal::{note, note_timing, output};
use crate::structured::files::Record;
use crate::structured::{Example, Prediction, Predictor, Questions};
use crate::{Error, ErrorKind, Result};
use semichart::Limits;
use serde_json::json;
use std::io::Write;
use std::path::Path;

/// The sentences that one thread decodes together.
const TOGETHER: usize = 128;

/// The flags of `parse` that apply here, by their names in the code.
pub(in crate::cli) const PARSE_FLAGS: [&str; 17] = [
    "model",
    "input",
    "k_best",
    "log_z",
    "count",
    "json",
    "timing",
    "threads",
    "confidence",
    "keep_heads",
    "no_pruning",
    "k",
    "beam",
    "no_merging",
    "max_length",
    "max_memory",
    "max_items",
];

pub(in crate::cli) struct ParseJob<'a> {
    pub input: &'a Path,
    pub questions: Questions,
    pub json: bool,
    pub timing: bool,
    pub threads: Threads,
    pub limits: Limits,
}

pub(in crate::cli) fn parse(predictor: &Predictor, job: &ParseJob<'_>) -> Result<()> {
    let questions = &job.questions;
    predictor.check(questions)?;
    if questions.confidence && !predictor.is_calibrated() {
        note("warning: the model's training was interrupted, so its confidences are not calibrated");
    }
    let mut workers = Workers::new(job.threads, job.limits)?;
    let records = Batches::new(predictor.read(job.input, questions.keep_given)?);
    let most = job.threads.count() * TREES_PER_THREAD.div_ceil(questions.k_best.unwrap_or(1));
    let (mut sentences, mut refused) = (0, 0);
    while let Some((batch, failure)) = records.next(most) {
        let is_sound = |record: &Record| record.fault.is_none() && !record.is_blank();
        let sound: Vec<&Example> =
            batch.iter().filter(|record| is_sound(record)).map(|record| &record.example).collect();
        let groups: Vec<_> = sound.chunks(sound.len().div_ceil(job.threads.count()).clamp(1, TOGETHER)).collect();
        let found =
            workers.map(&groups, |group| group.len(), |engine, group| predictor.predict_all(engine, group, questions));
        let (mut found, mut out) = (found.into_iter().flatten(), output());
        for mut record in batch {
            let own = if is_sound(&record) { found.next() } else { record.fault.take().map(Err) };
            sentences += usize::from(own.is_some());
            let prediction = match own {
                None if job.json => continue,
                None => Prediction::default(),
                Some(Ok(prediction)) => warn(&record.example, prediction),
                Some(Err(error)) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Some(Err(error)) => {
                    refused += 1;
                    note(format_args!("warning: {error}"));
                    if job.json {
                        writeln!(out, "{}", json!({"best": null, "error": error.to_string()}))?;
                        continue;
                    }
                    Prediction::default()
                }
            };
            match job.json {
                true => writeln!(out, "{}", prediction.to_json())?,
                false => record.write(&mut out, &prediction, predictor.task())?,
            }
        }
        out.flush()?;
        failure.map_or(Ok(()), Err)?;
    }
    if refused > 0 {
        let cause =
            format!("{refused} of {sentences} sentences are malformed or passed a limit, and are written unparsed");
        return Err(Error::new(cause));
    }
    if job.timing {
        note_timing(workers.spent);
    }
    Ok(())
}

fn warn(example: &Example, prediction: Prediction) -> Prediction {
    let cause = match prediction.answers.len() {
        0 => "the search finds no derivation, so it is written unparsed".to_owned(),
        found if prediction.is_cut_short => {
            format!("the best {found} structures have so many derivations that no more were sought")
        }
        _ => return prediction,
    };
    note(format_args!("warning: {}", example.blame(Error::new(cause))));
    prediction
}
