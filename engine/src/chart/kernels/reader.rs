//! One lane of one term, gone through again to see which steps can be taken, or which won.

use super::{Cells, Cursor, PADDING, address, first_address, split};
use crate::plan::{Access, Tape, Term};
use std::marker::PhantomData;

/// A filled chart. Its methods take the tape's own terms.
#[derive(Clone, Copy)]
pub(in crate::chart) struct Reader<'a, T> {
    tape: &'a Tape,
    /// Never stored to.
    cells: Cells<T>,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T: Copy + PartialOrd> Reader<'a, T> {
    pub fn new(tape: &'a Tape, cells: &'a [T]) -> Self {
        assert!(cells.len() >= tape.cells + PADDING);
        Self { tape, cells: Cells(cells.as_ptr().cast_mut()), borrow: PhantomData }
    }

    /// Bit `i` says whether every operand is above `zero` at step `first + i`.
    #[inline(always)]
    pub fn live_steps(self, term: &Term, offset: u32, first: u32, zero: T) -> u64 {
        assert!(offset < term.lanes && first < term.steps);
        let (summed, factors) = split(self.tape, term);
        if !factors.iter().all(|access| self.cells.load::<T>(first_address(access, offset)) > zero) {
            return 0;
        }
        let count = (term.steps - first).min(u64::BITS);
        let mut live = u64::MAX >> (u64::BITS - count);
        for access in summed {
            let (mut cursor, mut own) = (Cursor::new(self.tape, access, first, offset), 0);
            for bit in 0..count {
                own |= u64::from(self.cells.load::<T>(cursor.advance()) > zero) << bit;
            }
            live &= own;
        }
        live
    }
}

impl Reader<'_, f64> {
    /// The best sum at one lane, without the factors, and the first step that gives it.
    #[inline(always)]
    pub fn best_step(self, term: &Term, offset: u32) -> (f64, u32) {
        assert!(offset < term.lanes);
        let summed = split(self.tape, term).0;
        match summed.len() {
            2 => self.argmax::<2>(summed, term.steps, offset),
            3 => self.argmax::<3>(summed, term.steps, offset),
            4 => self.argmax::<4>(summed, term.steps, offset),
            _ => self.argmax_of_any(summed, term.steps, offset),
        }
    }

    /// The sum of the factors at one lane.
    #[inline(always)]
    pub fn factors(self, term: &Term, offset: u32) -> f64 {
        assert!(offset < term.lanes);
        split(self.tape, term).1.iter().map(|access| self.cells.load::<f64>(first_address(access, offset))).sum()
    }

    #[inline(always)]
    fn argmax<const OPERANDS: usize>(self, summed: &[Access], steps: u32, offset: u32) -> (f64, u32) {
        let (mut cursors, mut best) = (Cursor::all::<OPERANDS>(self.tape, summed, offset), NONE);
        for step in 0..steps {
            let mut score: f64 = self.cells.load(cursors[0].advance());
            for cursor in &mut cursors[1..] {
                score += self.cells.load::<f64>(cursor.advance());
            }
            best = better(best, (score, step));
        }
        best
    }

    #[inline(never)]
    fn argmax_of_any(self, summed: &[Access], steps: u32, offset: u32) -> (f64, u32) {
        let cell = |access, step| self.cells.load::<f64>(address(self.tape, access, step, offset));
        let sum = |step| summed.iter().map(|access| cell(access, step)).sum();
        (0..steps).fold(NONE, |best, step| better(best, (sum(step), step)))
    }
}

const NONE: (f64, u32) = (f64::NEG_INFINITY, 0);

/// Without a branch, which would be mispredicted.
#[inline(always)]
fn better(best: (f64, u32), rival: (f64, u32)) -> (f64, u32) {
    let step = std::hint::select_unpredictable(rival.0 > best.0, rival.1, best.1);
    (if best.0 > rival.0 { best.0 } else { rival.0 }, step)
}
