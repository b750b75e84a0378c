//! The inside pass: a few vectors of lanes stay in registers while the steps go by.

use super::{Algebra, Cells, Cursor, product, split};
use crate::plan::{Access, Tape, Term};
use pulp::Simd;

/// The most vectors summed at once.
const TILE: usize = 4;

#[inline(always)]
pub(super) fn run<A: Algebra, S: Simd>(simd: S, tape: &Tape, mut terms: &[Term], cells: Cells<A::Cell>) {
    let width = A::width::<S>();
    while let Some(leader) = terms.first() {
        let (group, rest) = terms.split_at(1 + usize::from(leader.followers));
        terms = rest;
        let (summed, mut offset) = (split(tape, leader).0, 0);
        while offset < leader.lanes {
            let vectors = ((leader.lanes - offset).div_ceil(width) as usize).min(TILE);
            let mut sums = [A::splat(simd, A::ZERO); TILE];
            let tile = Tile::<A, S> { simd, tape, cells, summed, steps: leader.steps, offset };
            match (summed.len(), leader.has_broadcast) {
                (0, _) if leader.steps == 1 => sums = [A::splat(simd, A::ONE); TILE],
                (2, false) => tile.sum_of::<2>(vectors, &mut sums),
                (3, false) => tile.sum_of::<3>(vectors, &mut sums),
                (4, false) => tile.sum_of::<4>(vectors, &mut sums),
                _ => tile.sum_of_any(&mut sums[..vectors]),
            }
            for &sum in &sums[..vectors] {
                for term in group {
                    let value = A::times(simd, sum, product::<A, S>(simd, tape, cells, split(tape, term).1, 0, offset));
                    let head = (term.head + offset) as usize;
                    cells
                        .store(head, A::plus(simd, cells.load(head), A::first_lanes(simd, value, term.lanes - offset)));
                }
                offset += width;
            }
        }
    }
}

struct Tile<'a, A: Algebra, S> {
    simd: S,
    tape: &'a Tape,
    cells: Cells<A::Cell>,
    summed: &'a [Access],
    steps: u32,
    offset: u32,
}

impl<A: Algebra, S: Simd> Tile<'_, A, S> {
    #[inline(always)]
    fn sum_of<const OPERANDS: usize>(&self, vectors: usize, sums: &mut [A::Vector<S>; TILE]) {
        match vectors {
            1 => sums[..1].copy_from_slice(&self.unrolled::<OPERANDS, 1>()),
            2 => sums[..2].copy_from_slice(&self.unrolled::<OPERANDS, 2>()),
            3 => sums[..3].copy_from_slice(&self.unrolled::<OPERANDS, 3>()),
            _ => *sums = self.unrolled::<OPERANDS, TILE>(),
        }
    }

    #[inline(always)]
    fn unrolled<const OPERANDS: usize, const VECTORS: usize>(&self) -> [A::Vector<S>; VECTORS] {
        let (simd, cells, width) = (self.simd, self.cells, A::width::<S>() as usize);
        let mut cursors: [Cursor; OPERANDS] =
            std::array::from_fn(|at| Cursor::new(self.tape, &self.summed[at], 0, self.offset));
        let mut sums = [A::splat(simd, A::ZERO); VECTORS];
        for _ in 0..self.steps {
            let addresses: [usize; OPERANDS] = std::array::from_fn(|at| cursors[at].advance());
            for (vector, sum) in sums.iter_mut().enumerate() {
                let shift = vector.wrapping_mul(width);
                let mut product = cells.load(addresses[0].wrapping_add(shift));
                for address in &addresses[1..OPERANDS - 1] {
                    product = A::times(simd, product, cells.load(address.wrapping_add(shift)));
                }
                *sum = A::plus_times(simd, *sum, product, cells.load(addresses[OPERANDS - 1].wrapping_add(shift)));
            }
        }
        sums
    }

    #[inline(always)]
    fn sum_of_any(&self, sums: &mut [A::Vector<S>]) {
        for step in 0..self.steps {
            for (vector, sum) in (0..).zip(sums.iter_mut()) {
                let offset = self.offset + vector * A::width::<S>();
                *sum = A::plus(
                    self.simd,
                    *sum,
                    product::<A, S>(self.simd, self.tape, self.cells, self.summed, step, offset),
                );
            }
        }
    }
}
