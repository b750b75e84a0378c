//! A few vectors of neighbouring lanes, which stay in registers while a term's steps go by.

use super::{Algebra, Cells, address, first_address};
use crate::plan::{Access, Tape};
use pulp::Simd;

/// Calls `$visit::<VECTORS>($($argument),*, offset)` for tiles of up to `$most` vectors that cover `$lanes`.
macro_rules! for_each_tile {
    ($lanes:expr, $width:expr, $most:expr, $pass:ident.$visit:ident($($argument:expr),*)) => {{
        let (mut left, mut offset) = ($lanes.div_ceil($width), 0);
        while left > 0 {
            // Two middling tiles keep the processor busier than a full one and a sliver.
            let vectors = if left <= $most { left } else { left.div_ceil(2).min($most) };
            match vectors {
                1 => $pass.$visit::<1>($($argument,)* offset),
                3 if const { $most >= 3 } => $pass.$visit::<3>($($argument,)* offset),
                4 if const { $most >= 4 } => $pass.$visit::<4>($($argument,)* offset),
                5 if const { $most >= 5 } => $pass.$visit::<5>($($argument,)* offset),
                _ => $pass.$visit::<2>($($argument,)* offset),
            }
            (left, offset) = (left - vectors, offset + vectors * $width);
        }
    }};
}
pub(super) use for_each_tile;

pub(super) struct Tile<A: Algebra, S: Simd, const VECTORS: usize> {
    simd: S,
    pub vectors: [A::Vector<S>; VECTORS],
}

impl<A: Algebra, S: Simd, const VECTORS: usize> Clone for Tile<A, S, VECTORS> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Algebra, S: Simd, const VECTORS: usize> Copy for Tile<A, S, VECTORS> {}

// Plain loops throughout: a closure would not inherit the instruction set.
impl<A: Algebra, S: Simd, const VECTORS: usize> Tile<A, S, VECTORS> {
    #[inline(always)]
    pub fn splat(simd: S, cell: A::Cell) -> Self {
        Self { simd, vectors: [A::splat(simd, cell); VECTORS] }
    }

    #[inline(always)]
    pub fn load(simd: S, cells: Cells<A::Cell>, address: usize) -> Self {
        Self { simd, vectors: cells.load(address) }
    }

    #[inline(always)]
    pub fn times(mut self, other: Self) -> Self {
        let mut at = 0;
        while at < VECTORS {
            self.vectors[at] = A::times(self.simd, self.vectors[at], other.vectors[at]);
            at += 1;
        }
        self
    }

    #[inline(always)]
    pub fn plus(mut self, other: Self) -> Self {
        let mut at = 0;
        while at < VECTORS {
            self.vectors[at] = A::plus(self.simd, self.vectors[at], other.vectors[at]);
            at += 1;
        }
        self
    }

    #[inline(always)]
    pub fn plus_times(mut self, a: Self, b: Self) -> Self {
        let mut at = 0;
        while at < VECTORS {
            self.vectors[at] = A::plus_times(self.simd, self.vectors[at], a.vectors[at], b.vectors[at]);
            at += 1;
        }
        self
    }

    /// Zero past the first `count` lanes, which reach into the last vector.
    #[inline(always)]
    pub fn first_lanes(mut self, count: u32) -> Self {
        let in_last = count.wrapping_sub((VECTORS as u32 - 1) * A::width::<S>());
        self.vectors[VECTORS - 1] = A::first_lanes(self.simd, self.vectors[VECTORS - 1], in_last);
        self
    }

    #[inline(always)]
    fn times_operand(self, cells: Cells<A::Cell>, access: &Access, address: usize) -> Self {
        match access.is_broadcast {
            true => self.times(Self::splat(self.simd, cells.load(address))),
            false => self.times(Self::load(self.simd, cells, address)),
        }
    }

    /// Times each of the operands, at one step.
    #[inline(always)]
    pub fn times_all(mut self, tape: &Tape, cells: Cells<A::Cell>, all: &[Access], step: u32, offset: u32) -> Self {
        for access in all {
            self = self.times_operand(cells, access, address(tape, access, step, offset));
        }
        self
    }

    /// Times each of the operands, which are the same at every step.
    #[inline(always)]
    pub fn times_factors(mut self, cells: Cells<A::Cell>, factors: &[Access], offset: u32) -> Self {
        for access in factors {
            self = self.times_operand(cells, access, first_address(access, offset));
        }
        self
    }

    #[inline(always)]
    pub fn add_to(self, cells: Cells<A::Cell>, address: usize) {
        cells.store(address, Self::load(self.simd, cells, address).plus(self).vectors);
    }
}
