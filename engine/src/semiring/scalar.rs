//! The semirings whose value is one bit or one number.

use super::Semiring;
use crate::Fact;

/// Whether there is a derivation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boolean;

impl Semiring for Boolean {
    type Value = bool;

    fn zero(&self) -> bool {
        false
    }

    fn one(&self) -> bool {
        true
    }

    fn plus(&self, a: &bool, b: &bool) -> bool {
        a | b
    }

    fn times(&self, a: &bool, b: &bool) -> bool {
        a & b
    }

    fn weight(&self, _: Fact<'_>, score: f64) -> bool {
        score > f64::NEG_INFINITY
    }

    fn infinite_sum(&self) -> Option<bool> {
        Some(true)
    }
}

/// Implements a semiring over log weights, given its sum.
macro_rules! log_weights {
    ($name:ident, $plus:expr) => {
        impl Semiring for $name {
            type Value = f64;

            fn zero(&self) -> f64 {
                f64::NEG_INFINITY
            }

            fn one(&self) -> f64 {
                0.0
            }

            #[inline]
            fn plus(&self, a: &f64, b: &f64) -> f64 {
                $plus(*a, *b)
            }

            fn times(&self, a: &f64, b: &f64) -> f64 {
                a + b
            }

            fn weight(&self, _: Fact<'_>, score: f64) -> f64 {
                score
            }

            fn has_converged(&self, before: &f64, after: &f64) -> Option<bool> {
                Some(is_settled(*before, *after))
            }
        }
    };
}

/// The best score; minus infinity if there is no derivation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Viterbi;

log_weights!(Viterbi, f64::max);

/// The log of the total weight; minus infinity if there is no derivation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Inside;

log_weights!(Inside, log_add);

/// `ln(exp(a) + exp(b))`.
#[inline]
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// Whether two numbers differ by rounding alone. A sum that has overflowed never settles.
pub(super) fn is_settled(before: f64, after: f64) -> bool {
    if after.is_finite() {
        (after - before).abs() <= 2.0 * f64::EPSILON * after.abs().max(1.0)
    } else {
        before == after && after < 0.0
    }
}
