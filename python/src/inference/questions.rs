//! What one sentence answers: by the engine, by its forest, or as `mst`.

use super::arrays::{Cells, View};
use super::forests::Packed;
use super::found::Found;
use super::row::Row;
use super::semirings::LabelledCounting;
use semichart::semiring::Semiring;
use semichart::{Engine, Fact, Input, OptionValue, PredicateId};
use semichart_parsers::dependency::mst::BoundedTrees;
use semichart_parsers::{Error, Result};

/// The derivations of one sentence.
enum Space<'a> {
    Rules(Input<'a>),
    /// With a score for each part.
    Forest(&'a Packed, Vec<f64>),
    Trees,
}

impl Row<'_> {
    fn space(&self) -> Result<Space<'_>> {
        if let Some(packed) = self.packed {
            return Ok(Space::Forest(packed, self.gather(self.weights, packed)));
        }
        if self.batch.settings.is_mst { Ok(Space::Trees) } else { self.input().map(Space::Rules) }
    }

    fn trees<'e>(&self, engine: &'e Engine) -> Result<BoundedTrees<'e>> {
        let multi_root = self.batch.rules().options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
        BoundedTrees::new(engine, self.words(), multi_root, self.by_arc(self.weights))
    }

    fn words(&self) -> usize {
        self.batch.sizes(self.number)[0]
    }

    fn by_arc(&self, arrays: &[View<'_>]) -> impl Fn(usize, usize) -> f64 {
        let array = arrays[0].row(self.number);
        move |head, dep| array.get(&[head as u32, dep as u32])
    }

    fn write_arcs(&self, output: &mut Cells<'_>, table: &[f64]) {
        for (head, values) in (0..).zip(table.chunks(self.words() + 1)) {
            let start = self.offset(0, &[head, 0]);
            values.iter().enumerate().for_each(|(dep, &value)| output.add(start + dep, value));
        }
    }

    pub fn best(&self, engine: &mut Engine) -> Result<Found> {
        Ok(match self.space()? {
            Space::Rules(input) => Found::Derivations(Vec::from_iter(engine.best(&input)?)),
            Space::Forest(packed, scores) => Found::Derivations(Vec::from_iter(packed.forest.best(&scores)?)),
            Space::Trees => Found::Trees(Vec::from_iter(self.trees(engine)?.best()?)),
        })
    }

    pub fn k_best(&self, engine: &mut Engine, k: usize) -> Result<Found> {
        Ok(match self.space()? {
            Space::Rules(input) => Found::Derivations(engine.k_best(&input, k)?),
            Space::Forest(packed, scores) => Found::Derivations(packed.within(engine).k_best(&scores, k)?),
            Space::Trees => Found::Trees(self.trees(engine)?.k_best(k)?),
        })
    }

    pub fn samples(&self, engine: &mut Engine, count: usize, seed: u64) -> Result<Found> {
        Ok(match self.space()? {
            Space::Rules(input) => Found::Derivations(engine.samples(&input, count, seed)?),
            Space::Forest(packed, scores) => Found::Derivations(packed.within(engine).samples(&scores, count, seed)?),
            Space::Trees => Found::Trees(self.trees(engine)?.samples(count, seed)?),
        })
    }

    pub fn minimum_risk(&self, engine: &mut Engine, counted: &[PredicateId]) -> Result<Found> {
        Ok(match self.space()? {
            Space::Rules(input) => Found::Derivations(Vec::from_iter(engine.minimum_risk(&input, counted)?)),
            Space::Forest(packed, scores) => {
                Found::Derivations(Vec::from_iter(packed.forest.minimum_risk(&scores, counted)?))
            }
            Space::Trees => Found::Trees(Vec::from_iter(self.trees(engine)?.minimum_risk()?)),
        })
    }

    pub fn log_z(&self, engine: &mut Engine) -> Result<f64> {
        Ok(match self.space()? {
            Space::Rules(input) => engine.log_z(&input)?,
            Space::Forest(packed, scores) => packed.forest.log_z(&scores)?,
            Space::Trees => self.trees(engine)?.log_z()?,
        })
    }

    pub fn entropy(&self, engine: &mut Engine) -> Result<Option<f64>> {
        Ok(match self.space()? {
            Space::Rules(input) => engine.entropy(&input)?,
            Space::Forest(packed, scores) => packed.forest.entropy(&scores)?,
            Space::Trees => self.trees(engine)?.entropy()?,
        })
    }

    pub fn cross_entropy(&self, engine: &mut Engine, other: &Row<'_>) -> Result<Option<f64>> {
        Ok(match (self.space()?, other.space()?) {
            (Space::Rules(ours), Space::Rules(theirs)) => engine.cross_entropy(&ours, &theirs)?,
            (Space::Trees, Space::Trees) => self.trees(engine)?.cross_entropy(&other.trees(engine)?)?,
            (Space::Forest(packed, ours), _) if other.packed.is_none_or(|whole| packed.lies_within(whole)) => {
                let forest = &packed.forest;
                let theirs: Vec<_> = forest.parts().map(|part| other.look_up(other.weights, part)).collect();
                let elsewhere = other.log_z(engine)? - forest.log_z(&theirs)?;
                forest.cross_entropy(&ours, &theirs)?.map(|here| if here.is_finite() { here + elsewhere } else { here })
            }
            _ => return Err(Error::new("`other` is over another forest; score one forest twice to compare the two")),
        })
    }

    /// `labels` hold the number of labels that each part may take.
    pub fn count(&self, engine: &mut Engine, labels: &[View<'_>]) -> Result<String> {
        if self.batch.settings.is_mst {
            let labels = self.by_arc(labels);
            return Ok(self.trees(engine)?.count_labelled(|head, dep| labels(head, dep) as u32)?.to_string());
        }
        // A non-local score is weighed as a part that no source has.
        let semiring = LabelledCounting(|part: Fact<'_>| self.look_up(labels, part).max(1.0) as u64);
        Ok(self.evaluate(engine, &semiring)?.to_string())
    }

    pub fn evaluate<S: Semiring>(&self, engine: &mut Engine, semiring: &S) -> Result<S::Value> {
        Ok(match self.space()? {
            Space::Rules(input) => engine.evaluate(&input, semiring)?,
            Space::Forest(packed, scores) => packed.forest.evaluate(&scores, semiring)?,
            Space::Trees => return Err(Error::new("`mst` has no rules, and so runs in no other semiring")),
        })
    }

    /// Returns log Z.
    pub fn marginals(&self, engine: &mut Engine, outputs: &mut [Cells<'_>]) -> Result<f64> {
        match self.space()? {
            Space::Rules(_) => self.fill(outputs, |input, targets| engine.marginals_into(input, targets)),
            Space::Forest(packed, scores) => {
                let (log_z, marginals) = packed.forest.marginals(&scores)?;
                self.scatter(outputs, packed, &marginals);
                Ok(log_z)
            }
            Space::Trees => {
                let (log_z, marginals) = self.trees(engine)?.marginals()?;
                self.write_arcs(&mut outputs[0], &marginals);
                Ok(log_z)
            }
        }
    }

    pub fn covariances(&self, engine: &mut Engine, values: &[View<'_>], outputs: &mut [Cells<'_>]) -> Result<()> {
        match self.space()? {
            Space::Rules(_) => {
                let value = |part: Fact<'_>| self.look_up(values, part);
                self.fill(outputs, |input, targets| engine.covariance_into(input, &value, targets))?;
            }
            Space::Forest(packed, scores) => {
                if let Some((_, covariances)) = packed.forest.covariance(&scores, &self.gather(values, packed))? {
                    self.scatter(outputs, packed, &covariances);
                }
            }
            Space::Trees => self.write_arcs(&mut outputs[0], &self.trees(engine)?.covariances(self.by_arc(values))?),
        }
        Ok(())
    }

    /// All that is not forbidden, with the row's scores. `unscored` are the scores to list that have no weights yet.
    pub fn forest(&self, engine: &mut Engine, unscored: &[String]) -> Result<Packed> {
        match self.space()? {
            Space::Rules(input) => {
                Ok(Packed::new(engine.forest(&unscored.iter().fold(input, |input, name| input.zero(name)))?))
            }
            Space::Forest(packed, scores) => packed.rescored(&scores),
            Space::Trees => Err(Error::new("`mst` has no rules, and so no forest")),
        }
    }
}
