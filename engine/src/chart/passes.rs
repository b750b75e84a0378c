//! Whole passes over a tape, in pieces short enough to notice an interrupt.

use super::backtrace::Winners;
use super::kernels::{self, Algebra, MaxPlus};
use super::scores;
use crate::Error;
use crate::input::Input;
use crate::limits::Budget;
use crate::plan::Tape;
use pulp::Arch;
use std::ops::Range;
use std::sync::Arc;

const TERMS_PER_PIECE: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Passes<'a> {
    pub tape: &'a Arc<Tape>,
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub arch: Arch,
}

impl Passes<'_> {
    /// The first index from `at` on that does not part a term from its followers.
    fn boundary(self, at: usize) -> usize {
        let terms = &self.tape.terms;
        (at..terms.len()).find(|&index| !terms[index].follows).unwrap_or(terms.len())
    }

    fn pieces(self, terms: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let end = terms.end;
        terms
            .step_by(TERMS_PER_PIECE)
            .map(move |start| self.boundary(start).min(end)..self.boundary(start + TERMS_PER_PIECE).min(end))
    }

    fn run(
        self,
        mut pieces: impl Iterator<Item = Range<usize>>,
        mut kernel: impl FnMut(Range<usize>),
    ) -> Result<(), Error> {
        pieces.try_for_each(|piece| {
            kernel(piece);
            self.budget.check_interrupt()
        })
    }

    pub fn inside<A: Algebra>(self, cells: &mut [A::Cell]) -> Result<(), Error> {
        self.run(self.pieces(0..self.tape.terms.len()), |piece| {
            kernels::inside::<A>(self.arch, self.tape, piece, cells)
        })
    }

    pub fn outside(self, cells: &mut [f64], outside: &mut [f64]) -> Result<(), Error> {
        self.run(self.pieces(0..self.tape.terms.len()).rev(), |piece| {
            kernels::outside(self.arch, self.tape, piece, cells, outside)
        })
    }

    pub fn log_outside(self, cells: &mut [f64], mass: &mut [f64]) -> Result<(), Error> {
        self.run(self.pieces(0..self.tape.terms.len()).rev(), |piece| {
            kernels::log_outside(self.arch, self.tape, piece, cells, mass)
        })
    }

    pub fn viterbi(self, cells: &mut [f64], winners: &mut Winners) -> Result<(), Error> {
        winners.clear();
        self.streaming(cells, kernels::inside::<MaxPlus>, |term, cells| winners.record(self.tape, term, cells))
    }

    pub fn log_inside(self, cells: &mut [f64]) -> Result<(), Error> {
        self.streaming(cells, kernels::log_inside, |_, _| {})
    }

    /// An inside pass on log weights that loads each streamed block just before its term, and then calls `loaded`.
    fn streaming(
        self,
        cells: &mut [f64],
        kernel: fn(Arch, &Tape, Range<usize>, &mut [f64]),
        mut loaded: impl FnMut(usize, &[f64]),
    ) -> Result<(), Error> {
        let mut done = 0;
        for blocks in self.tape.streamed_blocks.chunk_by(|a, b| a.0 == b.0) {
            let term = blocks[0].0 as usize;
            self.run(self.pieces(done..term), |piece| kernel(self.arch, self.tape, piece, cells))?;
            blocks.iter().for_each(|(_, block)| scores::load_streamed(self.tape, block, self.input, cells));
            loaded(term, cells);
            done = term;
        }
        self.run(self.pieces(done..self.tape.terms.len()), |piece| kernel(self.arch, self.tape, piece, cells))
    }
}
