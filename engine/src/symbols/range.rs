//! Proof that sums on ordinary reals lost nothing: bounds on the binary exponent of every product.

use std::f64::consts::LOG2_E;

/// Within these bounds no product of inside values underflows, and no outside value, which is at most an expected
/// count over an inside value, overflows when it is multiplied in turn.
const LOWEST: f64 = -850.0;
const HIGHEST: f64 = 120.0;

/// The nonzero numbers of some set lie between `2^lowest` and `2^highest`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exponents {
    pub lowest: f64,
    pub highest: f64,
}

impl Exponents {
    pub fn exactly(exponent: f64) -> Self {
        Self { lowest: exponent, highest: exponent }
    }

    /// Of the numbers with these natural logarithms.
    pub fn of_logs(logs: &[f64]) -> Self {
        let finite = logs.iter().filter(|log| log.is_finite());
        let ends = finite.map(|&log| (log, log)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        Self { lowest: (ends.0 * LOG2_E).floor(), highest: (ends.1 * LOG2_E).ceil() }
    }

    /// Of numbers that are not negative. They are ordered as their bits are, and integer loops vectorize.
    #[inline(always)]
    pub fn of_reals(reals: &[f64]) -> Self {
        let (mut below_least, mut greatest) = (u64::MAX, 0);
        for real in reals {
            below_least = below_least.min(real.to_bits().wrapping_sub(1));
            greatest = greatest.max(real.to_bits());
        }
        let exponent = |bits: u64| (bits >> 52) as f64 - 1023.0;
        if greatest == 0 {
            return Self::default();
        }
        Self { lowest: exponent(below_least), highest: exponent(greatest) + 1.0 }
    }

    /// Bounds on a product with `other`, and on each partial product, whatever the order of the factors.
    pub fn times(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(0.0) + other.lowest.min(0.0),
            highest: self.highest.max(0.0) + other.highest.max(0.0),
        }
    }

    pub fn is_safe(self) -> bool {
        self.lowest >= LOWEST && self.highest <= HIGHEST
    }
}
