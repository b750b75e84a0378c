//! The arithmetics that the matrix-tree theorem runs in.

use std::f64::consts::LN_2;

pub(super) trait Number: Copy {
    const ZERO: Self;
    fn from_f64(value: f64) -> Self;
    fn exp(log: f64) -> Self;
    fn ln(self) -> f64;
    fn is_zero(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn reciprocal(self) -> Self;

    fn negated(self) -> Self {
        self.times(Self::from_f64(-1.0))
    }
}

impl Number for f64 {
    const ZERO: Self = 0.0;

    fn from_f64(value: f64) -> Self {
        value
    }

    fn exp(log: f64) -> Self {
        log.exp()
    }

    fn ln(self) -> f64 {
        self.ln()
    }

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

/// `mantissa · 2^exponent`, which neither overflows nor underflows. The exponent is a whole number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    mantissa: f64,
    exponent: f64,
}

const EXPONENT_BITS: u64 = 0x7ff << 52;

fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023.0, 1023.0) + 1023.0) as u64) << 52)
}

impl Wide {
    fn normalized(mantissa: f64, exponent: f64) -> Self {
        let bits = mantissa.to_bits();
        if bits & EXPONENT_BITS == 0 {
            return Self::ZERO;
        }
        let shift = ((bits & EXPONENT_BITS) >> 52) as i32 - 1023;
        Self { mantissa: f64::from_bits(bits & !EXPONENT_BITS | 1023 << 52), exponent: exponent + f64::from(shift) }
    }

    pub fn to_f64(self) -> f64 {
        self.mantissa * power_of_two(self.exponent)
    }
}

impl Number for Wide {
    const ZERO: Self = Self { mantissa: 0.0, exponent: f64::MIN };

    fn from_f64(value: f64) -> Self {
        Self::normalized(value, 0.0)
    }

    fn exp(log: f64) -> Self {
        if log == f64::NEG_INFINITY {
            return Self::ZERO;
        }
        let exponent = (log / LN_2).floor();
        Self::normalized(exponent.mul_add(-LN_2, log).clamp(-1.0, 1.0).exp(), exponent)
    }

    fn ln(self) -> f64 {
        self.mantissa.ln() + self.exponent * LN_2
    }

    fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    fn plus(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        Self::normalized(
            large.mantissa + small.mantissa * power_of_two(small.exponent - large.exponent),
            large.exponent,
        )
    }

    fn times(self, other: Self) -> Self {
        Self::normalized(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }

    fn reciprocal(self) -> Self {
        Self::normalized(self.mantissa.recip(), -self.exponent)
    }
}

/// A number and its derivative in one direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual<T> {
    value: T,
    pub slope: T,
}

impl<T: Number> Dual<T> {
    /// A weight whose logarithm grows at `rate`.
    pub fn tilted(weight: T, rate: f64) -> Self {
        Self { value: weight, slope: weight.times(T::from_f64(rate)) }
    }
}

impl<T: Number> Number for Dual<T> {
    const ZERO: Self = Self { value: T::ZERO, slope: T::ZERO };

    fn from_f64(value: f64) -> Self {
        Self { value: T::from_f64(value), slope: T::ZERO }
    }

    fn exp(log: f64) -> Self {
        Self { value: T::exp(log), slope: T::ZERO }
    }

    fn ln(self) -> f64 {
        self.value.ln()
    }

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
        Self { value, slope: self.slope.times(value).times(value).negated() }
    }
}
