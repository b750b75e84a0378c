//! The semirings that run on vectors.

use bytemuck::Pod;
use pulp::Simd;

pub(in crate::chart) trait Algebra: 'static {
    type Cell: Pod;
    type Vector<S: Simd>: Pod;
    const ZERO: Self::Cell;
    const ONE: Self::Cell;
    /// The most vectors that the inside pass sums at once. With six, AVX2 runs out of registers.
    const LARGEST_TILE: u32 = 5;

    fn splat<S: Simd>(simd: S, cell: Self::Cell) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// The first `count` lanes, then zeros.
    fn first_lanes<S: Simd>(simd: S, vector: Self::Vector<S>, count: u32) -> Self::Vector<S>;

    #[inline(always)]
    fn plus_times<S: Simd>(simd: S, sum: Self::Vector<S>, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S> {
        Self::plus(simd, sum, Self::times(simd, a, b))
    }

    #[inline(always)]
    fn width<S: Simd>() -> u32 {
        (size_of::<Self::Vector<S>>() / size_of::<Self::Cell>()) as u32
    }
}

/// Best scores.
pub(in crate::chart) struct MaxPlus;
/// Sums of real weights.
pub(in crate::chart) struct SumProduct;
/// Derivability, a byte to a cell.
pub(in crate::chart) struct OrAnd;

#[inline(always)]
fn first_floats<S: Simd>(simd: S, vector: S::f64s, count: u32, zero: f64) -> S::f64s {
    static ONES_THEN_ZEROS: [[u64; 8]; 2] = [[u64::MAX; 8], [0; 8]];
    let window = &ONES_THEN_ZEROS.as_flattened()[8 - count.min(8) as usize..][..size_of::<S::f64s>() / 8];
    let (kept, zero) = (bytemuck::pod_read_unaligned(bytemuck::cast_slice(window)), simd.splat_f64s(zero));
    simd.xor_f64s(simd.and_f64s(simd.xor_f64s(vector, zero), kept), zero)
}

impl Algebra for MaxPlus {
    type Cell = f64;
    type Vector<S: Simd> = S::f64s;
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, cell: f64) -> S::f64s {
        simd.splat_f64s(cell)
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        simd.max_f64s(a, b)
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        simd.add_f64s(a, b)
    }

    #[inline(always)]
    fn first_lanes<S: Simd>(simd: S, vector: S::f64s, count: u32) -> S::f64s {
        first_floats(simd, vector, count, Self::ZERO)
    }
}

impl Algebra for SumProduct {
    type Cell = f64;
    type Vector<S: Simd> = S::f64s;
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, cell: f64) -> S::f64s {
        simd.splat_f64s(cell)
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        simd.add_f64s(a, b)
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: S::f64s, b: S::f64s) -> S::f64s {
        simd.mul_f64s(a, b)
    }

    #[inline(always)]
    fn plus_times<S: Simd>(simd: S, sum: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s {
        simd.mul_add_e_f64s(a, b, sum)
    }

    #[inline(always)]
    fn first_lanes<S: Simd>(simd: S, vector: S::f64s, count: u32) -> S::f64s {
        first_floats(simd, vector, count, Self::ZERO)
    }
}

impl Algebra for OrAnd {
    type Cell = u8;
    type Vector<S: Simd> = S::u8s;
    const ZERO: u8 = 0;
    const ONE: u8 = 1;
    const LARGEST_TILE: u32 = 2;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, cell: u8) -> S::u8s {
        simd.splat_u8s(cell)
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: S::u8s, b: S::u8s) -> S::u8s {
        simd.or_u8s(a, b)
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: S::u8s, b: S::u8s) -> S::u8s {
        simd.and_u8s(a, b)
    }

    #[inline(always)]
    fn first_lanes<S: Simd>(simd: S, vector: S::u8s, count: u32) -> S::u8s {
        static ONES_THEN_ZEROS: [[u8; 64]; 2] = [[1; 64], [0; 64]];
        let window = &ONES_THEN_ZEROS.as_flattened()[64 - count.min(64) as usize..][..size_of::<S::u8s>()];
        simd.and_u8s(vector, bytemuck::pod_read_unaligned(window))
    }
}
