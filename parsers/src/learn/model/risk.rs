//! The structure with the most parts that are expected to be right (Goodman 1996).

use super::decoding::best_label;
use super::sheet::Sheet;
use super::{Part, Scores, Structure, Width};
use crate::Result;
use crate::learn::Side;
use semichart::Engine;

impl Sheet<'_> {
    /// Scores each shown part by how far its marginal passes `bar`, and any other 0. Returns the scores that it had.
    fn reward(&mut self, side: Side, bar: f32) -> Vec<f32> {
        let (layout, own) = (self.layout, self.table.scores.clone());
        for cell in (0..own.len()).filter(|&cell| own[cell].is_finite()) {
            let (slot, label) = (cell / layout.width, cell % layout.width);
            let marginal = self.table.amounts(slot).get(label).map_or(0.0, |amount| side.sign() * amount);
            let is_shown = layout.is_shown && !(layout.has_blank && label == 0);
            self.table.scores[cell] = if is_shown { marginal - bar } else { 0.0 };
        }
        own
    }
}

impl Scores<'_> {
    /// Of the derivations on one side, that whose parts' marginals pass `bar` by the most in all.
    pub fn likeliest(&mut self, engine: &mut Engine, side: Side, bar: f32) -> Result<Option<Structure>> {
        if !Width::Exact.sum(engine, self, side)?.is_finite() {
            return Ok(None);
        }
        let own: Vec<_> = self.sheets.iter_mut().map(|sheet| sheet.get_mut().reward(side, bar)).collect();
        let best = Width::Exact.k_best(engine, self, side, 1)?.pop();
        let found = best.map(|best| self.structure(&best, side, best_label));
        for (sheet, own) in self.sheets.iter_mut().zip(own) {
            sheet.get_mut().table.scores[..own.len()].copy_from_slice(&own);
        }
        let score = |part: &Part| {
            let mut sheet = self.sheets[part.score].borrow_mut();
            let cell = sheet.locate(&part.arguments);
            cell.map_or(0.0, |(slot, label)| f64::from(sheet.table.row(slot)[label]))
        };
        Ok(found.map(|found| Structure { score: found.parts.iter().chain(&found.latent).map(score).sum(), ..found }))
    }
}
