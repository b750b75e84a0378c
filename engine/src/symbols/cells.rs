//! The chart's memory. A symbol gets a block of lanes in a row only once it is derived there.

use super::problem::Problem;
use super::range::Exponents;
use super::schedule::{Place, Schedule};
use crate::Error;
use crate::limits::Budget;
use std::f64::consts::LN_2;
use std::ops::Range;

/// The most lanes in a vector. A kernel reads, and adds zeros to, up to this many cells past the lanes that it wants.
pub(super) const SLACK: usize = 8;

const WHAT: &str = "the chart";

#[derive(Clone, Debug, Default)]
pub(super) struct RowState {
    /// Where its symbols are in `blocks`.
    pub table: Range<usize>,
    pub first_lane: u32,
    /// The cells in each block: its lanes, and zeros up to a whole vector.
    pub stride: usize,
    pub is_live: bool,
    pub is_loaded: bool,
    /// On reals, a cell stands for itself times `2^scale`.
    pub scale: f64,
    pub exponents: Exponents,
}

#[derive(Debug, Default)]
pub(super) struct Cells {
    pub rows: Vec<RowState>,
    /// For each row and symbol, where its block starts in `values`; 0 if it has none.
    pub blocks: Vec<u32>,
    /// In use as far as `used`, and at least `SLACK` longer.
    pub values: Vec<f64>,
    pub used: usize,
    pub are_real: bool,
    /// For best scores, the round of its cycle in which each cell last grew; 0 past the end. Among ways that tie, the
    /// one whose items settled first cannot lead round the cycle.
    pub rounds: Vec<u16>,
    /// All the memory of the job that does not grow with `used`, and the bytes for each cell that does.
    fixed_bytes: usize,
    bytes_per_cell: usize,
}

/// The first index from which blocks of whole vectors do not straddle cache lines.
pub(super) fn aligned_start(values: &[f64]) -> usize {
    values.as_ptr().align_offset(SLACK * size_of::<f64>()) % SLACK
}

impl Cells {
    /// Empties the chart. `bytes_per_cell` counts all that the job will keep for each cell.
    pub fn reset(
        &mut self,
        problem: &Problem,
        schedule: &Schedule,
        bytes_per_cell: usize,
        budget: &Budget,
    ) -> Result<(), Error> {
        let (mut tables, mut widest) = (0, 0);
        self.rows.clear();
        for row in &schedule.rows {
            let table = tables..tables + problem.numberings[row.predicate.index()].count;
            let stride = if row.lanes.len() > 1 { row.lanes.len().next_multiple_of(SLACK) } else { 1 };
            (tables, widest) = (table.end, widest.max(table.len().saturating_mul(stride)));
            self.rows.push(RowState { table, first_lane: row.lanes.start, stride, ..RowState::default() });
        }
        let fixed_bytes = schedule.bytes() as f64 + 4.0 * tables as f64 + 16.0 * widest as f64;
        budget.check_memory(WHAT, fixed_bytes)?;
        (self.fixed_bytes, self.bytes_per_cell) = (fixed_bytes as usize, bytes_per_cell);
        self.rounds.clear();
        self.blocks.clear();
        self.blocks.resize(tables, 0);
        self.values.resize(self.values.len().max(3 * SLACK), 0.0);
        self.used = SLACK + aligned_start(&self.values);
        Ok(())
    }

    /// Makes room for `count` more cells.
    pub fn reserve(&mut self, count: usize, budget: &Budget) -> Result<(), Error> {
        let needed = self.used + count + SLACK;
        let bytes = self.fixed_bytes + needed * self.bytes_per_cell;
        if bytes > budget.limits.memory {
            return Err(Error::memory(WHAT, bytes as f64, true, budget.limits.memory));
        }
        if needed > u32::MAX as usize {
            return Err(Error::Declined("the chart over symbols holds at most 2^32 cells".to_owned()));
        }
        if needed > self.values.len() {
            // Doubling could ask for twice the limit.
            if needed > self.values.capacity() {
                self.values.reserve_exact(needed + needed / 4 - self.values.len());
            }
            self.values.resize(needed, 0.0);
        }
        Ok(())
    }

    /// The symbol's block. If it is new, it is filled with `zero`.
    #[inline]
    pub fn block_mut(&mut self, row: u32, symbol: usize, zero: f64, budget: &Budget) -> Result<&mut [f64], Error> {
        let RowState { ref table, stride, .. } = self.rows[row as usize];
        let entry = table.start + symbol;
        if self.blocks[entry] == 0 {
            self.reserve(stride, budget)?;
            self.values[self.used..][..stride].fill(zero);
            self.blocks[entry] = self.used as u32;
            self.used += stride;
            self.rows[row as usize].is_live = true;
        }
        Ok(&mut self.values[self.blocks[entry] as usize..][..stride])
    }

    #[inline]
    pub fn table(&self, row: u32) -> &[u32] {
        &self.blocks[self.rows[row as usize].table.clone()]
    }

    /// How far into each block of its row a place is.
    #[inline]
    pub fn shift(&self, place: Place) -> usize {
        (place.lane - self.rows[place.row as usize].first_lane) as usize
    }

    /// The index in `values` of a fact that may be derivable.
    #[inline]
    pub fn index(&self, place: Place, symbol: u32) -> Option<usize> {
        let block = self.blocks[self.rows[place.row as usize].table.start + symbol as usize];
        (block != 0).then(|| block as usize + self.shift(place))
    }

    /// A fact's log weight.
    #[inline]
    pub fn log(&self, place: Place, symbol: u32) -> f64 {
        match self.index(place, symbol) {
            None => f64::NEG_INFINITY,
            Some(index) if self.are_real => self.values[index].ln() + self.rows[place.row as usize].scale * LN_2,
            Some(index) => self.values[index],
        }
    }

    pub fn are_live(&self, places: &[Place]) -> bool {
        places.iter().all(|place| self.rows[place.row as usize].is_live)
    }

    /// The power of two that takes a product of these factors to the scale of `head`.
    pub fn rescaling(&self, places: &[Place], head: u32) -> f64 {
        places.iter().map(|place| self.rows[place.row as usize].scale).sum::<f64>() - self.rows[head as usize].scale
    }
}

/// Sums for one row, with a block for every symbol. Between uses it is all zeros.
#[derive(Debug, Default)]
pub(super) struct Sums {
    values: Vec<f64>,
    start: usize,
    stride: usize,
    touched: Vec<u8>,
}

impl Sums {
    /// Forgets the zeros, which differ from one arithmetic to another.
    pub fn forget(&mut self) {
        self.values.clear();
        self.touched.clear();
    }

    pub fn prepare(&mut self, row: &RowState, zero: f64) {
        let needed = row.table.len() * row.stride + 2 * SLACK;
        self.values.resize(self.values.len().max(needed), zero);
        self.touched.resize(row.table.len().next_multiple_of(size_of::<u64>()), 0);
        (self.start, self.stride) = (aligned_start(&self.values), row.stride);
    }

    /// The cells from the symbol's block on.
    #[inline(always)]
    pub fn touch(&mut self, symbol: u32) -> &mut [f64] {
        self.touched[symbol as usize] = 1;
        &mut self.values[self.start + symbol as usize * self.stride..]
    }

    #[inline(always)]
    pub fn block(&self, symbol: usize) -> &[f64] {
        &self.values[self.start + symbol * self.stride..][..self.stride]
    }

    /// Lists, in order, the symbols that have been added to.
    #[inline(always)]
    pub fn list(&self, symbols: &mut Vec<usize>) {
        symbols.clear();
        for (index, flags) in self.touched.as_chunks().0.iter().enumerate() {
            let mut flags = u64::from_le_bytes(*flags);
            while flags != 0 {
                symbols.push(8 * index + flags.trailing_zeros() as usize / 8);
                flags &= flags - 1;
            }
        }
    }

    /// Zeroes the blocks that `list` gave.
    #[inline(always)]
    pub fn clear(&mut self, symbols: &[usize], zero: f64) {
        self.touched.fill(0);
        for symbol in symbols {
            self.values[self.start + symbol * self.stride..][..self.stride].fill(zero);
        }
    }
}
