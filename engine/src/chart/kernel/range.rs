//! Passes over a run of cells that keep sums within the range of their type: `exp`, measuring and rescaling.

use super::{Real, Sum, dispatch};
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::{LN_2, LOG2_E};

/// The least and the greatest of some numbers. The greatest is NaN if one of them is NaN or plus infinity.
#[derive(Clone, Copy, Debug)]
pub(in crate::chart) struct Range {
    pub least: f64,
    pub greatest: f64,
}

impl Range {
    pub const EMPTY: Self = Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY };

    #[inline]
    pub fn include(&mut self, other: Self) {
        self.least = if other.least < self.least { other.least } else { self.least };
        self.greatest =
            if other.greatest > self.greatest || other.greatest.is_nan() { other.greatest } else { self.greatest };
    }
}

/// `(m, rounded)` such that `exp(x)` is `m · 2^(rounded - rounder)`, to about one unit in the last place.
#[inline(always)]
pub(super) fn split_exp<R: Real, S: Simd>(simd: S, x: R::Vector<S>, rounder: f64) -> [R::Vector<S>; 2] {
    // ln 2 in two pieces, the first short enough that its multiples are exact.
    let (head, tail) = match R::DEGREE {
        ..8 => (355.0 / 512.0, LN_2 - 355.0 / 512.0),
        _ => (762_123_384_785.0 / (1u64 << 40) as f64, 7.371002565167799e-13),
    };
    let rounded = R::mul_add(simd, x, R::constant(simd, LOG2_E), R::constant(simd, rounder));
    let twos = R::add(simd, rounded, R::constant(simd, -rounder));
    let rest = R::mul_add(simd, twos, R::constant(simd, -head), x);
    let rest = R::mul_add(simd, twos, R::constant(simd, -tail), rest);
    // Even and odd powers apart, which halves the chain of dependent steps.
    let square = R::mul(simd, rest, rest);
    let (mut even, mut odd) = (R::constant(simd, TAYLOR[R::DEGREE]), R::constant(simd, TAYLOR[R::DEGREE - 1]));
    for power in (1..R::DEGREE / 2).rev() {
        even = R::mul_add(simd, even, square, R::constant(simd, TAYLOR[2 * power]));
        odd = R::mul_add(simd, odd, square, R::constant(simd, TAYLOR[2 * power - 1]));
    }
    let above_one = R::mul(simd, R::mul_add(simd, even, rest, odd), rest);
    [R::add(simd, above_one, R::constant(simd, 1.0)), rounded]
}

const TAYLOR: [f64; 13] = {
    let (mut coefficients, mut power) = ([1.0; 13], 1);
    while power < 13 {
        coefficients[power] = coefficients[power - 1] / power as f64;
        power += 1;
    }
    coefficients
};

#[inline(always)]
fn read<R: Real, S: Simd>(cells: &[R]) -> R::Vector<S> {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(cells))
}

#[inline(always)]
fn write<R: Real, S: Simd>(cells: &mut [R], vector: R::Vector<S>) {
    cells.copy_from_slice(bytemuck::cast_slice(&[vector]));
}

/// A [`Range`] in each lane.
struct Lanes<R: Real, S: Simd> {
    least: R::Vector<S>,
    greatest: R::Vector<S>,
    /// Zero, until it meets a number that is not finite.
    spoiled: R::Vector<S>,
}

impl<R: Real, S: Simd> Lanes<R, S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let (least, greatest) = (R::constant(simd, f64::INFINITY), R::constant(simd, f64::NEG_INFINITY));
        Self { least, greatest, spoiled: R::constant(simd, 0.0) }
    }

    /// What is below `floor` does not count for the least.
    #[inline(always)]
    fn include(&mut self, simd: S, x: R::Vector<S>, floor: f64) {
        let (floor, zero) = (R::constant(simd, floor), R::constant(simd, 0.0));
        self.least = R::min(simd, self.least, R::if_less(simd, [x, floor], R::constant(simd, f64::INFINITY), x));
        self.greatest = R::max(simd, self.greatest, x);
        self.spoiled = R::add(simd, self.spoiled, R::mul(simd, R::if_less(simd, [x, floor], zero, x), zero));
    }

    #[inline(always)]
    fn range(self, simd: S) -> Range {
        let greatest = R::greatest(simd, R::add(simd, self.greatest, self.spoiled)).into();
        Range { least: R::least(simd, self.least).into(), greatest: greatest + R::total(simd, self.spoiled).into() }
    }
}

/// Turns scores into weights, and gives the range of the scores. Those below `floor` become 0, and are not the least.
///
/// The weights are right only if that range is within the type's.
pub(in crate::chart) fn exponentiate<R: Real>(arch: Arch, cells: &mut [R], floor: f64) -> Range {
    struct Job<'a, R>(&'a mut [R], f64);

    #[inline(always)]
    fn exp<R: Real, S: Simd>(simd: S, x: R::Vector<S>, floor: f64) -> R::Vector<S> {
        let [mantissa, rounded] = split_exp::<R, S>(simd, x, R::rounder());
        let weight = R::mul(simd, mantissa, R::shift_to_exponent::<S>(rounded));
        R::if_less(simd, [x, R::constant(simd, floor)], R::constant(simd, 0.0), weight)
    }

    impl<R: Real> WithSimd for Job<'_, R> {
        type Output = Range;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Range {
            let (Self(cells, floor), width) = (self, size_of::<R::Vector<S>>() / size_of::<R>());
            let (mut lanes, last) = (Lanes::<R, S>::new(simd), cells.len() - width);
            let tail = read::<R, S>(&cells[last..]);
            for cells in cells.chunks_exact_mut(width) {
                let scores = read::<R, S>(cells);
                lanes.include(simd, scores, floor);
                write::<R, S>(cells, exp::<R, S>(simd, scores, floor));
            }
            lanes.include(simd, tail, floor);
            write::<R, S>(&mut cells[last..], exp::<R, S>(simd, tail, floor));
            lanes.range(simd)
        }
    }
    if cells.is_empty() { Range::EMPTY } else { dispatch::<Sum<R>, _>(arch, cells.len(), Job(cells, floor)) }
}

/// The range of the magnitudes that are not 0; the greatest is 0 if there are none.
#[inline]
pub(in crate::chart) fn measure<R: Real>(arch: Arch, cells: &[R]) -> Range {
    struct Job<'a, R>(&'a [R]);

    impl<R: Real> WithSimd for Job<'_, R> {
        type Output = Range;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Range {
            let (cells, width) = (self.0, size_of::<R::Vector<S>>() / size_of::<R>());
            let (zero, infinity) = (R::constant(simd, 0.0), R::constant(simd, f64::INFINITY));
            let (mut least, mut greatest, mut at) = (infinity, zero, 0);
            while at < cells.len() {
                let x = R::abs(simd, read::<R, S>(&cells[at.min(cells.len() - width)..][..width]));
                least = R::min(simd, least, R::if_less(simd, [zero, x], x, infinity));
                greatest = R::max(simd, greatest, R::if_less(simd, [x, infinity], x, infinity));
                at += width;
            }
            let greatest: f64 = R::greatest(simd, greatest).into();
            Range {
                least: R::least(simd, least).into(),
                greatest: if greatest.is_finite() { greatest } else { f64::NAN },
            }
        }
    }
    dispatch::<Sum<R>, _>(arch, cells.len(), Job(cells))
}

/// Multiplies every cell by `2^exponent`.
pub(in crate::chart) fn multiply<R: Real>(arch: Arch, cells: &mut [R], exponent: i64) {
    let factor = R::power_of_two(exponent);
    arch.dispatch(
        #[inline(always)]
        || {
            for cell in cells {
                *cell = <Sum<R> as super::Algebra>::product(*cell, factor);
            }
        },
    );
}
