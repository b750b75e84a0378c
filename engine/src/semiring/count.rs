//! Exact numbers of derivations.

use super::Semiring;
use crate::Fact;
use num_bigint::BigUint;
use std::borrow::Cow;
use std::fmt;

/// A number of derivations, of any size. It prints in decimal, or as `infinite`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Count(Number);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Number {
    Small(u64),
    /// Always past the range of `Small`.
    Large(BigUint),
    Infinite,
}

impl Count {
    /// The count of an item that lies on a cycle, or uses one that does.
    pub const INFINITE: Self = Self(Number::Infinite);

    /// Whether it is [`INFINITE`](Self::INFINITE).
    pub fn is_infinite(&self) -> bool {
        matches!(self.0, Number::Infinite)
    }

    /// Whether there is no derivation.
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Number::Small(0))
    }

    /// The count, if it fits.
    pub fn to_u64(&self) -> Option<u64> {
        if let Number::Small(count) = self.0 { Some(count) } else { None }
    }

    fn finite(&self) -> Option<Cow<'_, BigUint>> {
        match &self.0 {
            Number::Small(count) => Some(Cow::Owned((*count).into())),
            Number::Large(count) => Some(Cow::Borrowed(count)),
            Number::Infinite => None,
        }
    }

    #[inline]
    fn combine(
        &self,
        other: &Self,
        small: fn(u64, u64) -> Option<u64>,
        large: fn(&BigUint, &BigUint) -> BigUint,
    ) -> Self {
        match self.to_u64().zip(other.to_u64()).and_then(|(a, b)| small(a, b)) {
            Some(count) => count.into(),
            None => {
                self.finite().zip(other.finite()).map_or(Self::INFINITE, |(a, b)| Self(Number::Large(large(&a, &b))))
            }
        }
    }
}

impl From<u64> for Count {
    fn from(count: u64) -> Self {
        Self(Number::Small(count))
    }
}

impl fmt::Display for Count {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Number::Small(count) => count.fmt(formatter),
            Number::Large(count) => count.fmt(formatter),
            Number::Infinite => formatter.pad("infinite"),
        }
    }
}

/// The number of derivations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counting;

impl Semiring for Counting {
    type Value = Count;

    fn zero(&self) -> Count {
        0.into()
    }

    fn one(&self) -> Count {
        1.into()
    }

    #[inline]
    fn plus(&self, a: &Count, b: &Count) -> Count {
        a.combine(b, u64::checked_add, |a, b| a + b)
    }

    #[inline]
    fn times(&self, a: &Count, b: &Count) -> Count {
        if a.is_zero() || b.is_zero() { self.zero() } else { a.combine(b, u64::checked_mul, |a, b| a * b) }
    }

    fn weight(&self, _: Fact<'_>, score: f64) -> Count {
        u64::from(score > f64::NEG_INFINITY).into()
    }

    #[inline]
    fn add_to(&self, sum: &mut Count, term: &Count) {
        match (&mut sum.0, &term.0) {
            (Number::Large(sum), Number::Large(term)) => *sum += term,
            _ => *sum = self.plus(sum, term),
        }
    }

    fn infinite_sum(&self) -> Option<Count> {
        Some(Count::INFINITE)
    }
}
