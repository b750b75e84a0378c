//! Where the ways to an item are, for the items that best derivations have passed through.
//!
//! A *route* is the ways by one term that differ in one variable. Routes hold for every input of the same sizes, so a
//! small chart keeps them. A large one, or one with a join, has only the routes of the latest derivation.

use crate::PredicateId;
use std::ops::Range;

/// Charts with more items than this seldom come back to one.
const MOST_ITEMS: usize = 1 << 16;
const MOST_BYTES: usize = 1 << 21;

/// The ranges are in the lists of the same names.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub term: u32,
    pub steps: u32,
    /// Whether it has no item, no part and no variable.
    pub is_leaf: bool,
    pub cells: Range<usize>,
    pub items: Range<usize>,
    pub parts: Range<usize>,
    pub arguments: Range<usize>,
    /// The sizes and the head's arguments, the join's solution, and the summed variables at step 0.
    pub slots: Range<usize>,
    /// The last two of those.
    pub choice: Range<usize>,
}

/// The lengths of the lists.
pub(super) type Marks = [usize; 6];

impl Route {
    /// `known` is the number of sizes and arguments of the head.
    pub fn between(before: Marks, after: Marks, known: usize, term: u32, steps: u32) -> Self {
        let added = |list: usize| before[list]..after[list];
        let (cells, items, parts, arguments, slots) = (added(1), added(2), added(3), added(4), added(5));
        let is_leaf = items.is_empty() && parts.is_empty() && slots.len() == known;
        Self { term, steps, is_leaf, cells, items, parts, arguments, choice: slots.start + known..slots.end, slots }
    }
}

#[derive(Debug, Default)]
pub(super) struct Routes {
    /// By item, its first route and how many it has; empty if routes are not kept.
    pub index: Vec<[u32; 2]>,
    pub goal: Option<Range<usize>>,
    pub list: Vec<Route>,
    /// For each factor that has cells: its cell for the first input, its stride, and the distance to the next input's.
    pub cells: Vec<[isize; 3]>,
    /// For each item in the body: its number, its stride, and its place among the factors.
    pub items: Vec<[i32; 3]>,
    /// Each with its number of arguments.
    pub parts: Vec<(PredicateId, usize)>,
    /// The parts', each with its stride.
    pub arguments: Vec<[i32; 2]>,
    pub slots: Vec<i64>,
    pub spare: Vec<u32>,
    /// Room for the steps, parts and arguments of the next derivation.
    pub latest_lengths: [usize; 3],
}

impl Routes {
    /// Gets ready for a derivation in a chart of so many items.
    #[inline]
    pub fn begin(&mut self, items: usize) {
        if items > MOST_ITEMS || self.index.is_empty() || self.bytes() > MOST_BYTES {
            self.truncate([0; 6]);
            (self.index, self.goal) = (vec![[0; 2]; if items > MOST_ITEMS { 0 } else { items.max(1) }], None);
        }
    }

    pub fn is_kept(&self) -> bool {
        !self.index.is_empty()
    }

    #[inline(always)]
    pub fn of(&self, item: u32) -> Option<Range<usize>> {
        let &[first, count] = self.index.get(item as usize).filter(|entry| entry[1] > 0)?;
        Some(first as usize..(first + count) as usize)
    }

    /// `None` is the goal.
    pub fn record(&mut self, item: Option<u32>, routes: Range<usize>) -> Range<usize> {
        match item {
            _ if !self.is_kept() => {}
            Some(item) => self.index[item as usize] = [routes.start as u32, routes.len() as u32],
            None => self.goal = Some(routes.clone()),
        }
        routes
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.index[..]) + 3 * size_of_val(&self.list[..])
    }

    pub fn marks(&self) -> Marks {
        [self.list.len(), self.cells.len(), self.items.len(), self.parts.len(), self.arguments.len(), self.slots.len()]
    }

    pub fn truncate(&mut self, marks: Marks) {
        self.list.truncate(marks[0]);
        self.cells.truncate(marks[1]);
        self.items.truncate(marks[2]);
        self.parts.truncate(marks[3]);
        self.arguments.truncate(marks[4]);
        self.slots.truncate(marks[5]);
    }
}
