//! The two steps of expectation maximization, over events that a model numbers.

use crate::{Error, ErrorKind, Result};
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use semichart::Engine;

/// Examples whose counts are held at once. They are summed in order, so threads change no result.
const BATCH: usize = 256;

/// What one example adds to the counts.
#[derive(Clone, Debug)]
pub enum Expectation {
    /// Its log likelihood, and how often it is expected to use each event; one may be listed twice.
    Counts(f64, Vec<(u32, f64)>),
    /// Why it adds nothing.
    Skipped(String),
}

/// What [`expect`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Expected {
    /// Of the examples that were not skipped.
    pub log_likelihood: f64,
    /// By index, each with its reason.
    pub skipped: Vec<(usize, String)>,
}

/// The E step: adds each example's expected events to `counts`, on rayon's threads.
///
/// An error of the kind [`ErrorKind::Limit`] skips its example. To skip them all is an error.
pub fn expect<T: Sync>(
    examples: &[T],
    counts: &mut [f64],
    new_engine: impl Fn() -> Engine + Sync,
    expectation: impl Fn(&mut Engine, &T) -> Result<Expectation> + Sync,
) -> Result<Expected> {
    let mut expected = Expected::default();
    for (first, batch) in (0..).step_by(BATCH).zip(examples.chunks(BATCH)) {
        let found: Vec<_> = batch.par_iter().with_min_len(8).map_init(&new_engine, &expectation).collect();
        for (index, found) in (first..).zip(found) {
            match found {
                Ok(Expectation::Counts(log_likelihood, uses)) => {
                    expected.log_likelihood += log_likelihood;
                    uses.into_iter().for_each(|(event, count)| counts[event as usize] += count);
                }
                Ok(Expectation::Skipped(reason)) => expected.skipped.push((index, reason)),
                Err(error) if error.kind() == ErrorKind::Limit => expected.skipped.push((index, error.to_string())),
                Err(error) => return Err(error.context(format_args!("sentence {}", index + 1))),
            }
        }
    }
    if expected.skipped.len() == examples.len() {
        let reason = expected.skipped.first().map_or("there is none", |first| &first.1);
        return Err(Error::new(format_args!("no sentence has a parse to learn from: {reason}")));
    }
    Ok(expected)
}

/// The M step: makes each event's probability its share of the counts in its distribution, `group_of(event)`.
///
/// `smoothing` is added to every count. A distribution whose counts are then all 0 keeps its probabilities.
pub fn normalize(counts: &[f64], group_of: impl Fn(usize) -> usize, smoothing: f64, probabilities: &mut [f64]) {
    let mut totals = vec![0.0; (0..counts.len()).map(|event| group_of(event) + 1).max().unwrap_or(0)];
    counts.iter().enumerate().for_each(|(event, count)| totals[group_of(event)] += count + smoothing);
    for (event, (probability, count)) in probabilities.iter_mut().zip(counts).enumerate() {
        let total = totals[group_of(event)];
        if total > 0.0 {
            *probability = (count + smoothing) / total;
        }
    }
}
