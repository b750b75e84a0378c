//! A table of weights, indexed by the top bits of a feature's key. Features that collide share a weight.

use super::cells::Cells;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The most weights in a row, and so the most labels.
pub(crate) const LONGEST_ROW: usize = 1024;

/// A feature has one weight, or a row of them side by side, one for each label. Rows overlap, as most are nearly empty.
#[derive(Clone, Debug)]
pub(crate) struct Weights {
    shift: u32,
    /// `2^(32 - shift) + LONGEST_ROW` of them.
    pub(super) values: Cells<f32>,
}

impl Weights {
    /// The sizes that a table may have, as powers of two.
    pub const BITS: std::ops::RangeInclusive<u32> = 8..=28;

    pub(super) fn new(bits: u32) -> Self {
        let bits = bits.clamp(*Self::BITS.start(), *Self::BITS.end());
        Self { shift: 32 - bits, values: Cells::zeroed((1 << bits) + LONGEST_ROW) }
    }

    /// The same size, with each weight rounded to the 16 bits that a model file keeps.
    pub(super) fn rounded(&self, values: impl Iterator<Item = f32>) -> Self {
        let round = |value: f32| f32::from_bits(value.to_bits().wrapping_add(0x8000) & 0xffff_0000);
        let mut rounded = Self::new(32 - self.shift);
        rounded.values.iter_mut().zip(values).for_each(|(cell, value)| *cell = round(value));
        rounded
    }

    #[inline]
    pub(super) fn index(&self, key: u32) -> usize {
        (key >> self.shift) as usize
    }

    /// The total weight of some features. Keys must be well mixed in their top bits.
    #[inline]
    pub fn sum(&self, keys: &[u32]) -> f32 {
        let (values, (fours, rest)) = (&self.values[..], keys.as_chunks::<4>());
        let weight = |key: u32| values[self.index(key)];
        let quarters = fours.iter().map(|&[a, b, c, d]| (weight(a) + weight(b)) + (weight(c) + weight(d)));
        quarters.chain(rest.iter().map(|&key| weight(key))).sum()
    }

    /// The sum of `N` cells from `start` on in each feature's row, in a loop so short that its cache misses overlap.
    #[inline]
    pub fn sum_rows<const N: usize>(&self, keys: &[u32], start: usize) -> [f32; N] {
        let (values, mut sums) = (&self.values[start..], [0.0; N]);
        for &key in keys {
            let row = &values[self.index(key)..self.index(key) + N];
            for cell in 0..N {
                sums[cell] += row[cell];
            }
        }
        sums
    }

    /// Adds each feature's row to `scores`, which has a cell for each label.
    #[inline]
    pub fn add_rows(&self, keys: &[u32], scores: &mut [f32]) {
        let width = scores.len();
        for (scores, start) in scores.chunks_mut(32).zip((0..).step_by(32)) {
            let mut add = |sums: &[f32]| scores.iter_mut().zip(sums).for_each(|(score, sum)| *score += sum);
            match (width - start).min(32) {
                ..=8 => add(&self.sum_rows::<8>(keys, start)),
                9..=20 => add(&self.sum_rows::<20>(keys, start)),
                _ => add(&self.sum_rows::<32>(keys, start)),
            }
        }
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
        let mut present = vec![0; self.values.len() / 8];
        let mut halves = vec![[0; 2]; self.values.len() + 1];
        let mut count = 0;
        for (index, value) in self.values.iter().enumerate() {
            let half = (value.to_bits() >> 16) as u16;
            halves[count] = half.to_le_bytes();
            present[index / 8] |= u8::from(half != 0) << (index % 8);
            count += usize::from(half != 0);
        }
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
        let mut weights = Self::new(bits);
        let mut halves = halves.as_chunks::<2>().0.iter();
        for (values, &byte) in weights.values.chunks_exact_mut(8).zip(present) {
            let places = std::iter::successors(Some(byte), |rest| Some(rest & rest.wrapping_sub(1)));
            for (rest, &half) in places.take_while(|&rest| rest != 0).zip(&mut halves) {
                values[rest.trailing_zeros() as usize] = f32::from_bits(u32::from(u16::from_le_bytes(half)) << 16);
            }
        }
        let sound = weights.values.iter().all(|value| value.abs() < 1e20);
        if sound { Ok(weights) } else { Err(serde::de::Error::custom("a weight is not a number")) }
    }
}
