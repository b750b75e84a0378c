//! The vector loops, chosen at run time. All of the engine's `unsafe` for the dense chart is here.
//!
//! Why the raw accesses are sound: every address that a term names is below `tape.cells` (the tape's invariant), a
//! vector reaches at most [`PADDING`] cells past its first, and each entry point asserts that its buffers hold
//! `tape.cells + PADDING`. Lanes past a term's end read a neighbour's cells, and are masked before any store.
//! Rows are looked up with indices that unrolling has already used on a table of the same length.
#![allow(unsafe_code)]

mod algebra;
mod backward;
mod exponential;
mod forward;
mod log_space;
mod reader;
mod tile;

pub(super) use algebra::{Algebra, MaxPlus, OrAnd, SumProduct};
pub(super) use reader::Reader;

use crate::plan::{Access, Tape, Term};
use pulp::{Arch, Simd, WithSimd};
use std::slice::from_raw_parts;

/// The cells in the widest vector, which is of bytes.
pub(super) const PADDING: usize = 64;

/// Which vector instructions the chart may use. All give the same answers, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instructions {
    /// The widest that this processor has: AVX-512, AVX2 or NEON.
    #[default]
    Best,
    /// Nothing wider than AVX2. On other processors than x86-64, the same as `Best`.
    Avx2,
    /// No vector instructions.
    Scalar,
}

impl Instructions {
    pub(crate) fn arch(self) -> Arch {
        match self {
            Self::Scalar => Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            _ => Arch::new(),
        }
    }
}

/// Runs `$body` with `$simd` bound, compiled once for each instruction set. A closure would not inherit them.
macro_rules! vectorized {
    ($arch:expr, [$($generic:ident: $bound:path)?], |$simd:ident, $($name:ident: $type:ty),*| $body:expr) => {{
        struct Job<'a, $($generic: $bound)?>(std::marker::PhantomData<&'a ($($generic,)?)>, ($($type,)*));
        impl<'a, $($generic: $bound)?> WithSimd for Job<'a, $($generic)?> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, $simd: S) {
                let ($($name,)*) = self.1;
                $body
            }
        }
        $arch.dispatch(Job::<$($generic)?>(std::marker::PhantomData, ($($name,)*)))
    }};
}

/// A buffer that is known to be long enough for a tape.
#[derive(Clone, Copy)]
struct Cells<T>(*mut T);

impl<T> Cells<T> {
    #[inline(always)]
    fn new(tape: &Tape, cells: &mut [T]) -> Self {
        assert!(cells.len() >= tape.cells + PADDING);
        Self(cells.as_mut_ptr())
    }

    #[inline(always)]
    fn load<V>(self, address: usize) -> V {
        // SAFETY: in bounds, as the module explains; `V` is a cell, a vector, or a tile whose last vector starts in a term's lanes.
        unsafe { self.0.wrapping_add(address).cast::<V>().read_unaligned() }
    }

    #[inline(always)]
    fn store<V>(self, address: usize, value: V) {
        // SAFETY: as for `load`; the buffer is borrowed mutably for as long as the kernel runs.
        unsafe { self.0.wrapping_add(address).cast::<V>().write_unaligned(value) }
    }
}

/// Walks an access along its steps.
#[derive(Clone, Copy)]
struct Cursor {
    row_start: *const u32,
    row_step: isize,
    lane: u32,
    lane_step: u32,
}

impl Cursor {
    #[inline(always)]
    fn new(tape: &Tape, access: &Access, step: u32, offset: u32) -> Self {
        let (row, lane) = access.at(step, offset);
        let row_start = tape.row_starts.as_ptr().wrapping_add(row);
        Self { row_start, row_step: access.row_step as isize, lane: lane as u32, lane_step: access.lane_step as u32 }
    }

    /// One for each of the first `OPERANDS` accesses, at the first step.
    #[inline(always)]
    fn all<const OPERANDS: usize>(tape: &Tape, accesses: &[Access], offset: u32) -> [Self; OPERANDS] {
        std::array::from_fn(|at| Self::new(tape, &accesses[at], 0, offset))
    }

    /// [`all`](Self::all), where none is broadcast.
    #[inline(always)]
    fn all_in_lanes<const OPERANDS: usize>(tape: &Tape, accesses: &[Access], offset: u32) -> [Self; OPERANDS] {
        std::array::from_fn(|at| Self::new(tape, &Access { is_broadcast: false, ..accesses[at] }, 0, offset))
    }

    /// The address at this step. It must be called no more often than the term has steps left.
    #[inline(always)]
    fn advance(&mut self) -> usize {
        // SAFETY: at each of the term's steps, the row is an index into `row_starts`.
        let address = unsafe { *self.row_start }.wrapping_add(self.lane);
        self.row_start = self.row_start.wrapping_offset(self.row_step);
        self.lane = self.lane.wrapping_add(self.lane_step);
        address as usize
    }
}

#[inline(always)]
fn address(tape: &Tape, access: &Access, step: u32, offset: u32) -> usize {
    Cursor::new(tape, access, step, offset).advance()
}

/// [`address`] at the first step.
#[inline(always)]
fn first_address(access: &Access, offset: u32) -> usize {
    access.address.wrapping_add(if access.is_broadcast { 0 } else { offset }) as usize
}

/// An operand's vector at one step.
#[inline(always)]
fn operand<A: Algebra, S: Simd>(
    simd: S,
    tape: &Tape,
    cells: Cells<A::Cell>,
    access: &Access,
    step: u32,
    offset: u32,
) -> A::Vector<S> {
    let address = address(tape, access, step, offset);
    if access.is_broadcast { A::splat(simd, cells.load(address)) } else { cells.load(address) }
}

#[inline(always)]
fn product<A: Algebra, S: Simd>(
    simd: S,
    tape: &Tape,
    cells: Cells<A::Cell>,
    accesses: &[Access],
    step: u32,
    offset: u32,
) -> A::Vector<S> {
    let mut product = A::splat(simd, A::ONE);
    for access in accesses {
        product = A::times(simd, product, operand::<A, S>(simd, tape, cells, access, step, offset));
    }
    product
}

/// Adds `vector` to an operand's cells; its lanes past the term's end are zero.
#[inline(always)]
fn add_to_operand<S: Simd>(simd: S, cells: Cells<f64>, access: &Access, address: usize, vector: S::f64s) {
    if access.is_broadcast {
        cells.store(address, cells.load::<f64>(address) + simd.reduce_sum_f64s(vector));
    } else {
        cells.store(address, simd.add_f64s(cells.load(address), vector));
    }
}

/// A term's summed operands and its factors.
#[inline(always)]
fn split<'a>(tape: &'a Tape, term: &Term) -> (&'a [Access], &'a [Access]) {
    let first = tape.accesses.as_ptr().wrapping_add(term.accesses as usize);
    let (summed, factors) = (usize::from(term.summed), usize::from(term.factors));
    debug_assert_eq!(tape.accesses_of(term).len(), summed + factors);
    // SAFETY: the term is the tape's own, and its accesses were stored along with it.
    unsafe { (from_raw_parts(first, summed), from_raw_parts(first.add(summed), factors)) }
}

/// Adds `tape.terms[terms]` to their heads. The range must not part a term from its followers.
pub(super) fn inside<A: Algebra>(arch: Arch, tape: &Tape, terms: std::ops::Range<usize>, cells: &mut [A::Cell]) {
    let terms = &tape.terms[terms];
    vectorized!(arch, [A: Algebra], |simd, tape: &'a Tape, terms: &'a [Term], cells: &'a mut [A::Cell]| {
        forward::run::<A, S>(simd, tape, terms, Cells::new(tape, cells))
    })
}

/// [`inside`] for log weights under log-sum-exp.
pub(super) fn log_inside(arch: Arch, tape: &Tape, terms: std::ops::Range<usize>, cells: &mut [f64]) {
    let terms = &tape.terms[terms];
    vectorized!(arch, [], |simd, tape: &'a Tape, terms: &'a [Term], cells: &'a mut [f64]| {
        log_space::forward(simd, tape, terms, Cells::new(tape, cells))
    })
}

/// Pushes derivatives from the heads of `tape.terms[terms]` down to their operands, last term first.
pub(super) fn outside(arch: Arch, tape: &Tape, terms: std::ops::Range<usize>, cells: &mut [f64], outside: &mut [f64]) {
    let terms = &tape.terms[terms];
    vectorized!(arch, [], |simd, tape: &'a Tape, terms: &'a [Term], cells: &'a mut [f64], outside: &'a mut [f64]| {
        backward::run(simd, tape, terms, Cells::new(tape, cells), Cells::new(tape, outside))
    })
}

/// Pushes probability mass down a chart of log weights, last term first.
pub(super) fn log_outside(arch: Arch, tape: &Tape, terms: std::ops::Range<usize>, cells: &mut [f64], mass: &mut [f64]) {
    let terms = &tape.terms[terms];
    vectorized!(arch, [], |simd, tape: &'a Tape, terms: &'a [Term], cells: &'a mut [f64], mass: &'a mut [f64]| {
        log_space::backward(simd, tape, terms, Cells::new(tape, cells), Cells::new(tape, mass))
    })
}

/// Replaces each cell by its exponential; below about -708 that is 0. No cell may be above 709.
pub(super) fn exponentiate(arch: Arch, cells: &mut [f64]) {
    vectorized!(arch, [], |simd, cells: &'a mut [f64]| exponential::in_place(simd, cells))
}

/// Asks for the cache line of `cells[at]`, which need not exist.
#[inline(always)]
pub(super) fn prefetch<T>(cells: &[T], at: usize) {
    let cell = cells.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    unsafe {
        std::arch::x86_64::_mm_prefetch(cell.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = cell;
}
