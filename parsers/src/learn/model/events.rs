//! The outcomes of conditional distributions, with their probabilities.

use crate::learn::{Weights, normalize};
use crate::{Error, Result};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// The probability of an event that training never met, and the least of one that it did.
const UNSEEN: f64 = 1e-7;
const LEAST: f64 = 1e-20;
pub(super) const MOST_EVENTS: usize = 1 << 26;

/// One outcome of one distribution, by their hashes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Event {
    pub context: u32,
    pub outcome: u32,
}

type Listed = Vec<(Event, f64)>;

/// The events that the training data can use, with their probabilities. Number 0 stands for all the others.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Listed", into = "Listed")]
pub(crate) struct Events {
    listed: Listed,
    numbers: HashMap<Event, u32>,
    weights: Weights,
}

impl Events {
    fn new(listed: Listed) -> Self {
        let numbers = listed.iter().map(|entry| entry.0).zip(1..).collect();
        Self { weights: weights_of(&listed, UNSEEN), listed, numbers }
    }

    pub(super) fn number(&self, event: Event) -> Option<u32> {
        self.numbers.get(&event).copied()
    }

    pub(super) fn weights(&self) -> &Weights {
        &self.weights
    }

    /// Events that all have the weight 1, as have all others.
    pub(super) fn unweighted(events: Vec<Event>) -> Self {
        let events = Self::new(events.into_iter().map(|event| (event, 1.0)).collect());
        Self { weights: weights_of(&events.listed, 1.0), ..events }
    }

    pub(super) fn len(&self) -> usize {
        self.listed.len()
    }

    /// Takes the probabilities of another model, and tells whether it has any of these events.
    pub(super) fn copy(&mut self, other: &Self) -> bool {
        let given = |entry: &(Event, f64)| other.number(entry.0).map_or(UNSEEN, |at| other.listed[at as usize - 1].1);
        self.maximize(&self.listed.iter().map(given).collect::<Vec<_>>(), 0.0);
        self.listed.iter().any(|entry| other.number(entry.0).is_some())
    }

    /// The M step.
    pub(super) fn maximize(&mut self, counts: &[f64], smoothing: f64) {
        let mut groups = HashMap::new();
        let group = |entry: &(Event, f64)| {
            let next = groups.len();
            *groups.entry(entry.0.context).or_insert(next)
        };
        let group_of: Vec<_> = self.listed.iter().map(group).collect();
        // The weights that EM starts from are no distributions yet, and one that gets no counts keeps what it had.
        let before: Vec<_> = self.listed.iter().map(|entry| entry.1).collect();
        let mut probabilities = before.clone();
        normalize(&before, |at| group_of[at], 0.0, &mut probabilities);
        normalize(counts, |at| group_of[at], smoothing, &mut probabilities);
        self.set(|at| probabilities[at]);
    }

    pub(super) fn set(&mut self, mut probability: impl FnMut(usize) -> f64) {
        self.listed.iter_mut().enumerate().for_each(|(at, entry)| entry.1 = probability(at));
        self.weights = weights_of(&self.listed, UNSEEN);
    }
}

fn weights_of(listed: &Listed, unseen: f64) -> Weights {
    let probability = |number: usize| number.checked_sub(1).map_or(unseen, |at| listed[at].1.max(LEAST));
    Weights::listing((0..listed.len() + 1).map(|number| probability(number).ln() as f32))
}

impl TryFrom<Listed> for Events {
    type Error = Error;

    fn try_from(listed: Listed) -> Result<Self> {
        let is_sound = listed.len() <= MOST_EVENTS && listed.iter().all(|entry| (0.0..=1.001).contains(&entry.1));
        is_sound.then(|| Self::new(listed)).ok_or_else(|| Error::new("a probability is out of range"))
    }
}

impl From<Events> for Listed {
    fn from(events: Events) -> Self {
        events.listed
    }
}
