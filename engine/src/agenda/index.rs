//! Join indexes: the items or tuples of one predicate, by the values of some of their arguments.

use super::items::{hash, is_same};
use crate::Relation;
use hashbrown::HashTable;
use smallvec::SmallVec;

struct Bucket {
    key: SmallVec<[u32; 4]>,
    /// Each row is a number and then all its arguments, so that a join reads straight through.
    rows: SmallVec<[u32; 4]>,
}

#[derive(Default)]
pub(super) struct Index {
    buckets: HashTable<Bucket>,
    cells: usize,
}

impl Index {
    /// The tuples that are not forbidden.
    pub fn of_relation(relation: &Relation, positions: &[usize]) -> Self {
        let mut index = Self::default();
        for ((tuple, _), number) in relation.tuples().zip(0..).filter(|((_, weight), _)| *weight > f64::NEG_INFINITY) {
            index.insert(positions, number, tuple);
        }
        index
    }

    pub fn bytes(&self) -> usize {
        self.buckets.allocation_size() + 8 * self.cells
    }

    pub fn insert(&mut self, positions: &[usize], number: u32, arguments: &[u32]) {
        let key: SmallVec<[u32; 4]> = positions.iter().map(|&position| arguments[position]).collect();
        let entry =
            self.buckets.entry(hash(0, &key), |bucket| is_same(&bucket.key, &key), |bucket| hash(0, &bucket.key));
        let rows = &mut entry.or_insert_with(|| Bucket { key, rows: SmallVec::new() }).into_mut().rows;
        rows.push(number);
        rows.extend_from_slice(arguments);
        self.cells += 1 + arguments.len();
    }

    #[inline]
    pub fn rows(&self, key: &[u32]) -> &[u32] {
        self.buckets.find(hash(0, key), |bucket| is_same(&bucket.key, key)).map_or(&[], |bucket| &bucket.rows)
    }
}
