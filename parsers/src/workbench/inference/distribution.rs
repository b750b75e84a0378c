//! The questions that every source of derivations answers, and the engine's answers to them.

use super::structure::{counted_in_risk, structure, structures};
use super::{Request, Structure};
use crate::Result;
use crate::formats::scores::Sentence;
use semichart::{ArrayMut, Derivation, Engine, Input};
use smallvec::SmallVec;

pub(super) trait Distribution {
    fn best(&mut self) -> Result<Option<Structure>>;
    fn k_best(&mut self, k: usize) -> Result<Vec<Structure>>;
    fn samples(&mut self, count: usize, seed: u64) -> Result<Vec<Structure>>;
    fn minimum_risk(&mut self) -> Result<Option<Structure>>;
    fn log_z(&mut self) -> Result<f64>;
    fn entropy(&mut self) -> Result<Option<f64>>;
    fn count(&mut self) -> Result<String>;

    /// Adds to cells in the request's shapes, and returns log Z.
    fn marginals(&mut self, cells: &mut [f64]) -> Result<f64>;

    /// The cross-entropy and the KL divergence from these scores to the other's.
    fn divergences(&mut self, other: Sentence<'_>) -> Result<[Option<f64>; 2]>;
}

pub(super) struct OfInput<'a> {
    pub engine: &'a mut Engine,
    pub input: &'a Input<'a>,
    pub request: &'a Request<'a>,
    /// What a batch has found already. With log Z it found the marginals, if they are asked for.
    pub best: Option<Result<Option<Derivation>, semichart::Error>>,
    pub log_z: Option<Result<f64, semichart::Error>>,
}

impl Distribution for OfInput<'_> {
    fn best(&mut self) -> Result<Option<Structure>> {
        let best = self.best.take().unwrap_or_else(|| self.engine.best(self.input))?;
        Ok(best.map(|best| structure(self.request, best)))
    }

    fn k_best(&mut self, k: usize) -> Result<Vec<Structure>> {
        Ok(structures(self.request, self.engine.k_best(self.input, k)?))
    }

    fn samples(&mut self, count: usize, seed: u64) -> Result<Vec<Structure>> {
        Ok(structures(self.request, self.engine.samples(self.input, count, seed)?))
    }

    fn minimum_risk(&mut self) -> Result<Option<Structure>> {
        let found = self.engine.minimum_risk(self.input, counted_in_risk(self.request).as_slice())?;
        Ok(found.map(|found| structure(self.request, found)))
    }

    fn log_z(&mut self) -> Result<f64> {
        Ok(self.log_z.take().unwrap_or_else(|| self.engine.log_z(self.input))?)
    }

    fn entropy(&mut self) -> Result<Option<f64>> {
        Ok(self.engine.entropy(self.input)?)
    }

    fn count(&mut self) -> Result<String> {
        Ok(self.engine.count(self.input)?.to_string())
    }

    fn marginals(&mut self, cells: &mut [f64]) -> Result<f64> {
        if let Some(log_z) = self.log_z.take() {
            return Ok(log_z?);
        }
        let mut targets = SmallVec::<[_; 4]>::new();
        for (predicate, shape, cells) in self.request.shapes.split_mut(cells) {
            targets.push((predicate, ArrayMut::new(cells, shape)?));
        }
        Ok(self.engine.marginals_into(self.input, &mut targets)?)
    }

    fn divergences(&mut self, other: Sentence<'_>) -> Result<[Option<f64>; 2]> {
        let other = other.input()?;
        Ok([self.engine.cross_entropy(self.input, &other)?, self.engine.kl_divergence(self.input, &other)?])
    }
}
