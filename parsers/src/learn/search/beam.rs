//! Beam search, with early updates (Collins and Roark 2004) or max-violation updates (Huang, Fayong and Guo 2012).

use super::exact::record_forest;
use super::{Fold, Outcome, Scoring, Search, Side};
use crate::Result;
use crate::learn::Gradient;
use semichart::beam::{Beam, OnFall, Prefix};
use semichart::{Derivation, Engine, Fact};

/// Where a beam's best prefix is compared with the observed one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Violation {
    /// At the step where the observed one falls off the beam.
    Early,
    /// At the step where it is furthest behind.
    #[default]
    #[value(name = "max-violation")]
    Greatest,
}

/// Searches a rule file that has a `beam` statement. Sums are over the beam's forest, with the observed derivation kept.
pub struct Beamed<'a, S> {
    scoring: &'a mut S,
    beams: &'a mut [Beam; 2],
    violation: Violation,
}

/// A prefix, or a whole derivation.
#[derive(Clone, Copy)]
enum Stretch<'a> {
    Prefix(Prefix<'a>),
    Whole(&'a Derivation),
}

impl<'a> Stretch<'a> {
    fn score(self) -> f64 {
        match self {
            Self::Prefix(prefix) => prefix.score(),
            Self::Whole(derivation) => derivation.score(),
        }
    }

    fn parts(self) -> Vec<Fact<'a>> {
        match self {
            Self::Prefix(prefix) => prefix.parts(),
            Self::Whole(derivation) => derivation.parts().collect(),
        }
    }
}

impl<'a, S: Scoring> Beamed<'a, S> {
    /// The first beam searches the observed side, and the second the rivals.
    pub fn new(scoring: &'a mut S, beams: &'a mut [Beam; 2], violation: Violation) -> Self {
        Self { scoring, beams, violation }
    }

    fn contrast_forests(&mut self, engine: &mut Engine, rival: Side) -> Result<Outcome> {
        let ([guided, free], scoring) = (&mut *self.beams, &mut *self.scoring);
        let Some(gold) = observed(scoring, engine, guided, Fold::Sum)? else { return Ok(Outcome::UNDERIVABLE) };
        let forest =
            scoring.with_input(rival, Fold::Sum, |input| Ok(free.follow(input, &gold, OnFall::Keep)?.forest()?))?;
        let scores: Vec<_> = forest.parts().map(|part| scoring.score(Side::Observed, Fold::Sum, part)).collect();
        let observed = record_forest(scoring, Side::Observed, Fold::Sum, &forest, &scores)?;
        Ok(Outcome { observed, rival: record_forest(scoring, rival, Fold::Sum, &forest, forest.scores())? })
    }

    fn contrast_prefixes(&mut self, engine: &mut Engine, costly: Side) -> Result<Outcome> {
        let ([guided, free], scoring, fold) = (&mut *self.beams, &mut *self.scoring, Fold::Best);
        // With the cost in the search, a margin that is only just met would end an early update at that step for ever.
        let rival = if self.violation == Violation::Early { Side::FREE } else { costly };
        let (gold, guide) = if scoring.has_no_dead_ends() {
            let guide = scoring.with_input(Side::Observed, fold, |input| Ok(guided.search(input)?))?;
            let Some(gold) = guide.best() else { return Ok(Outcome::UNDERIVABLE) };
            (gold, guide)
        } else {
            let Some(gold) = observed(scoring, engine, guided, fold)? else { return Ok(Outcome::UNDERIVABLE) };
            let guide = scoring.with_input(rival, fold, |input| Ok(guided.replay(input, &gold)?))?;
            (gold, guide)
        };
        let whole_score = match scoring.has_no_dead_ends() {
            true => gold.score(),
            false => gold.parts().map(|part| scoring.score(rival, fold, part)).sum(),
        };
        let found = scoring.with_input(rival, fold, |input| match self.violation {
            Violation::Early => Ok(free.follow(input, &gold, OnFall::Stop)?),
            Violation::Greatest => Ok(free.search(input)?),
        })?;
        let (right, best) = (Vec::from_iter(guide.prefixes()), found.best());
        let mut pairs = Vec::with_capacity(right.len() + 1);
        for prefix in found.prefixes() {
            let at = right.binary_search_by_key(&prefix.step(), |right| right.step());
            pairs.extend(at.map(|at| [Stretch::Prefix(right[at]), Stretch::Prefix(prefix)]));
        }
        // The goal's own rules may add scores, so the whole derivations are a last step.
        let whole = best.as_ref().map(|best| [Stretch::Whole(&gold), Stretch::Whole(best)]);
        let scores = |pair: &[Stretch<'_>; 2]| match pair {
            [Stretch::Whole(_), found] => (whole_score, found.score()),
            [right, found] => (right.score(), found.score()),
        };
        pairs.extend(whole);
        let behind = |pair: &[Stretch<'_>; 2]| scores(pair).1 - scores(pair).0;
        let chosen = match self.violation {
            Violation::Early => pairs.pop(),
            Violation::Greatest => pairs.into_iter().max_by(|a, b| behind(a).total_cmp(&behind(b))),
        };
        let Some(pair) = chosen else { return Ok(Outcome::default()) };
        for (side, stretch) in [Side::Observed, rival].into_iter().zip(pair) {
            stretch.parts().into_iter().for_each(|part| scoring.record(side, fold, part, 1.0));
        }
        let cost = |part: Fact<'_>| scoring.score(costly, fold, part) - scoring.score(rival, fold, part);
        let costs = pair.map(|one| if rival == costly { 0.0 } else { one.parts().into_iter().map(cost).sum::<f64>() });
        let (observed, found) = scores(&pair);
        Ok(Outcome { observed: observed + costs[0], rival: found + costs[1] })
    }
}

/// The best derivation that agrees with what is observed. Where the beam runs into dead ends, exact search finds it.
fn observed(scoring: &impl Scoring, engine: &mut Engine, beam: &mut Beam, fold: Fold) -> Result<Option<Derivation>> {
    scoring.with_input(Side::Observed, fold, |input| {
        let is_complete = |found: &Derivation| scoring.is_complete(found);
        match beam.search(input)?.best().filter(is_complete) {
            None if !scoring.has_no_dead_ends() => Ok(engine.best(input)?.filter(is_complete)),
            found => Ok(found),
        }
    })
}

impl<S: Scoring> Search for Beamed<'_, S> {
    fn find(&mut self, _: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let beam = &mut self.beams[0];
        let forest = self.scoring.with_input(side, fold, |input| Ok(beam.search(input)?.forest()?))?;
        record_forest(self.scoring, side, fold, &forest, forest.scores())
    }

    fn contrast(&mut self, engine: &mut Engine, fold: Fold, cost: f32) -> Result<Outcome> {
        match fold {
            Fold::Best => self.contrast_prefixes(engine, Side::Rival { cost }),
            Fold::Sum => self.contrast_forests(engine, Side::Rival { cost }),
        }
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.scoring.gather(gradient);
    }
}
