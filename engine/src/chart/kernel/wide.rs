//! Sums on numbers that each carry an exponent of their own, for weights too far apart to share one.
//!
//! Exponents are whole numbers in an `f64`, so that their sums are exact up to 2^53. No step takes a logarithm.

use super::range::split_exp;
use super::{Algebra, Real, dispatch};
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::LOG2_E;

/// A cell `[m, e]` stands for `m · 2^e`. In memory `1 <= |m| < 2`, or the cell is `ZERO`.
pub(in crate::chart) struct Wide;

/// Finite, so that the difference of two exponents is never NaN.
const EXPONENT_OF_ZERO: f64 = -1e295;
/// A score below this counts as this, so that no sum of exponents reaches that of zero.
const LEAST_SCORE: f64 = -1e270;
/// From here on an `f64` is a whole number.
const WHOLE: f64 = (1u64 << 52) as f64;

/// `2^exponent`, for an exponent of at most 0.
#[inline(always)]
fn fraction<S: Simd>(simd: S, exponent: S::f64s) -> S::f64s {
    let exponent = simd.max_f64s(exponent, simd.splat_f64s(-1023.0));
    f64::shift_to_exponent::<S>(simd.add_f64s(exponent, simd.splat_f64s(f64::rounder())))
}

impl Algebra for Wide {
    type Cell = [f64; 2];
    type Vector<S: Simd> = [S::f64s; 2];

    const ZERO: [f64; 2] = [0.0, EXPONENT_OF_ZERO];
    const ONE: [f64; 2] = [1.0, 0.0];
    const IS_TUNED: bool = false;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, [mantissa, exponent]: [f64; 2]) -> [S::f64s; 2] {
        [simd.splat_f64s(mantissa), simd.splat_f64s(exponent)]
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: [S::f64s; 2], b: [S::f64s; 2]) -> [S::f64s; 2] {
        let exponent = simd.max_f64s(a[1], b[1]);
        let first = simd.mul_f64s(a[0], fraction(simd, simd.sub_f64s(a[1], exponent)));
        [simd.mul_add_e_f64s(b[0], fraction(simd, simd.sub_f64s(b[1], exponent)), first), exponent]
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: [S::f64s; 2], b: [S::f64s; 2]) -> [S::f64s; 2] {
        [simd.mul_f64s(a[0], b[0]), simd.add_f64s(a[1], b[1])]
    }

    #[inline(always)]
    fn total<S: Simd>(simd: S, [mantissas, exponents]: [S::f64s; 2]) -> [f64; 2] {
        let exponent = simd.reduce_max_f64s(exponents);
        let shares = fraction(simd, simd.sub_f64s(exponents, simd.splat_f64s(exponent)));
        [simd.reduce_sum_f64s(simd.mul_f64s(mantissas, shares)), exponent]
    }

    #[inline(always)]
    fn is_zero<S: Simd>(simd: S, a: [S::f64s; 2]) -> bool {
        simd.reduce_sum_f64s(<f64 as Real>::abs(simd, a[0])) == 0.0
    }

    #[inline(always)]
    fn unpack<S: Simd>(simd: S, cells: [S::f64s; 2]) -> [S::f64s; 2] {
        simd.deinterleave_shfl_f64s(cells)
    }

    #[inline(always)]
    fn pack<S: Simd>(simd: S, [mantissa, exponent]: [S::f64s; 2]) -> [S::f64s; 2] {
        let mut biased = [<f64 as Real>::abs(simd, mantissa)];
        for bits in bytemuck::cast_slice_mut::<_, u64>(&mut biased) {
            *bits = *bits >> 52 | WHOLE.to_bits();
        }
        let exponent = simd.add_f64s(exponent, simd.sub_f64s(biased[0], simd.splat_f64s(WHOLE + 1023.0)));
        let sign_and_digits = simd.and_f64s(mantissa, simd.splat_f64s(f64::from_bits(!(0x7ff << 52))));
        let is_zero = simd.equal_f64s(mantissa, simd.splat_f64s(0.0));
        simd.interleave_shfl_f64s([
            simd.select_f64s(is_zero, simd.splat_f64s(0.0), simd.or_f64s(sign_and_digits, simd.splat_f64s(1.0))),
            simd.select_f64s(is_zero, simd.splat_f64s(EXPONENT_OF_ZERO), exponent),
        ])
    }
}

/// Turns cells `[score, _]` into weights, and returns the greatest score below `bad`.
pub(in crate::chart) fn widen(arch: Arch, cells: &mut [[f64; 2]], bad: f64) -> f64 {
    struct Job<'a>(&'a mut [[f64; 2]], f64);

    impl WithSimd for Job<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let (zero, mut greatest) = (simd.splat_f64s(0.0), simd.splat_f64s(f64::NEG_INFINITY));
            for cells in self.0.chunks_mut(Wide::width::<S>()) {
                // A short run takes the same path, so that a score has one weight wherever it is loaded.
                let mut vector = [[zero; 2]];
                bytemuck::cast_slice_mut(&mut vector)[..cells.len()].copy_from_slice(cells);
                let [given, _] = Wide::unpack(simd, vector[0]);
                let is_good = simd.less_than_f64s(given, simd.splat_f64s(self.1));
                greatest = simd.max_f64s(greatest, simd.select_f64s(is_good, given, greatest));
                let score = simd.max_f64s(given, simd.splat_f64s(LEAST_SCORE));
                let [mantissa, rounded] = split_exp::<f64, S>(simd, score, 1.5 * WHOLE);
                let is_exact = simd.less_than_f64s(<f64 as Real>::abs(simd, score), simd.splat_f64s(WHOLE / 4.0));
                let twos = simd.sub_f64s(rounded, simd.splat_f64s(1.5 * WHOLE));
                let twos = simd.select_f64s(is_exact, twos, simd.mul_f64s(score, simd.splat_f64s(LOG2_E)));
                let mantissa = simd.select_f64s(is_exact, mantissa, simd.splat_f64s(1.0));
                let is_forbidden = simd.equal_f64s(given, simd.splat_f64s(f64::NEG_INFINITY));
                vector[0] = Wide::pack(simd, [simd.select_f64s(is_forbidden, zero, mantissa), twos]);
                cells.copy_from_slice(&bytemuck::cast_slice(&vector)[..cells.len()]);
            }
            simd.reduce_max_f64s(greatest)
        }
    }
    dispatch::<Wide, _>(arch, usize::MAX, Job(cells, bad))
}
