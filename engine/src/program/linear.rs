//! Integer linear forms, the one kind of expression left once a rule has been checked.

use smallvec::SmallVec;
use std::ops::{Add, Mul, Neg, Sub};

/// `constant + Σ coefficient · slot`. The first slots are the program's sizes, the rest a rule's variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Linear {
    /// Never ends in a zero, so that equal forms compare equal.
    coefficients: SmallVec<[i64; 8]>,
    pub constant: i64,
    /// A bit for each of the first 64 slots that occurs. Few do, and forms are evaluated often.
    occurring: u64,
}

impl Linear {
    pub fn constant(constant: i64) -> Self {
        Self { coefficients: SmallVec::new(), constant, occurring: 0 }
    }

    pub fn slot(slot: usize) -> Self {
        Self::from_terms([(slot, 1)], 0)
    }

    pub fn from_terms(terms: impl IntoIterator<Item = (usize, i64)>, constant: i64) -> Self {
        let mut coefficients = SmallVec::<[i64; 8]>::new();
        for (slot, coefficient) in terms {
            if coefficients.len() <= slot {
                coefficients.resize(slot + 1, 0);
            }
            coefficients[slot] = coefficients[slot].saturating_add(coefficient);
        }
        Self::trimmed(coefficients, constant)
    }

    fn trimmed(mut coefficients: SmallVec<[i64; 8]>, constant: i64) -> Self {
        while coefficients.last() == Some(&0) {
            coefficients.pop();
        }
        let occurring = coefficients.iter().take(64).rev().fold(0, |bits, &factor| bits << 1 | u64::from(factor != 0));
        Self { coefficients, constant, occurring }
    }

    /// `self · own + other · factor`. Planning is mostly this.
    pub fn combined(&self, own: i64, other: &Self, factor: i64) -> Self {
        let mut coefficients = SmallVec::from_elem(0, self.coefficients.len().max(other.coefficients.len()));
        let sums: &mut [i64] = &mut coefficients;
        sums.iter_mut().zip(&self.coefficients).for_each(|(sum, term)| *sum = term.saturating_mul(own));
        sums.iter_mut()
            .zip(&other.coefficients)
            .for_each(|(sum, term)| *sum = sum.saturating_add(term.saturating_mul(factor)));
        Self::trimmed(
            coefficients,
            self.constant.saturating_mul(own).saturating_add(other.constant.saturating_mul(factor)),
        )
    }

    /// With the slot left out.
    pub fn without(&self, slot: usize) -> Self {
        let mut coefficients = SmallVec::from_slice(&self.coefficients);
        coefficients.get_mut(slot).into_iter().for_each(|coefficient| *coefficient = 0);
        Self::trimmed(coefficients, self.constant)
    }

    pub fn coefficient(&self, slot: usize) -> i64 {
        self.coefficients.get(slot).copied().unwrap_or(0)
    }

    /// The slots that occur, each with its coefficient.
    pub fn terms(&self) -> impl Iterator<Item = (usize, i64)> + '_ {
        self.coefficients.iter().copied().enumerate().filter(|term| term.1 != 0)
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.coefficients.is_empty().then_some(self.constant)
    }

    /// `(slot, offset)` if the form is `slot + offset`, as nearly every argument is.
    pub fn as_shifted_slot(&self) -> Option<(usize, i64)> {
        let mut terms = self.terms();
        match (terms.next(), terms.next()) {
            (Some((slot, 1)), None) => Some((slot, self.constant)),
            _ => None,
        }
    }

    pub fn is_parallel(&self, other: &Self) -> bool {
        self.occurring == other.occurring && self.coefficients == other.coefficients
    }

    /// Whether it can be evaluated at 32-bit slots, and combined with another such form, without overflow.
    pub fn is_moderate(&self) -> bool {
        self.constant.unsigned_abs() < 1 << 40 && self.terms().all(|(_, factor)| factor.unsigned_abs() < 1 << 20)
    }

    /// How far the value moves when the slots move by `steps`.
    #[inline]
    pub fn along(&self, steps: &[i64]) -> i64 {
        let (coefficients, mut left, mut sum) = (&self.coefficients[..], self.occurring, 0);
        if coefficients.len() > steps.len().min(64) {
            return coefficients.iter().zip(steps).map(|(coefficient, step)| coefficient * step).sum();
        }
        while left != 0 {
            let slot = left.trailing_zeros() as usize;
            (sum, left) = (sum + coefficients[slot] * steps[slot], left & (left - 1));
        }
        sum
    }

    #[inline]
    pub fn value(&self, slots: &[i64]) -> i64 {
        self.constant + self.along(slots)
    }

    /// The form with every slot replaced by `image(slot)`.
    pub fn map_slots(&self, image: impl Fn(usize) -> Linear) -> Self {
        self.terms().fold(Self::constant(self.constant), |sum, (slot, factor)| sum.combined(1, &image(slot), factor))
    }

    pub fn substitute(&self, slot: usize, value: &Linear) -> Self {
        self.without(slot).combined(1, value, self.coefficient(slot))
    }

    /// What `slot` equals where the form is zero, if that takes no division.
    pub fn solve(&self, slot: usize) -> Option<Self> {
        let coefficient = self.coefficient(slot);
        (coefficient.abs() == 1).then(|| &Self::slot(slot) - &(self * coefficient))
    }

    pub fn offset(&self, by: i64) -> Self {
        Self { constant: self.constant.saturating_add(by), ..self.clone() }
    }

    /// The form as a rule file would spell it.
    pub fn display<'a>(&self, name: impl Fn(usize) -> &'a str) -> String {
        let mut terms: Vec<_> = self.terms().map(|(slot, factor)| (factor, name(slot))).collect();
        terms.sort_by_key(|term| term.0 < 0);
        if self.constant != 0 || terms.is_empty() {
            terms.push((self.constant, ""));
        }
        let mut text = String::new();
        for (factor, name) in terms {
            text += match (text.is_empty(), factor < 0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            text += &match (factor.unsigned_abs(), name) {
                (size, "") => size.to_string(),
                (1, name) => name.to_owned(),
                (size, name) => format!("{size} * {name}"),
            };
        }
        text
    }
}

impl Add for &Linear {
    type Output = Linear;
    fn add(self, other: Self) -> Linear {
        self.combined(1, other, 1)
    }
}

impl Sub for &Linear {
    type Output = Linear;
    fn sub(self, other: Self) -> Linear {
        self.combined(1, other, -1)
    }
}

impl Neg for &Linear {
    type Output = Linear;
    fn neg(self) -> Linear {
        self * -1
    }
}

impl Mul<i64> for &Linear {
    type Output = Linear;
    fn mul(self, factor: i64) -> Linear {
        self.combined(factor, &Linear::default(), 0)
    }
}
