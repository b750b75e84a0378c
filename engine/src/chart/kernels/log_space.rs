//! Inside and outside on log weights, for scores whose sums leave the range of real weights.

use super::exponential::exp;
use super::{Algebra, Cells, MaxPlus, SumProduct, add_to_operand, address, product, split};
use crate::plan::{Tape, Term};
use pulp::Simd;

/// Stands in for minus infinity where a weight is subtracted, which would otherwise give NaN.
const LOWEST: f64 = f64::MIN;

#[inline(always)]
pub(super) fn forward<S: Simd>(simd: S, tape: &Tape, terms: &[Term], cells: Cells<f64>) {
    for (index, leader) in terms.iter().enumerate().filter(|pair| !pair.1.follows) {
        let (group, summed) = (&terms[index..=index + usize::from(leader.followers)], split(tape, leader).0);
        for offset in (0..leader.lanes).step_by(MaxPlus::width::<S>() as usize) {
            let mut top = simd.splat_f64s(MaxPlus::ZERO);
            for step in 0..leader.steps {
                top = simd.max_f64s(top, product::<MaxPlus, S>(simd, tape, cells, summed, step, offset));
            }
            let (shift, mut scaled) = (simd.max_f64s(top, simd.splat_f64s(LOWEST)), simd.splat_f64s(0.0));
            for step in 0..leader.steps {
                let weight = product::<MaxPlus, S>(simd, tape, cells, summed, step, offset);
                scaled = simd.add_f64s(scaled, exp(simd, simd.sub_f64s(weight, shift)));
            }
            for term in group {
                let top = simd.add_f64s(top, product::<MaxPlus, S>(simd, tape, cells, split(tape, term).1, 0, offset));
                add_to_head(simd, cells, term, offset, top, scaled);
            }
        }
    }
}

/// Adds `scaled · e^top` to a vector of the term's head.
#[inline(always)]
fn add_to_head<S: Simd>(simd: S, cells: Cells<f64>, term: &Term, offset: u32, top: S::f64s, scaled: S::f64s) {
    let head = (term.head + offset) as usize;
    let old: S::f64s = cells.load(head);
    let shift = simd.max_f64s(simd.max_f64s(old, top), simd.splat_f64s(LOWEST));
    let total = simd.mul_add_e_f64s(scaled, exp(simd, simd.sub_f64s(top, shift)), exp(simd, simd.sub_f64s(old, shift)));
    let (shifts, totals) = ([shift], [total]);
    let lanes = bytemuck::cast_slice::<_, f64>(&shifts).iter().zip(bytemuck::cast_slice::<_, f64>(&totals));
    for (lane, (shift, total)) in lanes.enumerate().take((term.lanes - offset) as usize) {
        cells.store(head + lane, shift + total.ln());
    }
}

/// Each hyperedge takes its share of its head's mass, and hands that to every operand.
#[inline(always)]
pub(super) fn backward<S: Simd>(simd: S, tape: &Tape, terms: &[Term], cells: Cells<f64>, mass: Cells<f64>) {
    for term in terms.iter().rev() {
        let (summed, factors) = split(tape, term);
        for offset in (0..term.lanes).step_by(MaxPlus::width::<S>() as usize) {
            let head = (term.head + offset) as usize;
            let above = SumProduct::first_lanes(simd, mass.load(head), term.lanes - offset);
            if simd.reduce_max_f64s(above) == 0.0 {
                continue;
            }
            let whole = simd.max_f64s(cells.load(head), simd.splat_f64s(LOWEST));
            let factor = product::<MaxPlus, S>(simd, tape, cells, factors, 0, offset);
            let mut total = simd.splat_f64s(0.0);
            for step in 0..term.steps {
                let weight = simd.add_f64s(product::<MaxPlus, S>(simd, tape, cells, summed, step, offset), factor);
                // The cap keeps the lanes past the term's end finite.
                let log_share = simd.min_f64s(simd.sub_f64s(weight, whole), simd.splat_f64s(0.0));
                let share = simd.mul_f64s(above, exp(simd, log_share));
                for access in summed {
                    add_to_operand(simd, mass, access, address(tape, access, step, offset), share);
                }
                total = simd.add_f64s(total, share);
            }
            for access in factors {
                add_to_operand(simd, mass, access, address(tape, access, 0, offset), total);
            }
        }
    }
}
