//! Join indexes: the items or tuples of one predicate, by the values of some arguments and of some fields of terms.

use crate::program::PredicateId;
use crate::{Fact, Relation, Rules};
use hashbrown::HashTable;
use smallvec::SmallVec;
use std::sync::Arc;

/// What an index holds. A row is a fact's number, its arguments, and then the fields of each unpacked term.
#[derive(Debug, PartialEq)]
pub(super) struct View {
    pub predicate: PredicateId,
    /// A column that holds a term, and the constructor that it must have for the fact to be in the index.
    pub unpacked: Vec<(usize, PredicateId)>,
    /// The columns that a look-up knows.
    pub key: Vec<usize>,
    pub width: usize,
}

/// The rows with one key. They lie together, so that a join reads straight through.
#[derive(Debug)]
struct Bucket {
    hash: u32,
    start: u32,
    /// It has room for the next power of two.
    rows: u32,
}

#[derive(Debug, Default)]
pub(super) struct Index {
    buckets: HashTable<Bucket>,
    cells: Vec<u32>,
}

impl Index {
    /// The tuples that are not forbidden. The relation keeps it for other inputs.
    pub fn of_relation(relation: &Relation, view: &View, rules: &Rules) -> Arc<Self> {
        let unpacked =
            view.unpacked.iter().map(|&(column, constructor)| (column as u64) << 32 | u64::from(constructor.0));
        let name: SmallVec<[u64; 8]> = view.key.iter().map(|&column| column as u64).chain(unpacked).collect();
        relation.index(&name, || {
            let mut index = Self::default();
            for ((tuple, _), number) in relation.tuples().zip(0..).filter(|(tuple, _)| tuple.1 > f64::NEG_INFINITY) {
                index.insert(view, &[&[number], tuple].concat(), rules);
            }
            index
        })
    }

    pub fn clear(&mut self) {
        self.buckets.clear();
        self.cells.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of::<Bucket>() * 2 * self.buckets.len() + 2 * size_of_val(&self.cells[..])
    }

    /// `fact` is a number and then arguments.
    #[inline]
    pub fn insert(&mut self, view: &View, fact: &[u32], rules: &Rules) {
        if view.unpacked.is_empty() {
            return self.insert_row(view, fact);
        }
        let (names, mut row) = (rules.names().read(), SmallVec::<[u32; 16]>::from_slice(fact));
        for &(column, wanted) in &view.unpacked {
            match names.term(row[column]) {
                Some((constructor, fields)) if constructor == wanted => row.extend_from_slice(fields),
                _ => return,
            }
        }
        self.insert_row(view, &row);
    }

    #[inline]
    fn insert_row(&mut self, view: &View, row: &[u32]) {
        let key = || view.key.iter().map(|&column| row[column]);
        let (hash, cells) = (hash(0, key()) as u32, &mut self.cells);
        let entry = self.buckets.entry(widen(hash), |it| it.has(hash, key(), view, cells), |it| widen(it.hash));
        let bucket = entry.or_insert(Bucket { hash, start: 0, rows: 0 }).into_mut();
        let (start, length) = (bucket.start as usize, bucket.rows as usize * row.len());
        if bucket.rows == 0 {
            bucket.start = cells.len() as u32;
            cells.extend_from_slice(row);
        } else {
            if bucket.rows.is_power_of_two() {
                bucket.start = cells.len() as u32;
                cells.extend_from_within(start..start + length);
                cells.resize(cells.len() + length, 0);
            }
            cells[bucket.start as usize + length..][..row.len()].copy_from_slice(row);
        }
        bucket.rows += 1;
    }

    /// How many rows have the key, and all cells from the first of them on.
    #[inline]
    pub fn rows(&self, view: &View, key: impl Iterator<Item = u32> + Clone) -> (usize, &[u32]) {
        let hash = hash(0, key.clone()) as u32;
        let bucket = self.buckets.find(widen(hash), |bucket| bucket.has(hash, key.clone(), view, &self.cells));
        bucket.map_or((0, &[]), |bucket| (bucket.rows as usize, &self.cells[bucket.start as usize..]))
    }
}

impl Bucket {
    #[inline]
    fn has(&self, hash: u32, key: impl Iterator<Item = u32>, view: &View, cells: &[u32]) -> bool {
        self.hash == hash
            && view.key.iter().zip(key).all(|(column, value)| cells[self.start as usize + column] == value)
    }
}

/// One multiplication for each number: a general hasher would spend longer on the length and the tail of so few bytes.
#[inline]
fn hash(seed: u32, numbers: impl Iterator<Item = u32>) -> u64 {
    let mix = |state: u64, number: u32| (state.rotate_left(26) ^ u64::from(number)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let state = numbers.fold(mix(1, seed), mix);
    state ^ (state >> 32)
}

#[inline]
pub(super) fn hash_fact(fact: Fact<'_>) -> u64 {
    hash(fact.predicate.0, fact.arguments.iter().copied())
}

/// hashbrown reads both ends of a 64-bit hash.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// The numbers of facts that are stored elsewhere. With each hash at hand, it grows without reading them.
#[derive(Debug, Default)]
pub(super) struct Numbers(HashTable<(u32, u32)>);

impl Numbers {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn bytes(&self) -> usize {
        self.0.allocation_size()
    }

    #[inline]
    pub fn find<'f>(&self, fact: Fact<'_>, stored: impl Fn(u32) -> Fact<'f>) -> Option<u32> {
        let hash = hash_fact(fact) as u32;
        // Slice equality would call `memcmp`.
        let is_fact = |other: Fact<'_>| {
            other.predicate == fact.predicate && other.arguments.iter().zip(fact.arguments).all(|(a, b)| a == b)
        };
        self.0.find(widen(hash), |&(other, number)| other == hash && is_fact(stored(number))).map(|entry| entry.1)
    }

    /// Notes a fact that it does not have.
    #[inline]
    pub fn insert(&mut self, fact: Fact<'_>, number: u32) {
        let hash = hash_fact(fact) as u32;
        self.0.insert_unique(widen(hash), (hash, number), |entry| widen(entry.0));
    }
}
