//! Exact search, by the engine or over a forest that pruning has left.

use super::{Fold, Scoring, Search, Side};
use crate::Result;
use crate::learn::Gradient;
use semichart::Engine;
use semichart::forest::Forest;

/// Searches all the derivations that the scores allow.
pub struct Exact<'a, S>(pub &'a mut S);

impl<S: Scoring> Search for Exact<'_, S> {
    fn find(&mut self, engine: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let score = match fold {
            Fold::Sum => self.0.expect(engine, side)?,
            Fold::Best => match self.0.with_input(side, fold, |input| Ok(engine.best(input)?))? {
                Some(best) => {
                    best.parts().for_each(|part| self.0.record(side, fold, part, 1.0));
                    best.score()
                }
                None => f64::NEG_INFINITY,
            },
        };
        Ok(self.0.settle(side, score))
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.0.gather(gradient);
    }
}

/// Searches the derivations of one forest, which can be kept from epoch to epoch.
pub struct OnForest<'a, S> {
    scoring: &'a mut S,
    forest: &'a Forest,
}

impl<'a, S: Scoring> OnForest<'a, S> {
    /// The forest must be of the rule file that `scoring` binds.
    pub fn new(scoring: &'a mut S, forest: &'a Forest) -> Self {
        Self { scoring, forest }
    }
}

/// Notes the parts that a forest uses under these scores, and returns its settled score.
pub(super) fn record_forest(
    scoring: &mut impl Scoring,
    side: Side,
    fold: Fold,
    forest: &Forest,
    scores: &[f64],
) -> Result<f64> {
    let score = match fold {
        Fold::Sum => {
            let (log_z, marginals) = forest.marginals(scores)?;
            let used = forest.parts().zip(marginals).filter(|(_, uses)| *uses > 0.0);
            used.for_each(|(part, uses)| scoring.record(side, fold, part, uses));
            log_z
        }
        Fold::Best => forest.best_parts(scores)?.map_or(f64::NEG_INFINITY, |(score, parts)| {
            parts.into_iter().for_each(|part| scoring.record(side, fold, forest.part(part as usize), 1.0));
            score
        }),
    };
    Ok(scoring.settle(side, score))
}

impl<S: Scoring> Search for OnForest<'_, S> {
    fn find(&mut self, _: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let scores: Vec<_> = self.forest.parts().map(|part| self.scoring.score(side, fold, part)).collect();
        record_forest(self.scoring, side, fold, self.forest, &scores)
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.scoring.gather(gradient);
    }
}
