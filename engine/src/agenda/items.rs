//! Hashed items. Their arguments live in an arena, so that one can be read while its consequences are added.

use crate::Fact;
use hashbrown::HashTable;
use typed_arena::Arena;

pub(super) struct Items<'a> {
    arena: &'a Arena<u32>,
    facts: Vec<Fact<'a>>,
    slots: HashTable<Slot>,
}

/// With its hash at hand, the table grows without a cache miss for each item.
struct Slot {
    hash: u32,
    number: u32,
}

/// hashbrown reads both ends of a 64-bit hash.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<'a> Items<'a> {
    pub fn new(arena: &'a Arena<u32>) -> Self {
        Self { arena, facts: Vec::new(), slots: HashTable::new() }
    }

    pub fn bytes(&self) -> usize {
        8 * self.arena.len() + self.facts.capacity() * size_of::<Fact<'_>>() + self.slots.allocation_size()
    }

    pub fn get(&self, number: u32) -> Option<Fact<'a>> {
        self.facts.get(number as usize).copied()
    }

    #[inline]
    pub fn find(&self, item: Fact<'_>) -> Option<u32> {
        let is_item = |slot: &Slot| is_same_fact(self.facts[slot.number as usize], item);
        self.slots.find(widen(hash_fact(item) as u32), is_item).map(|slot| slot.number)
    }

    /// The item's number, and whether it is new.
    #[inline]
    pub fn intern(&mut self, item: Fact<'_>) -> (u32, bool) {
        if let Some(number) = self.find(item) {
            return (number, false);
        }
        let number = self.facts.len() as u32;
        let arguments = self.arena.alloc_extend(item.arguments.iter().copied());
        self.facts.push(Fact { predicate: item.predicate, arguments });
        let hash = hash_fact(item) as u32;
        self.slots.insert_unique(widen(hash), Slot { hash, number }, |slot| widen(slot.hash));
        (number, true)
    }
}

/// One multiplication for each number: a general hasher would spend longer on the length and the tail of so few bytes.
#[inline]
pub(super) fn hash(seed: u32, numbers: &[u32]) -> u64 {
    let mix = |state: u64, number: u32| (state.rotate_left(26) ^ u64::from(number)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let state = numbers.iter().fold(mix(1, seed), |state, &number| mix(state, number));
    state ^ (state >> 32)
}

#[inline]
pub(super) fn hash_fact(fact: Fact<'_>) -> u64 {
    hash(fact.predicate.0, fact.arguments)
}

/// Slice equality, without its call to `memcmp`.
#[inline]
pub(super) fn is_same(a: &[u32], b: &[u32]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

#[inline]
pub(super) fn is_same_fact(a: Fact<'_>, b: Fact<'_>) -> bool {
    a.predicate == b.predicate && is_same(a.arguments, b.arguments)
}
