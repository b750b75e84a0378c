//! The answers of scoring callbacks, so that none is asked twice for a part.

use crate::forest::FactTable;
use crate::join::index::Numbers;
use crate::{Fact, Scorer};

#[derive(Debug, Default)]
pub(super) struct ScoreCache {
    numbers: Numbers,
    parts: FactTable,
    scores: Vec<f64>,
}

impl ScoreCache {
    pub fn clear(&mut self) {
        self.numbers.clear();
        self.parts.clear();
        self.scores.clear();
    }

    pub fn bytes(&self) -> usize {
        self.numbers.bytes() + self.parts.bytes() + size_of_val(&self.scores[..])
    }

    pub fn score(&mut self, part: Fact<'_>, scorer: &dyn Scorer) -> f64 {
        let number = self.numbers.find(part, |number| self.parts.get(number as usize)).unwrap_or_else(|| {
            let number = self.parts.push(part);
            self.numbers.insert(part, number);
            self.scores.push(scorer.score(part.arguments));
            number
        });
        self.scores[number as usize]
    }
}
