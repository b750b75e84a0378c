//! The labels of a treebank.

use crate::formats::conllu::{Sentence, Word};
use crate::learn::Fold;
use crate::learn::weights::LONGEST_ROW;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The labels seen in training, numbered in alphabetical order. An unlabelled treebank has the one label `_`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Labels {
    /// Each name, and whether it was seen on an arc from a word and on one from the root.
    labels: Vec<(String, [bool; 2])>,
}

impl Labels {
    pub fn new<'a>(sentences: impl IntoIterator<Item = &'a Sentence>) -> Result<Self> {
        let mut seen = BTreeMap::<&str, [bool; 2]>::new();
        for word in sentences.into_iter().flat_map(Sentence::words) {
            if let (Some(head), Some(label)) = (word.head(), word.label()) {
                seen.entry(label).or_default()[usize::from(head == 0)] = true;
            }
        }
        for place in 0..2 {
            if !seen.values().any(|places| places[place]) {
                seen.entry("_").or_default()[place] = true;
            }
        }
        if seen.len() > LONGEST_ROW {
            return Err(Error::new(format_args!("DEPREL has {} values, and the limit is {LONGEST_ROW}", seen.len())));
        }
        Ok(Self { labels: seen.into_iter().map(|(name, places)| (name.to_owned(), places)).collect() })
    }

    /// Whether labels that were read from a file can be used.
    pub fn are_sound(&self) -> bool {
        self.len() <= LONGEST_ROW && (0..2).all(|place| self.labels.iter().any(|(_, places)| places[place]))
    }

    pub fn len(&self) -> usize {
        self.labels.len()
    }

    pub fn name(&self, label: u16) -> &str {
        self.labels.get(usize::from(label)).map_or("_", |(name, _)| name)
    }

    /// The number of a word's label, if it has one that training saw.
    pub fn of(&self, word: &Word) -> Option<u16> {
        let name = word.label()?;
        self.labels.binary_search_by(|(other, _)| other.as_str().cmp(name)).ok().map(|label| label as u16)
    }

    /// Whether an arc from `head` may have this label: the root's labels and the words' are kept apart as in training.
    #[inline]
    pub fn allows(&self, head: u32, label: u16) -> bool {
        self.labels[usize::from(label)].1[usize::from(head == 0)]
    }

    /// The label itself if an arc from `head` may have it, and otherwise the first that it may.
    pub fn or_allowed(&self, head: u32, label: u16) -> u16 {
        std::iter::once(label).chain(0..self.len() as u16).find(|&label| self.allows(head, label)).unwrap_or(0)
    }

    /// Starts the scores of an arc's labels: 0 where allowed, and otherwise minus infinity.
    pub fn reset(&self, head: u32, scores: &mut [f32]) {
        for (score, (_, places)) in scores.iter_mut().zip(&self.labels) {
            *score = if places[usize::from(head == 0)] { 0.0 } else { f32::NEG_INFINITY };
        }
    }
}

/// The first of the highest scores, and its place.
pub(crate) fn best_label(scores: &[f32]) -> (u16, f32) {
    let highest = Fold::Best.total(scores);
    (scores.iter().position(|&score| score == highest).unwrap_or(0) as u16, highest)
}
