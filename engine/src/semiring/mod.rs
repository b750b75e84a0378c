//! The algebra in which rules are run. A rule file says what can be derived; a semiring says what to compute about it.
//!
//! [`Engine::evaluate`](crate::Engine::evaluate) takes any [`Semiring`]. The engine's own questions, such as
//! [`log_z`](crate::Engine::log_z), give the same answers as the semirings here, sooner.

mod count;
mod expectation;
mod k_best;
mod scalar;

pub use count::{Count, Counting};
pub use expectation::{Entropy, Expectation, Weighted};
pub use k_best::KBest;
pub use scalar::{Boolean, Inside, Viterbi};

pub(crate) use scalar::log_add;

use crate::Fact;

/// A commutative semiring. The goal's value is the sum, over its derivations, of the product of their parts' weights.
///
/// Executors reorder and regroup both sums and products, and leave out the derivations that are forbidden.
pub trait Semiring {
    /// What is computed for each item.
    type Value: Clone;

    /// The value of an item with no derivation.
    fn zero(&self) -> Self::Value;

    /// The value of an axiom.
    fn one(&self) -> Self::Value;

    /// Joins two ways to derive one item.
    fn plus(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;

    /// Joins two operands of one rule.
    fn times(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;

    /// The value of a part whose log weight is `score`, a finite number.
    fn weight(&self, part: Fact<'_>, score: f64) -> Self::Value;

    /// [`plus`](Self::plus) in place. Override it where a value owns memory.
    #[inline]
    fn add_to(&self, sum: &mut Self::Value, term: &Self::Value) {
        *sum = self.plus(sum, term);
    }

    /// Whether a sum round a cycle is complete, given an item's value before and after one more round.
    ///
    /// The default, `None`, means that the semiring cannot tell; an input with a cycle is then declined.
    fn has_converged(&self, _before: &Self::Value, _after: &Self::Value) -> Option<bool> {
        None
    }

    /// The value of any item with infinitely many derivations, if it does not depend on their weights.
    fn infinite_sum(&self) -> Option<Self::Value> {
        None
    }
}
