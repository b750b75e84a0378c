//! The semirings that run on vectors.

use super::Real;
use bytemuck::Pod;
use pulp::{Scalar, Simd};
use std::marker::PhantomData;

pub(in crate::chart) trait Algebra: Sized + 'static {
    type Cell: Pod + PartialEq + Send + Sync;
    /// As many bytes as its lanes' cells.
    type Vector<S: Simd>: Pod;

    const ZERO: Self::Cell;
    const ONE: Self::Cell;
    /// Whether it is worth a kernel for each common number of factors.
    const IS_TUNED: bool = true;
    /// Whether `plus_times` needs no spare register.
    const IS_FUSED: bool = false;

    fn splat<S: Simd>(simd: S, cell: Self::Cell) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// The sum of the lanes.
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self::Cell;
    fn is_zero<S: Simd>(simd: S, a: Self::Vector<S>) -> bool;

    #[inline(always)]
    fn plus_times<S: Simd>(simd: S, sum: Self::Vector<S>, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S> {
        Self::plus(simd, sum, Self::times(simd, a, b))
    }

    /// From cells as they lie in memory.
    #[inline(always)]
    fn unpack<S: Simd>(_: S, cells: Self::Vector<S>) -> Self::Vector<S> {
        cells
    }

    #[inline(always)]
    fn pack<S: Simd>(_: S, vector: Self::Vector<S>) -> Self::Vector<S> {
        vector
    }

    #[inline(always)]
    fn width<S: Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self::Cell>()
    }

    #[inline(always)]
    fn add(a: Self::Cell, b: Self::Cell) -> Self::Cell {
        bytemuck::cast(Self::pack(Scalar, Self::plus(Scalar, Self::splat(Scalar, a), Self::splat(Scalar, b))))
    }

    #[inline(always)]
    fn product(a: Self::Cell, b: Self::Cell) -> Self::Cell {
        bytemuck::cast(Self::pack(Scalar, Self::times(Scalar, Self::splat(Scalar, a), Self::splat(Scalar, b))))
    }
}

/// Best scores.
pub(in crate::chart) struct Max<R>(PhantomData<R>);

/// Sums of weights, on ordinary reals.
pub(in crate::chart) struct Sum<R>(PhantomData<R>);

impl<R: Real> Algebra for Max<R> {
    type Cell = R;
    type Vector<S: Simd> = R::Vector<S>;

    const ZERO: R = R::MINUS_INFINITY;
    const ONE: R = R::ZERO;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, cell: R) -> R::Vector<S> {
        R::splat(simd, cell)
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: R::Vector<S>, b: R::Vector<S>) -> R::Vector<S> {
        if Self::width::<S>() > 1 {
            return R::max(simd, a, b);
        }
        // `f64::max` would spend most of its time on NaN, which never gets here.
        R::if_less(simd, [b, a], a, b)
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: R::Vector<S>, b: R::Vector<S>) -> R::Vector<S> {
        R::add(simd, a, b)
    }

    #[inline(always)]
    fn total<S: Simd>(simd: S, a: R::Vector<S>) -> R {
        R::greatest(simd, a)
    }

    #[inline(always)]
    fn is_zero<S: Simd>(simd: S, a: R::Vector<S>) -> bool {
        R::greatest(simd, a) == Self::ZERO
    }
}

impl<R: Real> Algebra for Sum<R> {
    type Cell = R;
    type Vector<S: Simd> = R::Vector<S>;

    const ZERO: R = R::ZERO;
    const ONE: R = R::ONE;
    const IS_FUSED: bool = true;

    #[inline(always)]
    fn splat<S: Simd>(simd: S, cell: R) -> R::Vector<S> {
        R::splat(simd, cell)
    }

    #[inline(always)]
    fn plus<S: Simd>(simd: S, a: R::Vector<S>, b: R::Vector<S>) -> R::Vector<S> {
        R::add(simd, a, b)
    }

    #[inline(always)]
    fn times<S: Simd>(simd: S, a: R::Vector<S>, b: R::Vector<S>) -> R::Vector<S> {
        R::mul(simd, a, b)
    }

    #[inline(always)]
    fn plus_times<S: Simd>(simd: S, sum: R::Vector<S>, a: R::Vector<S>, b: R::Vector<S>) -> R::Vector<S> {
        R::mul_add(simd, a, b, sum)
    }

    #[inline(always)]
    fn total<S: Simd>(simd: S, a: R::Vector<S>) -> R {
        R::total(simd, a)
    }

    #[inline(always)]
    fn is_zero<S: Simd>(simd: S, a: R::Vector<S>) -> bool {
        R::total(simd, R::abs(simd, a)) == Self::ZERO
    }
}
