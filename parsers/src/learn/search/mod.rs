//! The searches: how the observed structure of one example and its rivals are found.

mod beam;
mod choice;
mod cube;
mod exact;
mod fold;
mod scoring;

pub use beam::{Beamed, Violation};
pub use choice::Choice;
pub use cube::Cubed;
pub use exact::{Exact, OnForest};
pub use fold::Fold;
pub use scoring::Scoring;

use super::Gradient;
use crate::Result;
use semichart::Engine;

/// Two sums of the same scores differ by less, and by this share of their size.
const ROUNDING: (f64, f64) = (1e-3, 1e-5);

/// Which derivations a search looks at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    /// Only those that agree with what is observed.
    Observed,
    /// All of them.
    Rival {
        /// What a derivation gains for each unit of its loss.
        cost: f32,
    },
}

impl Side {
    /// All derivations, with the model's own scores.
    pub const FREE: Self = Self::Rival { cost: 0.0 };

    /// What a use on this side adds to the gradient.
    #[inline]
    pub fn sign(self) -> f32 {
        if self == Self::Observed { 1.0 } else { -1.0 }
    }

    /// The score on this side of a part with this loss, which is 0 if the part agrees with what is observed.
    #[inline]
    pub fn bend(self, score: f32, loss: f32) -> f32 {
        match self {
            Self::Observed if loss > 0.0 => f32::NEG_INFINITY,
            Self::Observed => score,
            Self::Rival { cost } => score + cost * loss,
        }
    }
}

/// The best score, or the log of the sum, on each side; minus infinity where there is no derivation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Outcome {
    /// Of the derivations that agree with what is observed.
    pub observed: f64,
    /// Of their rivals, with the cost added.
    pub rival: f64,
}

impl Outcome {
    /// No derivation agrees with what is observed.
    pub const UNDERIVABLE: Self = Self { observed: f64::NEG_INFINITY, rival: f64::NEG_INFINITY };

    fn rounding(self) -> f64 {
        ROUNDING.0 + ROUNDING.1 * self.observed.abs()
    }

    /// Whether some derivation agrees with what is observed.
    pub fn is_derivable(self) -> bool {
        self.observed.is_finite()
    }

    /// Whether the rivals outscore what is observed.
    pub fn is_mistake(self) -> bool {
        self.rival > self.observed + self.rounding()
    }

    /// Whether what is observed outscores the rivals, though it is one of them: the search has missed it.
    pub fn is_search_error(self) -> bool {
        self.rival < self.observed - self.rounding()
    }
}

/// The derivations of one example under the present weights, as some algorithm finds them.
pub trait Search {
    /// The best score or the log of the sum on one side, or minus infinity. It remembers the parts that were used.
    fn find(&mut self, engine: &mut Engine, side: Side, fold: Fold) -> Result<f64>;

    /// Finds both sides.
    fn contrast(&mut self, engine: &mut Engine, fold: Fold, cost: f32) -> Result<Outcome> {
        let observed = self.find(engine, Side::Observed, fold)?;
        if !observed.is_finite() {
            return Ok(Outcome::UNDERIVABLE);
        }
        Ok(Outcome { observed, rival: self.find(engine, Side::Rival { cost }, fold)? })
    }

    /// Adds the features of what was found on the observed side, and takes away those of the rival side.
    fn gather(&mut self, gradient: &mut Gradient);
}
