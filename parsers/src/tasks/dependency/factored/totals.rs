//! The scores that a search sees on arcs, and masks over them.

use super::scoring::ArcScores;
use crate::dependency::arcs::Arcs;
use crate::dependency::decoding::Tree;
use crate::dependency::distinct::Allows;
use crate::learn::Fold;
use std::rc::Rc;

/// Arc scores, ready for search.
pub(super) struct Totals {
    pub scores: Rc<ArcScores>,
    pub arcs: Vec<f64>,
    /// How the labels are folded into `arcs`; `None` if the search chooses them.
    pub fold: Option<Fold>,
}

impl Totals {
    /// Forbids the other arcs.
    pub fn within(&self, arcs: &Arcs, allows: Allows<'_>) -> Self {
        let mask = |((head, dep), &score)| if allows(head, dep) { score } else { f64::NEG_INFINITY };
        Self { arcs: arcs.iter().zip(&self.arcs).map(mask).collect(), scores: Rc::clone(&self.scores), fold: self.fold }
    }

    /// Forbids all but one tree: its arcs, and its labels too where the search chooses them.
    pub fn only(&self, arcs: &Arcs, tree: &Tree) -> Self {
        let mut only = self.within(arcs, &|head, dep| tree.has(head, dep));
        if self.fold.is_none() {
            let scores = Rc::make_mut(&mut only.scores);
            for (arc, (_, dep)) in arcs.iter().enumerate() {
                let others = scores
                    .row_mut(arc)
                    .iter_mut()
                    .zip(0..)
                    .filter(|(_, label)| *label != tree.labels[dep as usize - 1]);
                others.for_each(|(score, _)| *score = f32::NEG_INFINITY);
            }
        }
        only
    }
}
