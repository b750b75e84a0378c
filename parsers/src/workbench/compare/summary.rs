//! The entrants' records, held against the first. It is also the JSON of `compare`.

use super::record::{Best, Cost, Outcome, Record};
use super::significance::{Share, p_value};
use crate::{Error, Result};
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Comparison {
    pub(super) inputs: usize,
    pub(super) entrants: Vec<Entrant>,
    /// The inputs on which the best structures are not all the same.
    pub(super) inputs_that_differ: usize,
    /// The first few of those.
    pub(super) differences: Vec<Difference>,
}

#[derive(Serialize)]
pub(super) struct Entrant {
    pub name: String,
    #[serde(flatten)]
    pub cost: Option<Cost>,
    /// The means leave these inputs out.
    pub no_derivation: usize,
    pub mean_best_score: Option<f64>,
    pub mean_log_z: Option<f64>,
    /// The inputs on which its best structure is the first entrant's.
    pub same_as_first: usize,
    pub search_errors: Option<usize>,
    /// How far its best score falls below the attainable one.
    pub mean_score_lost: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accuracy: Vec<Accuracy>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

#[derive(Serialize)]
pub(super) struct Accuracy {
    pub measure: &'static str,
    pub percent: f64,
    /// Of the difference from the first entrant.
    pub p_value: Option<f64>,
}

#[derive(Serialize)]
pub(super) struct Difference {
    /// From 1.
    pub input: usize,
    pub answers: Vec<Answer>,
}

#[derive(Serialize)]
pub(super) struct Answer {
    pub name: String,
    #[serde(flatten)]
    pub best: Option<Best>,
    pub score: Option<f64>,
    pub log_z: Option<f64>,
    pub count: Option<String>,
}

/// Digits past these could depend on the machine.
fn rounded(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| rounded(sum / f64::from(count)))
}

impl Comparison {
    /// Keeps the answers to the first `shown` inputs on which the records differ.
    pub fn new(records: &[Record], gold: Option<&Record>, shown: usize, is_timed: bool) -> Result<Self> {
        let first = records.first().filter(|first| !first.outcomes.is_empty());
        let first = first.ok_or_else(|| Error::new("there is no input to compare on"))?;
        if let Some(other) = records.iter().find(|other| other.outcomes.len() != first.outcomes.len()) {
            let [ours, theirs] = [first, other].map(|record| format!("{} for {}", record.outcomes.len(), record.name));
            return Err(Error::new(format_args!("the scores make different numbers of inputs: {ours}, {theirs}")));
        }
        let differs =
            |&input: &usize| records.iter().any(|other| other.outcomes[input].best != first.outcomes[input].best);
        let differing = (0..first.outcomes.len()).filter(differs);
        let difference = |input| {
            let answers = records.iter().chain(gold).map(|record| Answer::new(record, input));
            Difference { input: input + 1, answers: answers.collect() }
        };
        Ok(Self {
            inputs: first.outcomes.len(),
            entrants: records.iter().map(|record| Entrant::new(record, first, is_timed)).collect(),
            inputs_that_differ: differing.clone().count(),
            differences: differing.take(shown).map(difference).collect(),
        })
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }
}

impl Entrant {
    fn new(record: &Record, first: &Record, is_timed: bool) -> Self {
        let outcomes = || record.outcomes.iter();
        let is_approximate = outcomes().any(|outcome| outcome.attainable.is_some());
        Self {
            name: record.name.clone(),
            cost: record.cost.clone(),
            no_derivation: outcomes().filter(|outcome| outcome.best.is_none()).count(),
            mean_best_score: mean(outcomes().filter_map(|outcome| outcome.score)),
            mean_log_z: mean(outcomes().filter_map(|outcome| outcome.log_z)),
            same_as_first: outcomes().zip(&first.outcomes).filter(|(ours, theirs)| ours.best == theirs.best).count(),
            search_errors: is_approximate.then(|| outcomes().filter(|outcome| outcome.is_search_error()).count()),
            mean_score_lost: mean(outcomes().filter_map(|outcome| Some(outcome.attainable? - outcome.score?))),
            accuracy: accuracy(record, first),
            seconds: (is_timed && !record.spent.is_zero()).then_some(record.spent.as_secs_f64()),
        }
    }
}

fn accuracy(record: &Record, first: &Record) -> Vec<Accuracy> {
    let measures = record.outcomes.first().map_or(&[][..], |outcome| &outcome.accuracy);
    let measured = measures.iter().enumerate().filter_map(|(at, &(measure, _))| {
        let pair = |(ours, theirs): (&Outcome, &Outcome)| [ours.accuracy[at].1, theirs.accuracy[at].1];
        let pairs: Vec<_> = record.outcomes.iter().zip(&first.outcomes).map(pair).collect();
        let total = Share::total(pairs.iter().map(|pair| pair[0]));
        let p_value = (!std::ptr::eq(record, first)).then(|| rounded(p_value(&pairs)));
        // With no gold heads at all, there is nothing to be right about.
        (total.whole > 0).then(|| Accuracy { measure, percent: rounded(total.percent()), p_value })
    });
    measured.collect()
}

impl Answer {
    fn new(record: &Record, input: usize) -> Self {
        let Outcome { best, score, log_z, count, .. } = &record.outcomes[input];
        let (score, log_z) = (score.map(rounded), log_z.map(rounded));
        Self { name: record.name.clone(), best: best.clone(), score, log_z, count: count.clone() }
    }
}
