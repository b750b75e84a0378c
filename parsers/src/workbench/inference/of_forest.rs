//! Answers from a forest that was saved, pruned or left by a beam.

use super::distribution::Distribution;
use super::structure::{counted_in_risk, structure, structures};
use super::{Request, Structure};
use crate::Result;
use crate::formats::scores::Sentence;
use semichart::forest::Forest;

pub(super) struct OfForest<'a> {
    pub forest: &'a Forest,
    pub request: &'a Request<'a>,
}

impl Distribution for OfForest<'_> {
    fn best(&mut self) -> Result<Option<Structure>> {
        Ok(self.forest.best(self.forest.scores())?.map(|best| structure(self.request, best)))
    }

    fn k_best(&mut self, k: usize) -> Result<Vec<Structure>> {
        Ok(structures(self.request, self.forest.k_best(self.forest.scores(), k)?))
    }

    fn samples(&mut self, count: usize, seed: u64) -> Result<Vec<Structure>> {
        Ok(structures(self.request, self.forest.samples(self.forest.scores(), count, seed)?))
    }

    fn minimum_risk(&mut self) -> Result<Option<Structure>> {
        let found = self.forest.minimum_risk(self.forest.scores(), counted_in_risk(self.request).as_slice())?;
        Ok(found.map(|found| structure(self.request, found)))
    }

    fn log_z(&mut self) -> Result<f64> {
        Ok(self.forest.log_z(self.forest.scores())?)
    }

    fn entropy(&mut self) -> Result<Option<f64>> {
        Ok(self.forest.entropy(self.forest.scores())?)
    }

    fn count(&mut self) -> Result<String> {
        Ok(self.forest.count(self.forest.scores())?.to_string())
    }

    fn marginals(&mut self, cells: &mut [f64]) -> Result<f64> {
        let (log_z, marginals) = self.forest.marginals(self.forest.scores())?;
        let tuples = self.request.sentence.tuples();
        for (predicate, shape, cells) in self.request.shapes.split_mut(cells) {
            for (part, marginal) in self.forest.parts().zip(&marginals).filter(|part| part.0.predicate == predicate) {
                let in_array =
                    || part.arguments.iter().zip(shape).fold(0, |offset, (&at, length)| offset * length + at as usize);
                cells[tuples.get(&part).map_or_else(in_array, |tuple| tuple.0)] += marginal;
            }
        }
        Ok(log_z)
    }

    fn divergences(&mut self, other: Sentence<'_>) -> Result<[Option<f64>; 2]> {
        other.input()?.validate()?;
        let (ours, theirs) = (self.forest.scores(), self.forest.parts().map(other.scorer()).collect::<Vec<_>>());
        Ok([self.forest.cross_entropy(ours, &theirs)?, self.forest.kl_divergence(ours, &theirs)?])
    }
}
