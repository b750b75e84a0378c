//! The inside pass.

use super::tile::{Tile, for_each_tile};
use super::{Algebra, Cells, Cursor, split};
use crate::plan::{Access, Tape, Term};
use pulp::Simd;

struct Pass<'a, A: Algebra, S> {
    simd: S,
    tape: &'a Tape,
    cells: Cells<A::Cell>,
}

#[inline(always)]
pub(super) fn run<A: Algebra, S: Simd>(simd: S, tape: &Tape, mut terms: &[Term], cells: Cells<A::Cell>) {
    let pass = Pass::<A, S> { simd, tape, cells };
    while let Some(leader) = terms.first() {
        let (group, rest) = terms.split_at(1 + usize::from(leader.followers));
        terms = rest;
        let summed = split(tape, leader).0;
        for_each_tile!(leader.lanes, A::width::<S>(), A::LARGEST_TILE, pass.derive(leader, summed, group));
    }
}

impl<A: Algebra, S: Simd> Pass<'_, A, S> {
    #[inline(always)]
    fn derive<const VECTORS: usize>(&self, leader: &Term, summed: &[Access], group: &[Term], offset: u32) {
        let sum: Tile<A, S, VECTORS> = match (summed.len(), leader.has_broadcast) {
            (2, false) => self.sum_of::<2, VECTORS>(summed, leader.steps, offset),
            (3, false) => self.sum_of::<3, VECTORS>(summed, leader.steps, offset),
            (4, false) => self.sum_of::<4, VECTORS>(summed, leader.steps, offset),
            (0, _) if leader.steps == 1 => Tile::splat(self.simd, A::ONE),
            _ => self.sum_of_any(summed, leader.steps, offset),
        };
        for term in group {
            let value = sum.times_factors(self.cells, split(self.tape, term).1, offset);
            value.first_lanes(term.lanes - offset).add_to(self.cells, (term.head + offset) as usize);
        }
    }

    #[inline(always)]
    fn sum_of<const OPERANDS: usize, const VECTORS: usize>(
        &self,
        summed: &[Access],
        steps: u32,
        offset: u32,
    ) -> Tile<A, S, VECTORS> {
        let (simd, cells) = (self.simd, self.cells);
        let mut cursors = Cursor::all_in_lanes::<OPERANDS>(self.tape, summed, offset);
        let mut sum = Tile::splat(simd, A::ZERO);
        for _ in 0..steps {
            let mut product = Tile::load(simd, cells, cursors[0].advance());
            for cursor in &mut cursors[1..OPERANDS - 1] {
                product = product.times(Tile::load(simd, cells, cursor.advance()));
            }
            sum = sum.plus_times(product, Tile::load(simd, cells, cursors[OPERANDS - 1].advance()));
        }
        sum
    }

    #[inline(always)]
    fn sum_of_any<const VECTORS: usize>(&self, summed: &[Access], steps: u32, offset: u32) -> Tile<A, S, VECTORS> {
        let mut sum = Tile::splat(self.simd, A::ZERO);
        for step in 0..steps {
            sum = sum.plus(Tile::splat(self.simd, A::ONE).times_all(self.tape, self.cells, summed, step, offset));
        }
        sum
    }
}
