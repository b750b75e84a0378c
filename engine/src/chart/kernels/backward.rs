//! The outside pass on real weights: the inside loops, reversed and differentiated.

use super::{Algebra, Cells, Cursor, SumProduct, add_to_operand, address, operand, product, split};
use crate::plan::{Access, Tape, Term};
use pulp::Simd;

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
        for offset in (0..leader.lanes).step_by(SumProduct::width::<S>() as usize) {
            let mut above = simd.splat_f64s(0.0);
            for term in group {
                let factors = product::<SumProduct, S>(simd, tape, inside, split(tape, term).1, 0, offset);
                above = simd.mul_add_e_f64s(pass.head(term, offset), factors, above);
            }
            let sum = match (summed.len(), leader.has_broadcast) {
                (2, false) => pass.through::<2>(summed, leader.steps, offset, above),
                (3, false) => pass.through::<3>(summed, leader.steps, offset, above),
                (4, false) => pass.through::<4>(summed, leader.steps, offset, above),
                _ => pass.through_any(summed, leader.steps, offset, above),
            };
            for term in group {
                pass.spread(split(tape, term).1, 0, offset, simd.mul_f64s(pass.head(term, offset), sum));
            }
        }
    }
}

impl<S: Simd> Pass<'_, S> {
    #[inline(always)]
    fn head(&self, term: &Term, offset: u32) -> S::f64s {
        SumProduct::first_lanes(self.simd, self.outside.load((term.head + offset) as usize), term.lanes - offset)
    }

    /// Gives each summed operand `above` times the others, and returns the sum itself, which the factors need.
    #[inline(always)]
    fn through<const OPERANDS: usize>(&self, summed: &[Access], steps: u32, offset: u32, above: S::f64s) -> S::f64s {
        let simd = self.simd;
        let mut cursors: [Cursor; OPERANDS] = std::array::from_fn(|at| Cursor::new(self.tape, &summed[at], 0, offset));
        let mut sum = simd.splat_f64s(0.0);
        for _ in 0..steps {
            let addresses: [usize; OPERANDS] = std::array::from_fn(|at| cursors[at].advance());
            let values: [S::f64s; OPERANDS] = std::array::from_fn(|at| self.inside.load(addresses[at]));
            for (at, &address) in addresses.iter().enumerate() {
                let mut others = values[(at + 1) % OPERANDS];
                for other in 2..OPERANDS {
                    others = simd.mul_f64s(others, values[(at + other) % OPERANDS]);
                }
                self.outside.store(address, simd.mul_add_e_f64s(above, others, self.outside.load(address)));
                if at == 0 {
                    sum = simd.mul_add_e_f64s(values[0], others, sum);
                }
            }
        }
        sum
    }

    #[inline(always)]
    fn through_any(&self, summed: &[Access], steps: u32, offset: u32, above: S::f64s) -> S::f64s {
        let mut sum = self.simd.splat_f64s(0.0);
        for step in 0..steps {
            self.spread(summed, step, offset, above);
            sum = self
                .simd
                .add_f64s(sum, product::<SumProduct, S>(self.simd, self.tape, self.inside, summed, step, offset));
        }
        sum
    }

    #[inline(always)]
    fn spread(&self, accesses: &[Access], step: u32, offset: u32, mut above: S::f64s) {
        let (simd, tape) = (self.simd, self.tape);
        for (at, access) in accesses.iter().enumerate() {
            let later = product::<SumProduct, S>(simd, tape, self.inside, &accesses[at + 1..], step, offset);
            add_to_operand(
                simd,
                self.outside,
                access,
                address(tape, access, step, offset),
                simd.mul_f64s(above, later),
            );
            above = simd.mul_f64s(above, operand::<SumProduct, S>(simd, tape, self.inside, access, step, offset));
        }
    }
}
