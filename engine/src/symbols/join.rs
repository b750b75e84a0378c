//! The solutions of a clause over its symbols. They are the same at every position, so they are found once.

use super::range::Exponents;
use crate::program::{Linear, Loops};
use crate::{Error, Relation};
use hashbrown::HashSet;
use smallvec::SmallVec;
use std::ops::Range;

/// More solutions than this, beyond one for each tuple, are left to the agenda, which visits only those that it needs.
const MOST_FREE_SOLUTIONS: usize = 1 << 22;

/// A join to compute, over the clause's symbol variables alone: sizes have been replaced by their values.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Query {
    pub variables: Vec<usize>,
    pub guards: Vec<Linear>,
    /// The arguments of the clause's relation.
    pub tuple: Vec<Linear>,
    pub head: Linear,
    /// The symbols of the factors in the sum over splits, and of the one outside it.
    pub inner: Vec<Linear>,
    pub outer: Option<Linear>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub head: u32,
    pub outer: u32,
    pub key: u32,
    pub tuple: u32,
}

/// Solutions, grouped by key: the symbols of the inner factors. Those with one key share one sum over splits.
#[derive(Debug, Default)]
pub(super) struct Join {
    /// The number of symbols in a key.
    pub width: usize,
    pub keys: Vec<u32>,
    /// Key `k` has the entries from `starts[k]` to `starts[k + 1]`.
    starts: Vec<u32>,
    pub entries: Vec<Entry>,
    /// By entry.
    pub log_weights: Vec<f64>,
    pub real_weights: Vec<f64>,
    pub exponents: Exponents,
    by_head: Vec<u32>,
}

struct Solution {
    key: SmallVec<[u32; 4]>,
    entry: Entry,
    weight: f64,
}

impl Query {
    /// Tells this query apart from all others in a relation's cache.
    pub fn fingerprint(&self) -> Vec<u64> {
        let lengths = [self.variables.len(), self.guards.len(), self.tuple.len(), self.inner.len()];
        let mut words: Vec<u64> = lengths.iter().chain(&self.variables).map(|&word| word as u64).collect();
        for form in self.guards.iter().chain(&self.tuple).chain([&self.head]).chain(&self.inner).chain(&self.outer) {
            words.push(form.constant as u64);
            words.extend(self.variables.iter().map(|&slot| form.coefficient(slot) as u64));
        }
        words
    }

    pub fn run(&self, relation: Option<&Relation>) -> Result<Join, Error> {
        let shifted = self.tuple.iter().enumerate().filter_map(|(at, form)| Some((at, form.as_shifted_slot()?)));
        let bound: Vec<_> = shifted.collect();
        let is_free = |slot: &usize| bound.iter().all(|(_, shifted)| shifted.0 != *slot);
        let free: Vec<_> = self.variables.iter().copied().filter(is_free).collect();
        let loops = Loops::new(&self.guards, &free);
        let mut slots = vec![0; self.variables.last().map_or(0, |last| last + 1)];
        let (mut solutions, tuples) = (Vec::new(), relation.map_or(1, Relation::len));
        let mut allowance = tuples + MOST_FREE_SOLUTIONS;
        for index in 0..tuples {
            let (tuple, weight) = relation.map_or((&[][..], 0.0), |relation| relation.tuple(index));
            bound.iter().for_each(|&(at, (slot, offset))| slots[slot] = i64::from(tuple[at]) - offset);
            loops.visit(free.len(), &mut slots, &mut |slots| {
                let too_many = || Error::Declined("a rule ranges over too many combinations of symbols".to_owned());
                allowance = allowance.checked_sub(1).ok_or_else(too_many)?;
                let matches = self.tuple.iter().zip(tuple).all(|(form, &value)| form.value(slots) == value.into());
                if matches && weight > f64::NEG_INFINITY {
                    solutions.push(self.solution(slots, index as u32, weight));
                }
                Ok::<_, Error>(())
            })?;
        }
        Ok(Join::new(self.inner.len(), solutions))
    }

    fn solution(&self, slots: &[i64], tuple: u32, weight: f64) -> Solution {
        let symbol = |form: &Linear| form.value(slots) as u32;
        let entry = Entry { head: symbol(&self.head), outer: self.outer.as_ref().map_or(0, symbol), key: 0, tuple };
        Solution { key: self.inner.iter().map(symbol).collect(), entry, weight }
    }
}

impl Join {
    fn new(width: usize, mut solutions: Vec<Solution>) -> Self {
        // The factor with the most symbols is then read once, in order, while the others stay in the cache.
        let variety = |factor: &usize| solutions.iter().map(|found| found.key[*factor]).collect::<HashSet<_>>().len();
        let major = (0..width).max_by_key(variety);
        let first = |found: &Solution| major.map(|major| found.key[major]);
        solutions.sort_by(|a, b| (first(a), &a.key, a.entry.head).cmp(&(first(b), &b.key, b.entry.head)));

        let mut join = Self { width, starts: vec![0], ..Self::default() };
        for (key, alike) in (0..).zip(solutions.chunk_by(|a, b| a.key == b.key)) {
            join.keys.extend(&alike[0].key);
            join.entries.extend(alike.iter().map(|found| Entry { key, ..found.entry }));
            join.starts.push(join.entries.len() as u32);
        }
        join.log_weights = solutions.iter().map(|found| found.weight).collect();
        join.real_weights = join.log_weights.iter().map(|weight| weight.exp()).collect();
        join.exponents = Exponents::of_logs(&join.log_weights);
        join.by_head = (0..join.entries.len() as u32).collect();
        join.by_head.sort_by_key(|&entry| join.entries[entry as usize].head);
        join
    }

    pub fn key_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn key(&self, key: u32) -> &[u32] {
        &self.keys[key as usize * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn entries_of(&self, key: u32) -> Range<usize> {
        self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize
    }

    /// The entries that derive this symbol.
    pub fn entries_into(&self, symbol: u32) -> &[u32] {
        let head = |entry: &u32| self.entries[*entry as usize].head;
        let rest = &self.by_head[self.by_head.partition_point(|entry| head(entry) < symbol)..];
        &rest[..rest.partition_point(|entry| head(entry) == symbol)]
    }
}
