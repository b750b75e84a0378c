//! The outside pass on real weights: the inside loops, reversed and differentiated.

use super::tile::{Tile, for_each_tile};
use super::{Algebra, Cells, Cursor, SumProduct, add_to_operand, address, split};
use crate::plan::{Access, Tape, Term};
use pulp::Simd;

/// A tile of weights from above, one of sums and one of operands must fit in the registers together.
const LARGEST_TILE: u32 = 4;

type Reals<S, const VECTORS: usize> = Tile<SumProduct, S, VECTORS>;

struct Pass<'a, S> {
    simd: S,
    tape: &'a Tape,
    inside: Cells<f64>,
    outside: Cells<f64>,
}

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, tape: &Tape, terms: &[Term], inside: Cells<f64>, outside: Cells<f64>) {
    let pass = Pass { simd, tape, inside, outside };
    for (index, leader) in terms.iter().enumerate().rev().filter(|pair| !pair.1.follows) {
        let (group, summed) = (&terms[index..=index + usize::from(leader.followers)], split(tape, leader).0);
        for_each_tile!(leader.lanes, SumProduct::width::<S>(), LARGEST_TILE, pass.push_down(leader, summed, group));
    }
}

impl<S: Simd> Pass<'_, S> {
    #[inline(always)]
    fn push_down<const VECTORS: usize>(&self, leader: &Term, summed: &[Access], group: &[Term], offset: u32) {
        let mut above = Reals::<S, VECTORS>::splat(self.simd, 0.0);
        for term in group {
            let factors = split(self.tape, term).1;
            above = above.plus(self.head(term, offset).times_factors(self.inside, factors, offset));
        }
        let sum = match (summed.len(), leader.has_broadcast) {
            (2, false) => self.through::<2, VECTORS>(summed, leader.steps, offset, above),
            (3, false) => self.through::<3, VECTORS>(summed, leader.steps, offset, above),
            (4, false) => self.through::<4, VECTORS>(summed, leader.steps, offset, above),
            _ => self.through_any(summed, leader.steps, offset, above),
        };
        for term in group.iter().filter(|term| term.factors > 0) {
            self.spread(split(self.tape, term).1, 0, offset, self.head(term, offset).times(sum));
        }
    }

    #[inline(always)]
    fn head<const VECTORS: usize>(&self, term: &Term, offset: u32) -> Reals<S, VECTORS> {
        Tile::load(self.simd, self.outside, (term.head + offset) as usize).first_lanes(term.lanes - offset)
    }

    /// Gives each summed operand `above` times the others, and returns the sum itself, which the factors need.
    #[inline(always)]
    fn through<const OPERANDS: usize, const VECTORS: usize>(
        &self,
        summed: &[Access],
        steps: u32,
        offset: u32,
        above: Reals<S, VECTORS>,
    ) -> Reals<S, VECTORS> {
        let simd = self.simd;
        let mut cursors = Cursor::all_in_lanes::<OPERANDS>(self.tape, summed, offset);
        let mut sum = Tile::splat(simd, 0.0);
        for _ in 0..steps {
            let addresses: [usize; OPERANDS] = std::array::from_fn(|at| cursors[at].advance());
            for (at, &address) in addresses.iter().enumerate() {
                let mut others = Tile::load(simd, self.inside, addresses[(at + 1) % OPERANDS]);
                for other in 2..OPERANDS {
                    others = others.times(Tile::load(simd, self.inside, addresses[(at + other) % OPERANDS]));
                }
                if at == 0 {
                    sum = sum.plus_times(Tile::load(simd, self.inside, address), others);
                }
                self.outside.store(address, Tile::load(simd, self.outside, address).plus_times(above, others).vectors);
            }
        }
        sum
    }

    #[inline(always)]
    fn through_any<const VECTORS: usize>(
        &self,
        summed: &[Access],
        steps: u32,
        offset: u32,
        above: Reals<S, VECTORS>,
    ) -> Reals<S, VECTORS> {
        let mut sum = Tile::splat(self.simd, 0.0);
        for step in 0..steps {
            self.spread(summed, step, offset, above);
            sum = sum.plus(Tile::splat(self.simd, 1.0).times_all(self.tape, self.inside, summed, step, offset));
        }
        sum
    }

    /// Gives each operand `above` times the others.
    #[inline(always)]
    fn spread<const VECTORS: usize>(&self, operands: &[Access], step: u32, offset: u32, mut above: Reals<S, VECTORS>) {
        let tape = self.tape;
        for (at, access) in operands.iter().enumerate() {
            let share = above.times_all(tape, self.inside, &operands[at + 1..], step, offset);
            let address = address(tape, access, step, offset);
            if access.is_broadcast {
                for vector in share.vectors {
                    add_to_operand(self.simd, self.outside, access, address, vector);
                }
            } else {
                share.add_to(self.outside, address);
            }
            above = above.times_all(tape, self.inside, &operands[at..=at], step, offset);
        }
    }
}
