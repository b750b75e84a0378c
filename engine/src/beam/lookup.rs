//! What joins read from the input: functions, scores and the tuples of relations.

use super::join::{Key, Registers, Simple, hash};
use crate::input::{Input, Relation, Scorer, Source};
use crate::program::PredicateId;
use hashbrown::{HashMap, HashTable};
use std::sync::Arc;

/// Runs one instruction, and says whether the join goes on.
#[inline(always)]
pub(super) fn execute(simple: &Simple, registers: &mut Registers, input: &Input<'_>) -> bool {
    match simple {
        Simple::AtLeastZero(form) => return form.value(registers) >= 0,
        Simple::Zero(form) => return form.value(registers) == 0,
        Simple::Set(register, form) => match u32::try_from(form.value(registers)) {
            Ok(value) => registers[usize::from(*register)] = value,
            Err(_) => return false,
        },
        Simple::Call { function, result, default } => {
            let arguments = function.gather(registers);
            let value = match input.source(function.predicate) {
                Source::Function(callback) => callback.call(arguments),
                _ => u32::try_from(default.value(registers)).ok(),
            };
            let Some(value) = value else { return false };
            registers[usize::from(*result)] = value;
        }
    }
    true
}

/// The answers of scoring callbacks, so that none is asked twice for a part.
#[derive(Debug, Default)]
pub(super) struct ScoreCache {
    /// A part's hash, its place in `parts`, and its score.
    entries: HashTable<(u64, usize, f64)>,
    /// Each part as its predicate, then its arguments.
    parts: Vec<u32>,
}

impl ScoreCache {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.parts.clear();
    }

    pub fn bytes(&self) -> usize {
        self.entries.allocation_size() + size_of_val(&self.parts[..])
    }

    pub fn score(&mut self, predicate: PredicateId, arguments: &[u32], scorer: &dyn Scorer) -> f64 {
        let key = hash(predicate.index(), arguments.iter().copied());
        let same = |&(other, at, _): &(u64, usize, f64)| {
            other == key && self.parts[at] == predicate.0 && self.parts[at + 1..].starts_with(arguments)
        };
        let entry = self.entries.entry(key, same, |entry| entry.0).or_insert_with(|| {
            let at = self.parts.len();
            self.parts.push(predicate.0);
            self.parts.extend_from_slice(arguments);
            (key, at, scorer.score(arguments))
        });
        entry.get().2
    }
}

/// A relation's allowed tuples, by the hash of some of their columns.
pub(super) struct TupleIndex(HashMap<u64, Vec<usize>>);

impl TupleIndex {
    pub fn of(relation: &Relation, key: &Key) -> Arc<Self> {
        let columns: smallvec::SmallVec<[u64; 8]> = key.columns.iter().map(|&column| column as u64).collect();
        relation.index(&columns, || {
            let mut groups = HashMap::<u64, Vec<usize>>::new();
            for (place, (tuple, _)) in relation.tuples().enumerate().filter(|(_, tuple)| tuple.1 > f64::NEG_INFINITY) {
                groups.entry(hash(0, key.columns.iter().map(|&column| tuple[column]))).or_default().push(place);
            }
            Self(groups)
        })
    }

    /// The places of the tuples that may match.
    pub fn places(&self, key: &Key, registers: &Registers) -> &[usize] {
        self.0.get(&hash(0, key.values(registers))).map_or(&[], Vec::as_slice)
    }
}
