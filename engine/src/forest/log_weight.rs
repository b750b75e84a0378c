//! Sums of scores, as plain numbers or wide enough that a huge score does not swallow the others.

use super::graph::Graph;

/// Up to this size of score, a plain sum keeps the differences between derivations to about ten digits.
pub(super) const LARGEST_PLAIN_SCORE: f64 = 1e5;

/// The number in which a pass holds log weights.
pub(super) trait LogWeight: Copy {
    /// Minus infinity.
    const FORBIDDEN: Self;

    fn of(score: f64) -> Self;

    fn plus(self, other: Self) -> Self;

    /// `self - other`, to the precision of the difference. NaN if both are forbidden.
    fn over(self, other: Self) -> f64;

    fn rounded(self) -> f64;

    /// The size of the part that sums round.
    fn inexact(self) -> f64;

    #[inline]
    fn exceeds(self, other: Self) -> bool {
        self.over(other) > 0.0
    }

    #[inline]
    fn is_forbidden(self) -> bool {
        self.rounded() == f64::NEG_INFINITY
    }

    /// The edge's own log weight.
    #[inline]
    fn of_edge(graph: &Graph, edge: usize, scores: &[f64]) -> Self {
        let parts = graph.parts(edge).iter().map(|&part| Self::of(scores[part as usize]));
        parts.fold(Self::of(graph.non_local(edge)), Self::plus)
    }

    /// The edge's log weight, with the values of its tails.
    #[inline]
    fn total(graph: &Graph, edge: usize, scores: &[f64], values: &[Self]) -> Self {
        graph.tails(edge).iter().map(|&tail| values[tail as usize]).fold(Self::of_edge(graph, edge, scores), Self::plus)
    }
}

impl LogWeight for f64 {
    const FORBIDDEN: Self = f64::NEG_INFINITY;

    #[inline]
    fn of(score: f64) -> Self {
        score
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline]
    fn over(self, other: Self) -> f64 {
        self - other
    }

    #[inline]
    fn rounded(self) -> f64 {
        self
    }

    fn inexact(self) -> f64 {
        self.abs()
    }

    #[inline]
    fn exceeds(self, other: Self) -> bool {
        self > other
    }

    #[inline]
    fn total(graph: &Graph, edge: usize, scores: &[f64], values: &[Self]) -> Self {
        graph.total(edge, scores, values)
    }
}

/// `high + low + fine`. The first two are multiples of `GRID`, and their sums are exact up to 10³³, so that a mask of
/// -1e30 which every derivation uses cancels, and leaves the other scores and the number of derivations.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    high: f64,
    low: f64,
    fine: f64,
}

const GRID: f64 = 64.0;
const LARGEST_EXACT: f64 = 1e33;

/// The rounded sum, and what rounding took from it (Knuth's two-sum).
#[inline]
fn sum_and_error(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

impl LogWeight for Wide {
    const FORBIDDEN: Self = Self { high: f64::NEG_INFINITY, low: 0.0, fine: 0.0 };

    #[inline]
    fn of(score: f64) -> Self {
        if score.abs() <= GRID {
            return Self { high: 0.0, low: 0.0, fine: score };
        }
        let high = (score / GRID).round() * GRID;
        Self { high, low: 0.0, fine: if high.is_finite() { score - high } else { 0.0 } }
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let (high, error) = sum_and_error(self.high, other.high);
        if !high.is_finite() {
            return Self::of(high);
        }
        let (mut low, mut fine) = (self.low + other.low + error, self.fine + other.fine);
        if fine.abs() > GRID && high.abs() < LARGEST_EXACT {
            let carried = Self::of(fine);
            (low, fine) = (low + carried.high, carried.fine);
        }
        let (high, low) = sum_and_error(high, low);
        Self { high, low, fine }
    }

    #[inline]
    fn over(self, other: Self) -> f64 {
        (self.high - other.high) + (self.low - other.low) + (self.fine - other.fine)
    }

    #[inline]
    fn rounded(self) -> f64 {
        self.high + (self.low + self.fine)
    }

    fn inexact(self) -> f64 {
        self.fine.abs()
    }
}
