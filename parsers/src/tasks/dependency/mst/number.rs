//! The arithmetics that the matrix-tree theorem runs in.

use super::whole::{Whole, exact_sum};

/// What an elimination needs.
pub(super) trait Weight: Copy {
    const ZERO: Self;
    fn is_zero(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn reciprocal(self) -> Self;
}

/// What running it backwards needs too.
pub(super) trait Signed: Weight {
    fn from_f64(value: f64) -> Self;
}

pub(super) trait Real: Signed {
    /// `exp(score - centre)`.
    fn ratio(score: f64, centre: f64) -> Self;
    fn to_f64(self) -> f64;
    /// The logarithm of the product of `factors`, plus `scores`.
    fn log_product(factors: &[Self], scores: &[f64]) -> f64;
}

impl Weight for f64 {
    const ZERO: Self = 0.0;

    fn is_zero(self) -> bool {
        self == 0.0
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Self {
        self * other
    }

    fn reciprocal(self) -> Self {
        self.recip()
    }
}

impl Signed for f64 {
    fn from_f64(value: f64) -> Self {
        value
    }
}

impl Real for f64 {
    fn ratio(score: f64, centre: f64) -> Self {
        (score - centre).exp()
    }

    fn to_f64(self) -> f64 {
        self
    }

    fn log_product(factors: &[Self], scores: &[f64]) -> f64 {
        exact_sum(scores.iter().copied()) + factors.iter().map(|factor| factor.ln()).sum::<f64>()
    }
}

/// `mantissa · exp(STEP · steps)`, which neither overflows nor underflows.
///
/// A step is a power of two in nats, so a score of any size splits into steps and a remainder without rounding.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide<const LIMBS: usize> {
    /// Zero, or within half a step of 1 in size.
    mantissa: f64,
    steps: Whole<LIMBS>,
}

const STEP: f64 = 256.0;
const EXP_STEP: f64 = 1.511_427_665_004_103_5e111;
const EXP_HALF_STEP: f64 = 3.887_708_405_994_595e55;

impl<const LIMBS: usize> Wide<LIMBS> {
    fn normalized(mantissa: f64, steps: Whole<LIMBS>) -> Self {
        match mantissa.abs() {
            size if size > EXP_HALF_STEP => Self { mantissa: mantissa / EXP_STEP, steps: steps.plus(Whole::small(1)) },
            size if size < 1.0 / EXP_HALF_STEP => {
                Self { mantissa: mantissa * EXP_STEP, steps: steps.plus(Whole::small(-1)) }
            }
            _ => Self { mantissa, steps },
        }
    }

    fn exp(score: f64) -> Self {
        let steps = (score / STEP).round();
        Self { mantissa: (score - steps * STEP).exp(), steps: Whole::from_f64(steps) }
    }

    fn ln(self) -> f64 {
        self.steps.to_f64() * STEP + self.mantissa.ln()
    }
}

impl<const LIMBS: usize> Weight for Wide<LIMBS> {
    const ZERO: Self = Self { mantissa: 0.0, steps: Whole::ZERO };

    fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    fn plus(self, other: Self) -> Self {
        match self.steps.plus(other.steps.negated()).saturated() {
            _ if self.is_zero() => other,
            _ if other.is_zero() => self,
            2.. => self,
            1 => Self::normalized(self.mantissa + other.mantissa / EXP_STEP, self.steps),
            0 => Self::normalized(self.mantissa + other.mantissa, self.steps),
            -1 => Self::normalized(other.mantissa + self.mantissa / EXP_STEP, other.steps),
            _ => other,
        }
    }

    fn times(self, other: Self) -> Self {
        match self.mantissa * other.mantissa {
            0.0 => Self::ZERO,
            mantissa => Self::normalized(mantissa, self.steps.plus(other.steps)),
        }
    }

    fn reciprocal(self) -> Self {
        Self { mantissa: self.mantissa.recip(), steps: self.steps.negated() }
    }
}

impl<const LIMBS: usize> Signed for Wide<LIMBS> {
    fn from_f64(value: f64) -> Self {
        // Three steps span the range of an `f64`.
        let start = Self { mantissa: value, steps: Whole::ZERO };
        (0..3).fold(start, |wide, _| Self::normalized(wide.mantissa, wide.steps))
    }
}

impl<const LIMBS: usize> Real for Wide<LIMBS> {
    fn ratio(score: f64, centre: f64) -> Self {
        Self::exp(score).times(Self::exp(-centre))
    }

    fn to_f64(self) -> f64 {
        let half = EXP_HALF_STEP.powi(self.steps.saturated().clamp(-5, 5) as i32);
        self.mantissa * half * half
    }

    fn log_product(factors: &[Self], scores: &[f64]) -> f64 {
        let all = factors.iter().copied().chain(scores.iter().map(|&score| Self::exp(score)));
        all.fold(Self::from_f64(1.0), Self::times).ln()
    }
}

/// A number and its derivative in one direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual<T> {
    pub value: T,
    pub slope: T,
}

impl<T: Signed> Dual<T> {
    /// A weight whose logarithm grows at `rate`.
    pub fn tilted(weight: T, rate: f64) -> Self {
        Self { value: weight, slope: weight.times(T::from_f64(rate)) }
    }
}

impl<T: Signed> Weight for Dual<T> {
    const ZERO: Self = Self { value: T::ZERO, slope: T::ZERO };

    fn is_zero(self) -> bool {
        self.value.is_zero()
    }

    fn plus(self, other: Self) -> Self {
        Self { value: self.value.plus(other.value), slope: self.slope.plus(other.slope) }
    }

    fn times(self, other: Self) -> Self {
        let slope = self.slope.times(other.value).plus(self.value.times(other.slope));
        Self { value: self.value.times(other.value), slope }
    }

    fn reciprocal(self) -> Self {
        let value = self.value.reciprocal();
        Self { value, slope: self.slope.times(value).times(value).times(T::from_f64(-1.0)) }
    }
}

impl<T: Signed> Signed for Dual<T> {
    fn from_f64(value: f64) -> Self {
        Self { value: T::from_f64(value), slope: T::ZERO }
    }
}

/// The total weight of some structures under `p` and under `q`, and the cross-entropy between the two over them.
///
/// It follows the chain rule, and so never takes a mean score from log Z: with large scores nothing would be left.
/// `q` must be positive wherever `p` is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossed<T> {
    pub p: T,
    pub q: T,
    pub nats: f64,
}

impl<T: Real> Weight for Crossed<T> {
    const ZERO: Self = Self { p: T::ZERO, q: T::ZERO, nats: 0.0 };

    fn is_zero(self) -> bool {
        self.q.is_zero()
    }

    fn plus(self, other: Self) -> Self {
        let (p, q) = (self.p.plus(other.p), self.q.plus(other.q));
        let share = |part: Self| {
            if part.p.is_zero() {
                return 0.0;
            }
            let surprise = -T::log_product(&[part.q, q.reciprocal()], &[]);
            part.p.times(p.reciprocal()).to_f64() * (part.nats + surprise)
        };
        Self { p, q, nats: share(self) + share(other) }
    }

    fn times(self, other: Self) -> Self {
        Self { p: self.p.times(other.p), q: self.q.times(other.q), nats: self.nats + other.nats }
    }

    fn reciprocal(self) -> Self {
        Self { p: self.p.reciprocal(), q: self.q.reciprocal(), nats: -self.nats }
    }
}
