//! `f32` and `f64` under one name, with their vectors.

use bytemuck::Pod;
use pulp::Simd;

pub(in crate::chart) trait Real: Pod + PartialOrd + Send + Sync + Into<f64> {
    type Vector<S: Simd>: Pod;

    const ZERO: Self;
    const ONE: Self;
    const MINUS_INFINITY: Self;
    /// The exponent of the greatest power of two. Normal numbers reach about as far below 1.
    const BIAS: i64;
    const MANTISSA_BITS: u32;
    /// The degree at which the series for `exp` is as good as the type.
    const DEGREE: usize;

    fn of(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn mul<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn max<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn min<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;

    /// `a · b + c`.
    fn mul_add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    /// `if a < b { yes } else { no }`.
    fn if_less<S: Simd>(
        simd: S,
        ab: [Self::Vector<S>; 2],
        yes: Self::Vector<S>,
        no: Self::Vector<S>,
    ) -> Self::Vector<S>;
    /// Moves each lane's lowest bits into its exponent.
    fn shift_to_exponent<S: Simd>(a: Self::Vector<S>) -> Self::Vector<S>;
    fn greatest<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;
    fn least<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;

    #[inline(always)]
    fn constant<S: Simd>(simd: S, value: f64) -> Self::Vector<S> {
        Self::splat(simd, Self::of(value))
    }

    #[inline(always)]
    fn abs<S: Simd>(simd: S, a: Self::Vector<S>) -> Self::Vector<S> {
        Self::max(simd, a, Self::mul(simd, a, Self::constant(simd, -1.0)))
    }

    /// Adding this rounds to an integer, and leaves that integer plus the bias in the lowest bits.
    #[inline(always)]
    fn rounder() -> f64 {
        (3u64 << (Self::MANTISSA_BITS - 1)) as f64 + Self::BIAS as f64
    }

    /// Zero below the normal numbers, and infinity above them.
    #[inline(always)]
    fn power_of_two(exponent: i64) -> Self {
        let biased = if exponent <= -Self::BIAS { 0 } else { exponent.min(1024) + 1023 };
        Self::of(f64::from_bits((biased as u64) << 52))
    }
}

macro_rules! real {
    ($real:ident, $bits:ty, $vector:ident, $degree:literal: $splat:ident $add:ident $mul:ident $max:ident $min:ident
      $mul_add:ident $select:ident $less:ident $greatest:ident $least:ident $total:ident) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;

            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const MINUS_INFINITY: Self = $real::NEG_INFINITY;
            const BIAS: i64 = $real::MAX_EXP as i64 - 1;
            const MANTISSA_BITS: u32 = $real::MANTISSA_DIGITS - 1;
            const DEGREE: usize = $degree;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $real
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            real!(@on $vector: add $add(a, b), mul $mul(a, b), max $max(a, b), min $min(a, b),
                mul_add $mul_add(a, b, c));
            real!(@across $vector: greatest $greatest, least $least, total $total);
            #[inline(always)]
            fn if_less<S: Simd>(simd: S, [a, b]: [S::$vector; 2], yes: S::$vector, no: S::$vector) -> S::$vector {
                simd.$select(simd.$less(a, b), yes, no)
            }
            #[inline(always)]
            fn shift_to_exponent<S: Simd>(a: S::$vector) -> S::$vector {
                let mut lanes = [a];
                for bits in bytemuck::cast_slice_mut::<_, $bits>(&mut lanes) {
                    *bits <<= Self::MANTISSA_BITS;
                }
                lanes[0]
            }
        }
    };
    (@on $vector:ident: $($name:ident $method:ident($($operand:ident),*)),*) => {$(
        #[inline(always)]
        fn $name<S: Simd>(simd: S, $($operand: S::$vector),*) -> S::$vector {
            simd.$method($($operand),*)
        }
    )*};
    (@across $vector:ident: $($name:ident $method:ident),*) => {$(
        #[inline(always)]
        fn $name<S: Simd>(simd: S, a: S::$vector) -> Self {
            simd.$method(a)
        }
    )*};
}

real!(f64, u64, f64s, 12: splat_f64s add_f64s mul_f64s max_f64s min_f64s  mul_add_e_f64s select_f64s
    less_than_f64s reduce_max_f64s reduce_min_f64s reduce_sum_f64s);
real!(f32, u32, f32s, 6: splat_f32s add_f32s mul_f32s max_f32s min_f32s  mul_add_e_f32s select_f32s
    less_than_f32s reduce_max_f32s reduce_min_f32s reduce_sum_f32s);
