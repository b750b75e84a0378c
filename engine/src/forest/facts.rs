//! A flat list of facts.

use crate::{Fact, PredicateId};

#[derive(Clone, Copy, Debug)]
struct Entry {
    predicate: PredicateId,
    start: u32,
}

/// Facts by number, in two allocations.
#[derive(Clone, Debug, Default)]
pub(crate) struct FactTable {
    entries: Vec<Entry>,
    arguments: Vec<u32>,
}

impl FactTable {
    /// The facts that `write` makes of `keys`: it appends a fact's arguments, and returns its predicate.
    pub fn collect<K>(keys: impl ExactSizeIterator<Item = K>, write: impl Fn(K, &mut Vec<u32>) -> PredicateId) -> Self {
        let mut table = Self { entries: Vec::with_capacity(keys.len()), arguments: Vec::with_capacity(4 * keys.len()) };
        for key in keys {
            table.push_with(|arguments| write(key, arguments));
        }
        table.arguments.shrink_to_fit();
        table
    }

    /// The facts at these places, in this order.
    pub fn select(&self, places: &[u32]) -> Self {
        Self::collect(places.iter(), |&place, arguments| self.write(place as usize, arguments))
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.arguments.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.arguments[..])
    }

    #[inline]
    pub fn push(&mut self, fact: Fact<'_>) -> u32 {
        self.push_with(|arguments| {
            arguments.extend_from_slice(fact.arguments);
            fact.predicate
        })
    }

    #[inline]
    pub fn push_with(&mut self, write: impl FnOnce(&mut Vec<u32>) -> PredicateId) -> u32 {
        let start = self.arguments.len() as u32;
        let predicate = write(&mut self.arguments);
        self.entries.push(Entry { predicate, start });
        self.entries.len() as u32 - 1
    }

    #[inline]
    pub fn get(&self, index: usize) -> Fact<'_> {
        let Entry { predicate, start } = self.entries[index];
        let end = self.entries.get(index + 1).map_or(self.arguments.len(), |next| next.start as usize);
        Fact { predicate, arguments: &self.arguments[start as usize..end] }
    }

    /// Appends one fact's arguments.
    #[inline]
    pub fn write(&self, index: usize, arguments: &mut Vec<u32>) -> PredicateId {
        let fact = self.get(index);
        // For two or three numbers, a loop beats a call to `memcpy`.
        fact.arguments.iter().for_each(|&argument| arguments.push(argument));
        fact.predicate
    }

    /// The place of a fact, in a table that is in ascending order.
    pub fn search(&self, fact: Fact<'_>) -> Option<usize> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle) < fact { low = middle + 1 } else { high = middle }
        }
        (low < self.len() && self.get(low) == fact).then_some(low)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Fact<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }
}
