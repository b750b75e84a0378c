//! The three kinds of arithmetic that the kernels run.

use pulp::{Arch, Simd, WithSimd};

pub(super) trait Algebra: Sized {
    const ZERO: f64;
    const ONE: f64;
    /// Values are reals, scaled row by row. Otherwise they are logarithms.
    const IS_REAL: bool = false;
    /// A sum is its greatest term.
    const IS_MAX: bool = false;

    fn plus(a: f64, b: f64) -> f64;

    /// Whether `a` is greater. A best score must gain more than rounding can, or a cycle of weight 1 might seem to pay.
    #[inline(always)]
    fn exceeds(a: f64, b: f64) -> bool {
        if Self::IS_MAX { a - 4.0 * f64::EPSILON * (a.abs() + 4.0) > b } else { a > b }
    }

    /// `a · b + c`.
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s;

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        if Self::IS_REAL { simd.mul_f64s(a, b) } else { simd.add_f64s(a, b) }
    }

    /// The sum of the lanes, as a real.
    #[inline(always)]
    fn total<S: Simd>(simd: S, a: S::f64s) -> f64 {
        if Self::IS_REAL {
            simd.reduce_sum_f64s(a)
        } else {
            bytemuck::cast_slice(&[a]).iter().map(|&log| f64::exp(log)).sum()
        }
    }

    #[inline(always)]
    fn run<Job: WithSimd>(arch: Arch, job: Job) -> Job::Output {
        arch.dispatch(job)
    }
}

/// The best score.
pub(super) struct Max;

/// Sums of reals: fast, but of limited range.
pub(super) struct Real;

/// Sums of logarithms, for when reals run out of range.
pub(super) struct Log;

impl Algebra for Max {
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;
    const IS_MAX: bool = true;

    #[inline(always)]
    fn plus(a: f64, b: f64) -> f64 {
        if a > b { a } else { b }
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        simd.max_f64s(simd.add_f64s(a, b), c)
    }
}

impl Algebra for Real {
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;
    const IS_REAL: bool = true;

    #[inline(always)]
    fn plus(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(a, b, c)
    }
}

impl Algebra for Log {
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;

    #[inline]
    fn plus(a: f64, b: f64) -> f64 {
        let (low, high) = if a > b { (b, a) } else { (a, b) };
        if low == Self::ZERO { high } else { high + (low - high).exp().ln_1p() }
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
        let (products, mut sums) = ([simd.add_f64s(a, b)], [c]);
        for (sum, &product) in bytemuck::cast_slice_mut(&mut sums).iter_mut().zip(bytemuck::cast_slice(&products)) {
            *sum = Self::plus(*sum, product);
        }
        sums[0]
    }

    /// `exp` and `ln` take all the time, so vectors would gain nothing.
    fn run<Job: WithSimd>(_: Arch, job: Job) -> Job::Output {
        job.with_simd(pulp::Scalar::new())
    }
}
