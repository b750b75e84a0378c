//! One training example's target against its rivals. The target's derivations are those with only its arcs and labels.

use super::scoring::ArcScores;
use super::space::Space;
use super::totals::Totals;
use super::uses::Uses;
use crate::Result;
use crate::dependency::arcs::agrees;
use crate::dependency::session::Example;
use crate::learn::{Fold, Gradient, Scoring, Search, Side};
use semichart::{Engine, Fact, Input};
use std::cell::OnceCell;

/// The loss of a wrong label on a right head, where a wrong head loses 1.
const LABEL_LOSS: f32 = 0.5;

pub(super) struct Contest<'a> {
    pub space: Space<'a>,
    pub example: &'a Example<'a>,
    /// The model's own.
    pub scores: ArcScores,
    pub uses: Uses,
    /// Whether the target is known to have one derivation, so that no sum over them is needed.
    pub has_one_derivation: bool,
    /// The scores on the observed side, and on the rivals'.
    sides: [OnceCell<Totals>; 2],
}

impl<'a> Contest<'a> {
    pub fn new(space: Space<'a>, example: &'a Example<'a>, scores: ArcScores) -> Self {
        let uses = Uses::new(space.arcs, scores.width, space.forest());
        Self { space, example, scores, uses, has_one_derivation: false, sides: Default::default() }
    }

    /// The scores with what contradicts the target forbidden, or with its cost added.
    pub fn totals(&self, side: Side, fold: Option<Fold>) -> &Totals {
        self.sides[usize::from(side != Side::Observed)].get_or_init(|| {
            let mut scores = self.scores.clone();
            for (arc, (head, dep)) in self.space.arcs.iter().enumerate() {
                if !agrees(&self.example.heads, head, dep) {
                    scores.arcs[arc] += f64::from(side.bend(0.0, 1.0));
                } else if let Some(label) = self.example.labels[dep as usize - 1].map(usize::from) {
                    let row = scores.row_mut(arc);
                    let right = row[label];
                    row.iter_mut().for_each(|score| *score = side.bend(*score, LABEL_LOSS));
                    row[label] = right;
                }
            }
            self.space.totals(scores, fold)
        })
    }

    /// Lends out the uses, for a search to add to.
    pub fn using<T>(&mut self, search: impl FnOnce(&Self, &mut Uses) -> T) -> T {
        let mut uses = std::mem::take(&mut self.uses);
        let found = search(self, &mut uses);
        self.uses = uses;
        found
    }
}

/// Exact search.
impl Search for Contest<'_> {
    fn find(&mut self, engine: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let is_observed = side == Side::Observed;
        let over_trees = if is_observed && self.has_one_derivation { Fold::Best } else { fold };
        let score = self.using(|contest, uses| {
            contest.space.find(engine, contest.totals(side, Some(fold)), (over_trees, 1.0), side.sign().into(), uses)
        })?;
        if is_observed {
            self.has_one_derivation = !self.example.heads.contains(&None) && self.uses.are_whole();
        }
        Ok(score)
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.uses.gather(&mut self.space.scorer.borrow_mut(), self.space.arcs, self.space.forest(), gradient);
    }
}

/// For a beam, which asks about one part at a time.
impl Scoring for Contest<'_> {
    fn with_input<T>(&self, side: Side, fold: Fold, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T> {
        self.space.with_input(self.totals(side, Some(fold)), 1.0, ask)
    }

    fn score(&self, side: Side, fold: Fold, part: Fact<'_>) -> f64 {
        self.space.score(self.totals(side, Some(fold)), part)
    }

    fn record(&mut self, side: Side, fold: Fold, part: Fact<'_>, amount: f64) {
        let amount = f64::from(side.sign()) * amount;
        self.using(|contest, uses| contest.space.use_part(uses, contest.totals(side, Some(fold)), part, amount));
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        Search::gather(self, gradient);
    }
}
