//! `exp` on vectors, to within two units in the last place.

use pulp::Simd;
use std::f64::consts::LOG2_E;

/// Below this the result is not a normal number, and counts as 0.
const LEAST_ARGUMENT: f64 = -708.0;
/// ln 2 in two pieces, the first short enough that its multiples are exact.
const LN_2_HEAD: f64 = 762_123_384_785.0 / (1u64 << 40) as f64;
const LN_2_TAIL: f64 = 7.371002565167799e-13;
/// Adding this rounds to an integer, and leaves that integer plus the exponent's bias in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
const DEGREE: usize = 12;

const TAYLOR: [f64; DEGREE + 1] = {
    let (mut coefficients, mut power) = ([1.0; DEGREE + 1], 1);
    while power <= DEGREE {
        coefficients[power] = coefficients[power - 1] / power as f64;
        power += 1;
    }
    coefficients
};

/// No lane may be NaN or above 709.
#[inline(always)]
pub(super) fn exp<S: Simd>(simd: S, argument: S::f64s) -> S::f64s {
    let x = simd.max_f64s(argument, simd.splat_f64s(LEAST_ARGUMENT));
    let mut rounded = [simd.mul_add_e_f64s(x, simd.splat_f64s(LOG2_E), simd.splat_f64s(ROUNDER))];
    let twos = simd.sub_f64s(rounded[0], simd.splat_f64s(ROUNDER));
    let rest = simd.mul_add_e_f64s(twos, simd.splat_f64s(-LN_2_HEAD), x);
    let rest = simd.mul_add_e_f64s(twos, simd.splat_f64s(-LN_2_TAIL), rest);
    let mut series = simd.splat_f64s(TAYLOR[DEGREE]);
    for &coefficient in TAYLOR[..DEGREE].iter().rev() {
        series = simd.mul_add_e_f64s(series, rest, simd.splat_f64s(coefficient));
    }
    for bits in bytemuck::cast_slice_mut::<_, u64>(&mut rounded) {
        *bits <<= 52;
    }
    let vanishes = simd.less_than_f64s(argument, simd.splat_f64s(LEAST_ARGUMENT));
    simd.select_f64s(vanishes, simd.splat_f64s(0.0), simd.mul_f64s(series, rounded[0]))
}

#[inline(always)]
pub(super) fn in_place<S: Simd>(simd: S, cells: &mut [f64]) {
    let (vectors, rest) = S::as_mut_simd_f64s(cells);
    for vector in vectors {
        *vector = exp(simd, *vector);
    }
    simd.partial_store_f64s(rest, exp(simd, simd.partial_load_f64s(rest)));
}

#[cfg(test)]
mod tests {
    use crate::chart::Instructions;

    #[test]
    fn agrees_with_the_standard_library() {
        let arguments: Vec<f64> = (-70_700..70_900).map(|hundredths| f64::from(hundredths) / 100.0).collect();
        for instructions in [Instructions::Best, Instructions::Avx2, Instructions::Scalar] {
            let mut found = [&arguments[..], &[0.0, -709.0, f64::NEG_INFINITY]].concat();
            crate::chart::kernels::exponentiate(instructions.arch(), &mut found);
            for (argument, found) in arguments.iter().zip(&found) {
                assert!((found / argument.exp() - 1.0).abs() < 7e-16, "exp({argument}) = {found}");
            }
            assert_eq!(found[arguments.len()..], [1.0, 0.0, 0.0]);
        }
    }
}
