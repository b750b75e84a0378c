//! A cheap model whose marginals say which parts an expensive one scores.

use super::instance::{Arguments, Kept};
use super::layout::{Label, Layout};
use super::{Design, Instance, Model};
use crate::learn::{Fold, Pruning, Scoring, Side};
use crate::{Error, Result};
use hashbrown::HashSet;
use semichart::Engine;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pruner {
    pub model: Model,
    /// A part goes if its marginal is below this, unless the pruner's best derivation has it.
    pub threshold: f64,
}

impl Design {
    /// For each score, the pruner's score that masks it: one with a position, and with the same name and arguments.
    pub fn pruned_by(&self, coarse: &Design) -> Result<Vec<Option<usize>>> {
        let same = |own: &Layout| {
            let other = &coarse.layouts[coarse.place_of(&own.name)?];
            let fits = own.positions() > 0
                && (&own.strings, own.label, own.width) == (&other.strings, other.label, other.width);
            coarse.place_of(&own.name).filter(|_| fits)
        };
        let places: Vec<_> = self.layouts.iter().map(same).collect();
        let (fine, coarse) = (self.rules.name(), coarse.rules.name());
        match places.iter().any(Option::is_some) {
            true => Ok(places),
            false => Err(Error::new(format_args!("{coarse} cannot prune {fine}: they share no score with a position"))),
        }
    }
}

impl Pruner {
    /// Masks `fine`, given the same input as an instance of the pruner's design. Returns the parts kept, and all parts.
    pub fn prune(
        &self,
        engine: &mut Engine,
        coarse: &Instance<'_>,
        design: &Design,
        fine: &mut Instance<'_>,
    ) -> Result<[usize; 2]> {
        let (scores, mut counts) = (self.model.scores(coarse, engine.limits().memory), [0, 0]);
        let (pruning, mut all) = (Pruning::new(self.threshold).keeping_best(), Vec::new());
        for place in design.pruned_by(&self.model.design)? {
            let Some(place) = place else {
                all.push(None);
                continue;
            };
            let layout = &self.model.design.layouts[place];
            let mask = scores.with_input(Side::FREE, Fold::Sum, |input| pruning.mask(engine, input, &layout.name))?;
            let parts: HashSet<_> = mask.parts().map(|(part, _)| Arguments::from_vec(part)).collect();
            let (has_labels, sites) = (layout.label == Label::Argument, scores.sheets[place].borrow().table.slots());
            counts = [counts[0] + parts.len(), counts[1] + sites * if has_labels { layout.width } else { 1 }];
            all.push(Some(Kept { parts, has_labels }));
        }
        fine.kept = all;
        Ok(counts)
    }
}
