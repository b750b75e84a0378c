//! Rows of numbers for the tuples that have been asked about.

use super::instance::Arguments;
use hashbrown::HashMap;

/// With more possible tuples than this, they are hashed.
const LARGEST_INDEX: usize = 1 << 20;

enum Index {
    /// The length of each axis, and for each tuple one more than its slot, or 0.
    Dense(Arguments, Vec<u32>),
    Hashed(HashMap<Arguments, u32>),
}

pub(super) struct Table {
    index: Index,
    arity: usize,
    width: usize,
    slots: usize,
    /// By slot.
    tuples: Vec<u32>,
    pub scores: Vec<f32>,
    /// Laid out as `scores`, but only as long as it has needed to be.
    amounts: Vec<f32>,
}

impl Table {
    /// `axes` bounds each value of a tuple, where it has a bound.
    pub fn new(axes: impl ExactSizeIterator<Item = Option<usize>> + Clone, width: usize) -> Self {
        let cells = axes.clone().try_fold(1usize, |cells, axis| cells.checked_mul(axis?));
        let index = match cells.filter(|&cells| cells <= LARGEST_INDEX) {
            Some(cells) => Index::Dense(axes.clone().flatten().map(|axis| axis as u32).collect(), vec![0; cells]),
            None => Index::Hashed(HashMap::new()),
        };
        let expected = cells.unwrap_or(0).min(256);
        let (tuples, scores) =
            (Vec::with_capacity(expected * axes.len()), Vec::with_capacity(expected * width.min(256)));
        Self { index, arity: axes.len(), width, slots: 0, tuples, scores, amounts: Vec::new() }
    }

    /// A tuple's slot, and whether it has just been given one, with a row of zeros.
    #[inline]
    pub fn slot(&mut self, tuple: &[u32]) -> (usize, bool) {
        let entry = match &mut self.index {
            Index::Dense(axes, slots) => {
                &mut slots[axes.iter().zip(tuple).fold(0, |at, (&axis, &value)| at * axis + value) as usize]
            }
            Index::Hashed(slots) => slots.entry(Arguments::from_slice(tuple)).or_default(),
        };
        if *entry > 0 {
            return (*entry as usize - 1, false);
        }
        self.slots += 1;
        *entry = self.slots as u32;
        self.tuples.extend_from_slice(tuple);
        self.scores.resize(self.slots * self.width, 0.0);
        (self.slots - 1, true)
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn tuple(&self, slot: usize) -> &[u32] {
        &self.tuples[slot * self.arity..][..self.arity]
    }

    #[inline]
    pub fn row(&self, slot: usize) -> &[f32] {
        &self.scores[slot * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, slot: usize) -> &mut [f32] {
        &mut self.scores[slot * self.width..][..self.width]
    }

    /// What has been added up for a slot's labels; empty if nothing has for any later slot.
    pub fn amounts(&self, slot: usize) -> &[f32] {
        self.amounts.get(slot * self.width..(slot + 1) * self.width).unwrap_or_default()
    }

    #[inline]
    pub fn amounts_mut(&mut self, slot: usize) -> &mut [f32] {
        if self.amounts.len() <= slot * self.width {
            self.amounts.resize(self.scores.len(), 0.0);
        }
        &mut self.amounts[slot * self.width..][..self.width]
    }

    pub fn clear_amounts(&mut self) {
        self.amounts.clear();
    }
}
