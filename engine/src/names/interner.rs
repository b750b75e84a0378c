//! Numbers for slices, in the order first seen. All is flat, so that a copy is cheap.

use hashbrown::{DefaultHashBuilder, HashTable};
use std::hash::{BuildHasher, Hash};

#[derive(Clone, Default)]
pub(super) struct Interner<T> {
    cells: Vec<T>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
}

fn slice<'a, T>(cells: &'a [T], ends: &[usize], number: u32) -> &'a [T] {
    let start = (number as usize).checked_sub(1).map_or(0, |before| ends[before]);
    &cells[start..ends[number as usize]]
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, number: u32) -> Option<&[T]> {
        ((number as usize) < self.len()).then(|| slice(&self.cells, &self.ends, number))
    }

    #[inline]
    pub fn find(&self, value: &[T]) -> Option<u32> {
        let is_value = |&number: &u32| slice(&self.cells, &self.ends, number) == value;
        self.numbers.find(self.hasher.hash_one(value), is_value).copied()
    }

    /// Adds a value that it does not have.
    pub fn push(&mut self, value: &[T]) -> u32 {
        let Self { cells, ends, numbers, hasher } = self;
        let number = ends.len() as u32;
        cells.extend_from_slice(value);
        ends.push(cells.len());
        numbers.insert_unique(hasher.hash_one(value), number, |&number| hasher.hash_one(slice(cells, ends, number)));
        number
    }
}
