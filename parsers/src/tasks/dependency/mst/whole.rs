//! Whole numbers of a fixed width, in which a score of 1 survives beside a score of 1e30.

use std::cmp::Ordering;

/// Scores below this size lose less than 1e-9 to the rounding of an `f64`.
pub(super) const MODEST: f64 = 1e6;

/// The most that sums of scores may start from in [`Middling`] numbers; [`Vast`] ones hold any score.
pub(super) const MIDDLING: f64 = 1e45;

pub(super) type Middling = Whole<4>;
pub(super) type Vast = Whole<15>;

const LIMB: f64 = 18_446_744_073_709_551_616.0;

/// Two's complement, with the lowest limb first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Whole<const LIMBS: usize>([u64; LIMBS]);

impl<const LIMBS: usize> Whole<LIMBS> {
    pub const ZERO: Self = Self([0; LIMBS]);

    pub fn small(value: i64) -> Self {
        let mut limbs = [(value >> 63) as u64; LIMBS];
        limbs[0] = value as u64;
        Self(limbs)
    }

    /// The whole part of a finite number.
    pub fn from_f64(value: f64) -> Self {
        let mut rest = value.abs().trunc();
        let size = Self(std::array::from_fn(|_| {
            let higher = (rest / LIMB).trunc();
            (std::mem::replace(&mut rest, higher) - higher * LIMB) as u64
        }));
        if value < 0.0 { size.negated() } else { size }
    }

    pub fn to_f64(self) -> f64 {
        if self.is_negative() {
            return -self.negated().to_f64();
        }
        self.0.iter().rev().fold(0.0, |higher, &limb| higher * LIMB + limb as f64)
    }

    /// A score in units of 2⁻⁶⁴.
    pub fn from_score(score: f64) -> Self {
        Self::from_f64(score * LIMB)
    }

    fn is_negative(self) -> bool {
        self.0[LIMBS - 1] >> 63 == 1
    }

    pub fn plus(self, other: Self) -> Self {
        let mut carry = 0;
        Self(std::array::from_fn(|at| {
            let sum = u128::from(self.0[at]) + u128::from(other.0[at]) + carry;
            carry = sum >> 64;
            sum as u64
        }))
    }

    pub fn negated(self) -> Self {
        Self(self.0.map(|limb| !limb)).plus(Self::small(1))
    }

    /// The nearest `i64`.
    pub fn saturated(self) -> i64 {
        match self.0[0] as i64 {
            lowest if self == Self::small(lowest) => lowest,
            _ if self.is_negative() => i64::MIN,
            _ => i64::MAX,
        }
    }
}

impl<const LIMBS: usize> PartialOrd for Whole<LIMBS> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.plus(other.negated()).saturated().cmp(&0))
    }
}

/// The sum of finite scores, in which large ones that cancel take nothing from small ones.
pub(super) fn exact_sum(scores: impl Iterator<Item = f64> + Clone) -> f64 {
    if scores.clone().all(|score| score.abs() < MODEST) {
        return scores.fold(0.0, |sum, score| sum + score);
    }
    scores.map(Vast::from_score).fold(Vast::ZERO, Vast::plus).to_f64() / LIMB
}
