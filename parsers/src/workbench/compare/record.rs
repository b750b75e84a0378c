//! What one entrant found.

use super::significance::Share;
use serde::Serialize;
use std::time::Duration;

/// An entrant's answers to every input.
#[derive(Default)]
pub(crate) struct Record {
    pub(super) name: String,
    pub(super) cost: Option<Cost>,
    pub(super) outcomes: Vec<Outcome>,
    /// The time to find the best structures.
    pub(super) spent: Duration,
}

#[derive(Clone, Serialize)]
pub(super) struct Cost {
    /// Of an exact search; an approximate one has none.
    pub time_degree: Option<usize>,
    pub space_degree: Option<usize>,
    pub executor: &'static str,
    pub growth: Vec<Growth>,
}

/// The derivations that are searched at one length, packed. All is `None` past a limit.
#[derive(Clone, Default, Serialize)]
pub(super) struct Growth {
    pub n: usize,
    pub items: Option<usize>,
    pub hyperedges: Option<usize>,
    pub derivations: Option<String>,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub best: Option<Best>,
    pub score: Option<f64>,
    /// The best score that a wider search is known to reach, if this one is approximate.
    pub attainable: Option<f64>,
    pub log_z: Option<f64>,
    pub count: Option<String>,
    /// By the name of the measure, if there is a gold tree.
    pub accuracy: Vec<(&'static str, Share)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Best {
    Heads(Vec<Option<u32>>),
    /// Its parts, or its phrases, as sorted text.
    Parts(Vec<String>),
}

impl Outcome {
    /// Whether the search missed a better structure.
    pub fn is_search_error(&self) -> bool {
        let falls_short =
            |attainable: f64| self.score.is_none_or(|score| attainable - score > 1e-9 * (1.0 + score.abs()));
        self.attainable.is_some_and(falls_short)
    }
}

impl Record {
    /// Holds each score to the best of those in `searches`, which are records of one model.
    pub fn hold_to_the_best(records: &mut [Self], searches: &[usize]) {
        for input in 0..searches.first().map_or(0, |&first| records[first].outcomes.len()) {
            let best = searches.iter().filter_map(|&at| records[at].outcomes[input].score).max_by(f64::total_cmp);
            searches.iter().for_each(|&at| records[at].outcomes[input].attainable = best);
        }
    }
}
