//! The kinds of number that a chart is filled with: an algebra, and how scores get into it and answers out.

use super::kernel::{self, Algebra, Max, Range, Real, Sum, Wide};
use crate::input::LARGEST_SCORE;
use pulp::Arch;
use std::f64::consts::LN_2;
use std::marker::PhantomData;

/// Stands for NaN and for scores that are too large. It outweighs any other, so it reaches the goal if it can.
pub(super) const BAD_SCORE: f64 = 1e280;
/// On scaled reals, scores below this weigh nothing. That is exact whenever Z is not 0, since then log Z is far above it.
pub(super) const NEGLIGIBLE: f64 = -1e20;

pub(super) type Cell<N> = <<N as Numbers>::Algebra as Algebra>::Cell;

pub(super) trait Numbers: 'static {
    type Algebra: Algebra;

    /// Set for reals that need an exponent for each stage to stay within their range.
    const SCALING: Option<Scaling> = None;
    /// Whether `weigh` has anything to do.
    const WEIGHS: bool = false;
    /// The lanes that plans reckon with in a vector.
    const WIDTH: usize = 4;

    fn of_score(score: f64) -> Cell<Self>;

    /// The log weight, but for any scale.
    fn log(cell: Cell<Self>) -> f64;

    /// Finishes a run of cells that `of_score` made, and gives the range of their scores.
    fn weigh(_: Arch, _: &mut [Cell<Self>]) -> Range {
        Range::EMPTY
    }

    fn real(cell: Cell<Self>) -> f64 {
        Self::log(cell).exp()
    }

    /// `weight / cell`.
    fn share(_weight: f64, cell: Cell<Self>) -> Cell<Self> {
        cell
    }

    fn measure(_: Arch, _: &[Cell<Self>]) -> Range {
        Range::EMPTY
    }

    fn multiply(_: Arch, _: &mut [Cell<Self>], _exponent: i64) {}

    fn power_of_two(_exponent: i64) -> Cell<Self> {
        Self::Algebra::ONE
    }
}

/// Binary exponents.
#[derive(Clone, Copy)]
pub(super) struct Scaling {
    /// A stage is rescaled once its greatest cell is further than this from 1.
    pub slack: i64,
    /// No product may fall below this.
    pub lowest: i64,
    /// Nor any factor that changes the scale pass this.
    pub highest: i64,
}

/// Of one stage of a table, on scaled reals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scale {
    /// A cell stands for itself times `2^exponent`.
    pub exponent: i64,
    /// No cell but 0 is below `2^lowest`. At most 0.
    pub lowest: i64,
}

impl Scale {
    pub const UNIT: Self = Self { exponent: 0, lowest: 0 };
    /// Of cells that are all 0. So is any product with it.
    pub const EMPTY: Self = Self { exponent: -(1 << 54), lowest: 0 };

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.exponent < Self::EMPTY.exponent / 2
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self {
            exponent: (self.exponent + other.exponent).max(2 * Self::EMPTY.exponent),
            lowest: self.lowest + other.lowest,
        }
    }
}

/// Best scores.
pub(super) struct Best<R>(PhantomData<R>);
/// Derivability: 0 for yes, and more where a derivation has a bad score.
pub(super) struct Truth;
/// Sums on reals, with an exponent for each stage.
pub(super) struct Scaled<R>(PhantomData<R>);

impl<R: Real> Best<R> {
    /// A best score at least this large in size comes of a bad score, or of one that the type cannot hold.
    pub const SUSPECT: f64 = if R::BIAS > 127 { LARGEST_SCORE / 2.0 } else { 1e28 };
}

/// Keeps a finite score finite in `f32`.
#[inline(always)]
fn narrowed<R: Real>(score: f64) -> R {
    R::of(if R::BIAS <= 127 && score < -1e30 && score > f64::NEG_INFINITY { -1e30 } else { score })
}

impl<R: Real> Numbers for Best<R> {
    type Algebra = Max<R>;
    const WIDTH: usize = 32 / size_of::<R>();

    #[inline(always)]
    fn of_score(score: f64) -> R {
        let (largest, bad) = if R::BIAS > 127 { (LARGEST_SCORE, BAD_SCORE) } else { (1e29, 1e33) };
        narrowed(if score <= largest { score } else { bad })
    }

    #[inline(always)]
    fn log(cell: R) -> f64 {
        cell.into()
    }
}

impl Numbers for Truth {
    type Algebra = Max<f32>;
    const WIDTH: usize = 8;

    #[inline(always)]
    fn of_score(score: f64) -> f32 {
        if score == f64::NEG_INFINITY {
            f32::NEG_INFINITY
        } else if score <= LARGEST_SCORE {
            0.0
        } else {
            1.0
        }
    }

    #[inline(always)]
    fn log(cell: f32) -> f64 {
        cell.into()
    }
}

impl<R: Real> Numbers for Scaled<R> {
    type Algebra = Sum<R>;
    const SCALING: Option<Scaling> = Some(match R::BIAS {
        127 => Scaling { slack: 10, lowest: -122, highest: 64 },
        _ => Scaling { slack: 256, lowest: -1000, highest: 700 },
    });
    const WEIGHS: bool = true;
    const WIDTH: usize = 32 / size_of::<R>();

    #[inline(always)]
    fn of_score(score: f64) -> R {
        // What overflows to minus infinity here is negligible.
        R::of(score)
    }

    fn log(cell: R) -> f64 {
        cell.into().ln()
    }

    fn weigh(arch: Arch, cells: &mut [R]) -> Range {
        kernel::exponentiate(arch, cells, NEGLIGIBLE)
    }

    #[inline(always)]
    fn real(cell: R) -> f64 {
        cell.into()
    }

    fn share(weight: f64, cell: R) -> R {
        R::of(weight / cell.into())
    }

    #[inline]
    fn measure(arch: Arch, cells: &[R]) -> Range {
        kernel::measure(arch, cells)
    }

    fn multiply(arch: Arch, cells: &mut [R], exponent: i64) {
        kernel::multiply(arch, cells, exponent);
    }

    #[inline(always)]
    fn power_of_two(exponent: i64) -> R {
        R::power_of_two(exponent)
    }
}

impl Numbers for Wide {
    type Algebra = Self;
    const WEIGHS: bool = true;

    #[inline(always)]
    fn of_score(score: f64) -> [f64; 2] {
        [Best::<f64>::of_score(score), 0.0]
    }

    fn log([mantissa, exponent]: [f64; 2]) -> f64 {
        mantissa.ln() + exponent * LN_2
    }

    fn weigh(arch: Arch, cells: &mut [[f64; 2]]) -> Range {
        Range { greatest: kernel::widen(arch, cells, BAD_SCORE), ..Range::EMPTY }
    }

    #[inline(always)]
    fn real([mantissa, exponent]: [f64; 2]) -> f64 {
        mantissa * f64::power_of_two(exponent as i64)
    }

    fn share(weight: f64, [mantissa, exponent]: [f64; 2]) -> [f64; 2] {
        Self::product([weight / mantissa, -exponent], Self::ONE)
    }
}
