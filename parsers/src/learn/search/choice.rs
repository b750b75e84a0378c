//! The search of a plain classifier.

use super::{Fold, Search, Side};
use crate::Result;
use crate::learn::Gradient;
use semichart::Engine;
use smallvec::SmallVec;

type Row = SmallVec<[f32; 64]>;

/// One choice among labels, whose weights lie side by side in the rows of some features. A wrong label loses 1.
pub struct Choice<'a> {
    keys: &'a [u32],
    scores: &'a [f32],
    right: usize,
    shares: Row,
}

impl<'a> Choice<'a> {
    /// `scores` has one for each label; minus infinity forbids it.
    pub fn new(keys: &'a [u32], scores: &'a [f32], right: usize) -> Self {
        Self { keys, scores, right, shares: Row::from_elem(0.0, scores.len()) }
    }
}

impl Search for Choice<'_> {
    fn find(&mut self, _: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let bend = |(label, &score)| side.bend(score, f32::from(label != self.right));
        let row: Row = self.scores.iter().enumerate().map(bend).collect();
        fold.share_out(&row, side.sign(), &mut self.shares);
        Ok(fold.total(&row).into())
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        gradient.add_shares(self.keys, &self.shares);
    }
}
