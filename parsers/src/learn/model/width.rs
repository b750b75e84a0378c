//! Which search a model uses.

use super::Scores;
use crate::learn::{Beamed, Cubed, Exact, Fold, Scoring, Search, Side, Violation};
use crate::{Error, Result};
use semichart::beam::Beam;
use semichart::forest::Forest;
use semichart::{Derivation, Engine};
use serde::{Deserialize, Serialize};

const LARGEST_K: usize = 10_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Width {
    #[default]
    Exact,
    Cube {
        k: usize,
    },
    Beam {
        width: usize,
        merging: bool,
    },
}

impl Width {
    /// This search, unless another is asked for.
    pub fn changed_by(self, k: Option<usize>, beam: Option<usize>, no_merging: bool) -> Result<Self> {
        let merging = !no_merging && !matches!(self, Self::Beam { merging: false, .. });
        let changed = match (k, beam, self) {
            (Some(_), Some(_), _) => return Err(Error::usage("--k and --beam are two searches; give one")),
            (Some(k), ..) => Self::Cube { k },
            (_, Some(width), _) | (.., Self::Beam { width, .. }) => Self::Beam { width, merging },
            _ => self,
        };
        match changed {
            Self::Cube { k } if !(1..=LARGEST_K).contains(&k) => Err(format!("--k must be from 1 to {LARGEST_K}")),
            Self::Beam { width, .. } if !(1..=Beam::WIDEST).contains(&width) => {
                Err(format!("--beam must be from 1 to {}", Beam::WIDEST))
            }
            Self::Exact | Self::Cube { .. } if no_merging => Err("--no-merging is for --beam".to_owned()),
            _ => Ok(changed),
        }
        .map_err(Error::usage)
    }

    /// Lends the search, over these scores.
    pub(super) fn search<T>(
        self,
        engine: &mut Engine,
        scores: &mut Scores<'_>,
        violation: Violation,
        ask: impl FnOnce(&mut Engine, &mut dyn Search) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Exact => ask(engine, &mut Exact(scores)),
            Self::Cube { k } => ask(engine, &mut Cubed::new(scores, k)),
            Self::Beam { width, merging } => {
                let mut beams = [beam(engine, width, merging)?, beam(engine, width, merging)?];
                ask(engine, &mut Beamed::new(scores, &mut beams, violation))
            }
        }
    }

    /// All that an approximate search keeps.
    fn forest(self, engine: &mut Engine, scores: &mut Scores<'_>, side: Side) -> Result<Option<Forest>> {
        Ok(Some(match self {
            Self::Exact => return Ok(None),
            Self::Cube { k } => Cubed::new(scores, k).prune(engine, side, Fold::Best)?.forest,
            Self::Beam { width, merging } => {
                let mut beam = beam(engine, width, merging)?;
                scores.with_input(side, Fold::Best, |input| Ok(beam.search(input)?.forest()?))?
            }
        }))
    }

    /// The best derivations that the search finds, best first.
    pub(super) fn k_best(
        self,
        engine: &mut Engine,
        scores: &mut Scores<'_>,
        side: Side,
        k: usize,
    ) -> Result<Vec<Derivation>> {
        match self.forest(engine, scores, side)? {
            Some(forest) => Ok(forest.k_best(forest.scores(), k)?),
            None if k == 1 => scores.with_input(side, Fold::Best, |input| Ok(Vec::from_iter(engine.best(input)?))),
            None => scores.with_input(side, Fold::Best, |input| Ok(engine.k_best(input, k)?)),
        }
    }

    /// The number of derivations that the search keeps.
    pub fn count(self, engine: &mut Engine, scores: &mut Scores<'_>, side: Side) -> Result<String> {
        Ok(match self.forest(engine, scores, side)? {
            Some(forest) => forest.count(forest.scores())?.to_string(),
            None => scores.with_input(side, Fold::Best, |input| Ok(engine.count(input)?))?.to_string(),
        })
    }

    /// The log of the sum over the derivations that the search keeps. [`Scores::marginal`] then has each part's share.
    pub fn sum(self, engine: &mut Engine, scores: &mut Scores<'_>, side: Side) -> Result<f64> {
        scores.clear();
        self.search(engine, scores, Violation::default(), |engine, search| search.find(engine, side, Fold::Sum))
    }
}

fn beam(engine: &Engine, width: usize, merging: bool) -> Result<Beam> {
    let mut beam = Beam::new(width)?;
    beam.set_merging(merging);
    beam.set_caching(false);
    beam.set_limits_of(engine);
    Ok(beam)
}
