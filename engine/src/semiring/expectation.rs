//! The expectation semiring (Eisner 2002), with its second component divided by its first, so that neither overflows.

use super::Semiring;
use super::scalar::is_settled;
use crate::Fact;

/// The total weight of some derivations, and the mean of a quantity over them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weighted {
    /// The log of the total weight.
    pub log_weight: f64,
    /// The mean, with each derivation counted in proportion to its weight.
    pub mean: f64,
}

impl Weighted {
    const ZERO: Self = Self { log_weight: f64::NEG_INFINITY, mean: 0.0 };
    const ONE: Self = Self { log_weight: 0.0, mean: 0.0 };

    /// The mean, unless there is no derivation.
    pub(crate) fn mean_if_any(self) -> Option<f64> {
        (self.log_weight > f64::NEG_INFINITY).then_some(self.mean)
    }

    /// The mixture of the two, and the entropy of the choice between them.
    #[inline]
    fn mix(self, other: Self) -> (Self, f64) {
        let (heavy, light) = if self.log_weight > other.log_weight { (self, other) } else { (other, self) };
        if light.log_weight == f64::NEG_INFINITY {
            return (heavy, 0.0);
        }
        let gap = light.log_weight - heavy.log_weight;
        let ratio = gap.exp();
        let (share, growth) = (ratio / (1.0 + ratio), ratio.ln_1p());
        // An infinite mean stays so however small its share, which is never truly 0.
        let sum = heavy.mean + light.mean;
        let mean = if sum.is_finite() { heavy.mean + share * (light.mean - heavy.mean) } else { sum };
        (Self { log_weight: heavy.log_weight + growth, mean }, growth - share * gap)
    }

    #[inline]
    fn join(self, other: Self) -> Self {
        Self { log_weight: self.log_weight + other.log_weight, mean: self.mean + other.mean }
    }

    fn is_near(self, other: Self) -> bool {
        is_settled(self.log_weight, other.log_weight)
            && (self.mean == other.mean || (self.mean - other.mean).abs() <= 1e-14 * other.mean.abs().max(1.0))
    }
}

/// Log Z, with the expected sum of a function over the parts of a derivation.
#[derive(Clone, Copy, Debug)]
pub struct Expectation<F>(F);

impl<F: Fn(Fact<'_>) -> f64> Expectation<F> {
    /// `value` gives each part's term of the sum.
    pub fn new(value: F) -> Self {
        Self(value)
    }
}

impl<F: Fn(Fact<'_>) -> f64> Semiring for Expectation<F> {
    type Value = Weighted;

    fn zero(&self) -> Weighted {
        Weighted::ZERO
    }

    fn one(&self) -> Weighted {
        Weighted::ONE
    }

    #[inline]
    fn plus(&self, a: &Weighted, b: &Weighted) -> Weighted {
        a.mix(*b).0
    }

    #[inline]
    fn times(&self, a: &Weighted, b: &Weighted) -> Weighted {
        a.join(*b)
    }

    fn weight(&self, part: Fact<'_>, score: f64) -> Weighted {
        Weighted { log_weight: score, mean: self.0(part) }
    }

    fn has_converged(&self, before: &Weighted, after: &Weighted) -> Option<bool> {
        Some(before.is_near(*after))
    }
}

/// Log Z, with the entropy in nats as the mean. It is summed by the chain rule, with no large numbers to cancel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Entropy;

impl Semiring for Entropy {
    type Value = Weighted;

    fn zero(&self) -> Weighted {
        Weighted::ZERO
    }

    fn one(&self) -> Weighted {
        Weighted::ONE
    }

    #[inline]
    fn plus(&self, a: &Weighted, b: &Weighted) -> Weighted {
        let (mixture, choice) = a.mix(*b);
        Weighted { mean: mixture.mean + choice, ..mixture }
    }

    #[inline]
    fn times(&self, a: &Weighted, b: &Weighted) -> Weighted {
        a.join(*b)
    }

    fn weight(&self, _: Fact<'_>, score: f64) -> Weighted {
        Weighted { log_weight: score, mean: 0.0 }
    }

    fn has_converged(&self, before: &Weighted, after: &Weighted) -> Option<bool> {
        Some(before.is_near(*after))
    }
}
