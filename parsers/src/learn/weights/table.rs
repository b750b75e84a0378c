//! A table of weights, indexed by the top bits of a feature's key. Features that collide share a weight.

use super::prefetch::prefetch;
use crate::pages::Pages;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The most weights in a row, and so the most labels.
pub(crate) const LONGEST_ROW: usize = 1024;

/// The top two bytes of an `f32`. Look-ups wait on the cache, so a table of half the size is that much faster.
type Half = u16;

fn to_half(value: f32) -> Half {
    (value.to_bits().wrapping_add(0x8000) >> 16) as Half
}

trait Cell: Copy {
    fn weight(self) -> f32;
}

impl Cell for f32 {
    #[inline(always)]
    fn weight(self) -> f32 {
        self
    }
}

impl Cell for Half {
    #[inline(always)]
    fn weight(self) -> f32 {
        f32::from_bits(u32::from(self) << 16)
    }
}

/// `2^bits + LONGEST_ROW` cells.
#[derive(Clone, Debug)]
enum Table {
    InTraining(Pages<f32>),
    Finished(Pages<Half>),
}

/// Evaluates `$body` with `$cells` bound to the table's slice, whichever its type.
macro_rules! with_cells {
    ($weights:expr, $cells:ident => $body:expr) => {
        match &$weights.table {
            Table::InTraining(table) => {
                let $cells = &table[..];
                $body
            }
            Table::Finished(table) => {
                let $cells = &table[..];
                $body
            }
        }
    };
}

/// A feature has one weight, or a row of them side by side, one for each label. Rows overlap, as most are nearly empty.
#[derive(Clone, Debug)]
pub struct Weights {
    pub(super) shift: u32,
    table: Table,
}

impl Weights {
    /// The sizes that a table may have, as powers of two.
    const BITS: std::ops::RangeInclusive<u32> = 8..=28;

    pub(super) fn new(bits: u32) -> Self {
        let bits = bits.clamp(*Self::BITS.start(), *Self::BITS.end());
        Self { shift: 32 - bits, table: Table::InTraining(Pages::zeroed((1 << bits) + LONGEST_ROW)) }
    }

    /// A table in which no features collide: that of [`key_of`](Self::key_of) an index has the value there.
    pub(crate) fn listing(values: impl ExactSizeIterator<Item = f32>) -> Self {
        let mut weights = Self::new(values.len().next_power_of_two().ilog2());
        weights.values_mut().iter_mut().zip(values).for_each(|(cell, value)| *cell = value);
        weights
    }

    pub(crate) fn key_of(&self, index: u32) -> u32 {
        index << self.shift
    }

    pub(super) fn len(&self) -> usize {
        with_cells!(self, cells => cells.len())
    }

    /// Empty once the table is finished.
    pub(super) fn values_mut(&mut self) -> &mut [f32] {
        match &mut self.table {
            Table::InTraining(cells) => cells,
            Table::Finished(_) => &mut [],
        }
    }

    /// The table as a model file holds it, with each weight changed to `change(index, weight)` and rounded.
    pub(super) fn finished(&self, change: impl Fn(usize, f32) -> f32) -> Self {
        let mut halves = Pages::zeroed(self.len());
        with_cells!(self, cells => {
            for (index, (half, cell)) in halves.iter_mut().zip(cells).enumerate() {
                *half = to_half(change(index, cell.weight()));
            }
        });
        Self { shift: self.shift, table: Table::Finished(halves) }
    }

    #[inline(always)]
    pub(super) fn index(&self, key: u32) -> usize {
        (key >> self.shift) as usize
    }

    /// Starts to fetch the first `width` weights in each feature's row.
    #[inline(always)]
    pub fn prefetch(&self, keys: &[u32], width: usize) {
        with_cells!(self, cells => prefetch(cells, keys.iter().map(|&key| self.index(key)), width));
    }

    /// The total weight of some features. Keys must be well mixed in their top bits.
    #[inline]
    pub fn sum(&self, keys: &[u32]) -> f32 {
        let (fours, rest) = keys.as_chunks::<4>();
        with_cells!(self, cells => {
            let (weight, mut sum) = (|key: u32| cells[self.index(key)].weight(), 0.0);
            for &[a, b, c, d] in fours {
                sum += (weight(a) + weight(b)) + (weight(c) + weight(d));
            }
            for &key in rest {
                sum += weight(key);
            }
            sum
        })
    }

    /// Sums the features of many parts, faster than one by one.
    pub(crate) fn sums(&self, parts: usize) -> Sums<'_> {
        Sums { weights: self, waiting: Default::default(), pushed: 0, sums: Vec::with_capacity(parts) }
    }

    /// The sum of `N` cells from `start` on in each feature's row, in a loop so short that its cache misses overlap.
    #[inline(always)]
    pub(crate) fn sum_rows<const N: usize>(&self, keys: &[u32], start: usize) -> [f32; N] {
        let mut sums = [0.0; N];
        with_cells!(self, cells => {
            let cells = &cells[start..];
            for &key in keys {
                let row = &cells[self.index(key)..self.index(key) + N];
                for cell in 0..N {
                    sums[cell] += row[cell].weight();
                }
            }
        });
        sums
    }

    /// Adds each feature's row to `scores`, which has a cell for each label.
    pub fn add_rows(&self, keys: &[u32], scores: &mut [f32]) {
        pulp::Arch::new().dispatch(AddRows { weights: self, keys, scores });
    }
}

/// [`Weights::add_rows`], compiled for each width of vector. Every one adds in the same order.
struct AddRows<'a> {
    weights: &'a Weights,
    keys: &'a [u32],
    scores: &'a mut [f32],
}

impl pulp::WithSimd for AddRows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { weights, keys, scores } = self;
        for (scores, start) in scores.chunks_mut(64).zip((0..).step_by(64)) {
            let width = scores.len();
            let mut add = |sums: &[f32]| scores.iter_mut().zip(sums).for_each(|(score, sum)| *score += sum);
            match width {
                ..=8 => add(&weights.sum_rows::<8>(keys, start)),
                9..=24 => add(&weights.sum_rows::<24>(keys, start)),
                25..=32 => add(&weights.sum_rows::<32>(keys, start)),
                33..=40 => add(&weights.sum_rows::<40>(keys, start)),
                41..=56 => add(&weights.sum_rows::<56>(keys, start)),
                _ => add(&weights.sum_rows::<64>(keys, start)),
            }
        }
    }
}

/// Each part's sum is taken some parts late, so that its weights arrive while later keys are worked out.
pub(crate) struct Sums<'a> {
    weights: &'a Weights,
    /// The keys of the latest parts, in a ring.
    waiting: [Vec<u32>; DELAY],
    pushed: usize,
    sums: Vec<f32>,
}

const DELAY: usize = 4;

impl Sums<'_> {
    #[inline]
    pub fn push(&mut self, keys: &[u32]) {
        let waiting = &mut self.waiting[self.pushed % DELAY];
        if self.pushed >= DELAY {
            self.sums.push(self.weights.sum(waiting));
        }
        self.weights.prefetch(keys, 1);
        keys.clone_into(waiting);
        self.pushed += 1;
    }

    /// One for each push.
    pub fn finish(mut self) -> Vec<f32> {
        let late = self.sums.len()..self.pushed;
        self.sums.extend(late.map(|part| self.weights.sum(&self.waiting[part % DELAY])));
        self.sums
    }
}

/// A bit for each weight that is not zero, and the top two bytes of each such weight.
#[derive(Serialize, Deserialize)]
struct Packed<'a> {
    bits: u32,
    #[serde(serialize_with = "as_bytes")]
    present: &'a [u8],
    #[serde(serialize_with = "as_bytes")]
    halves: &'a [u8],
}

fn as_bytes<S: Serializer>(bytes: &&[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

impl Serialize for Weights {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut present = vec![0; self.len() / 8];
        let mut halves = vec![[0; 2]; self.len() + 1];
        let mut count = 0;
        with_cells!(self, cells => {
            for (index, cell) in cells.iter().enumerate() {
                let half = to_half(cell.weight());
                halves[count] = half.to_le_bytes();
                present[index / 8] |= u8::from(half != 0) << (index % 8);
                count += usize::from(half != 0);
            }
        });
        Packed { bits: 32 - self.shift, present: &present, halves: halves[..count].as_flattened() }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Weights {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Packed { bits, present, halves } = Packed::deserialize(deserializer)?;
        let count: usize = present.iter().map(|byte| byte.count_ones() as usize).sum();
        if !Self::BITS.contains(&bits) || present.len() != ((1 << bits) + LONGEST_ROW) / 8 || halves.len() != 2 * count
        {
            return Err(serde::de::Error::custom("the weights do not fill their table"));
        }
        let halves = halves.as_chunks::<2>().0.iter().map(|&bytes| Half::from_le_bytes(bytes));
        if !halves.clone().all(|half| half.weight().abs() < 1e20) {
            return Err(serde::de::Error::custom("a weight is not a number"));
        }
        let (mut cells, mut halves) = (Pages::zeroed(8 * present.len()), halves);
        for (cells, &byte) in cells.chunks_exact_mut(8).zip(present) {
            let places = std::iter::successors(Some(byte), |rest| Some(rest & rest.wrapping_sub(1)));
            for (rest, half) in places.take_while(|&rest| rest != 0).zip(&mut halves) {
                cells[rest.trailing_zeros() as usize] = half;
            }
        }
        Ok(Self { shift: 32 - bits, table: Table::Finished(cells) })
    }
}
