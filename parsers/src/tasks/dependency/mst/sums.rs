//! Log Z and its derivatives, in the narrowest arithmetic that loses nothing.

use super::elimination::Elimination;
use super::number::{Dual, Real, Weight, Wide};
use super::whole::{MIDDLING, MODEST};
use super::{BoundedTrees, ScoredTree, SpanningTrees};
use crate::Result;

/// While the pivots below 1 multiply to more than `exp` of this, nothing that underflowed in an `f64` can matter.
const LEAST_LOG_PRODUCT: f64 = -300.0;

/// A question that any arithmetic can try to answer.
pub(super) trait Question {
    type Answer;

    /// `None` if there is no tree, or if the product of the pivots is not above `exp(least)`.
    fn answer<R: Real>(&self, least: f64) -> Result<Option<Self::Answer>>;

    /// The answer in numbers that are wide enough for scores up to `reach`.
    fn answer_widely(&self, reach: f64) -> Result<Option<Self::Answer>> {
        match reach {
            ..1e12 => self.answer::<Wide<1>>(f64::NEG_INFINITY),
            ..MIDDLING => self.answer::<Wide<3>>(f64::NEG_INFINITY),
            _ => self.answer::<Wide<14>>(f64::NEG_INFINITY),
        }
    }
}

/// Scores less the highest into the same word, which changes no probability.
pub(super) struct Centred<'a> {
    pub trees: &'a BoundedTrees<'a>,
    /// For each word, from word 1.
    centres: Vec<f64>,
}

/// What an elimination gives.
pub(super) struct Sums {
    pub log_z: f64,
    /// Log Z of the centred scores.
    pub centred_log_z: f64,
    /// Empty unless it was asked for.
    pub marginals: Vec<f64>,
}

impl<'a> Centred<'a> {
    pub fn new(trees: &'a BoundedTrees<'a>) -> Self {
        let highest = |dep| trees.arcs.arcs_into(dep).iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self { trees, centres: (1..trees.arcs.nodes).map(highest).collect() }
    }

    /// The arc's score and its word's centre, unless the arc is forbidden.
    fn arc(&self, head: usize, dep: usize) -> Option<(f64, f64)> {
        Some(self.trees.arcs.arcs_into(dep)[head])
            .filter(|score| score.is_finite())
            .map(|score| (score, self.centres[dep - 1]))
    }

    pub fn score(&self, head: usize, dep: usize) -> f64 {
        self.arc(head, dep).map_or(f64::NEG_INFINITY, |(score, centre)| score - centre)
    }

    pub fn weight<R: Real>(&self, head: usize, dep: usize) -> R {
        self.arc(head, dep).map_or(R::ZERO, |(score, centre)| R::ratio(score, centre))
    }

    /// `None` if there is no tree.
    pub fn sums(&self, with_marginals: bool) -> Result<Option<Sums>> {
        self.ask(&Summing { centred: self, with_marginals })
    }

    fn ask<Q: Question>(&self, question: &Q) -> Result<Option<Q::Answer>> {
        match question.answer::<f64>(LEAST_LOG_PRODUCT)? {
            None => question.answer_widely(self.trees.arcs.reach),
            answer => Ok(answer),
        }
    }

    fn eliminate<T: Weight, R: Real>(
        &self,
        weight: impl Fn(usize, usize) -> T,
        value: impl Fn(T) -> R,
        least: f64,
    ) -> Result<Option<Elimination<'a, T>>> {
        let fits = |elimination: &Elimination<'_, T>| {
            let logs = elimination.pivots().iter().map(|&pivot| R::log_product(&[value(pivot)], &[]));
            logs.map(|log| log.min(0.0)).sum::<f64>() > least
        };
        Ok(Elimination::new(self.trees, (0..self.trees.arcs.nodes).collect(), weight)?.filter(fits))
    }
}

struct Summing<'a> {
    centred: &'a Centred<'a>,
    with_marginals: bool,
}

impl Question for Summing<'_> {
    type Answer = Sums;

    fn answer<R: Real>(&self, least: f64) -> Result<Option<Sums>> {
        let weight = |head, dep| self.centred.weight::<R>(head, dep);
        let Some(done) = self.centred.eliminate(weight, |pivot| pivot, least)? else { return Ok(None) };
        let probability = |value: R| value.to_f64().clamp(0.0, 1.0);
        Ok(Some(Sums {
            log_z: R::log_product(done.pivots(), &self.centred.centres),
            centred_log_z: R::log_product(done.pivots(), &[]),
            marginals: if self.with_marginals { done.marginals(weight, probability)? } else { Vec::new() },
        }))
    }
}

struct Covariances<'a> {
    centred: &'a Centred<'a>,
    value: &'a dyn Fn(usize, usize) -> f64,
}

impl Question for Covariances<'_> {
    type Answer = Vec<f64>;

    fn answer<R: Real>(&self, least: f64) -> Result<Option<Vec<f64>>> {
        let weight = |head, dep| match self.centred.weight::<R>(head, dep) {
            weight if weight.is_zero() => Dual::ZERO,
            weight => Dual::tilted(weight, (self.value)(head, dep)),
        };
        let done = self.centred.eliminate(weight, |pivot| pivot.value, least)?;
        done.map(|done| done.marginals(weight, |dual| dual.slope.to_f64())).transpose()
    }
}

impl BoundedTrees<'_> {
    /// See [`SpanningTrees::log_z`].
    pub fn log_z(&self) -> Result<f64> {
        self.summed(false).map(|(log_z, _)| log_z)
    }

    /// See [`SpanningTrees::marginals`].
    pub fn marginals(&self) -> Result<(f64, Vec<f64>)> {
        self.summed(true)
    }

    fn summed(&self, with_marginals: bool) -> Result<(f64, Vec<f64>)> {
        let Some(sums) = Centred::new(self).sums(with_marginals)? else {
            return Ok((f64::NEG_INFINITY, self.zeros()));
        };
        // Where one tree has all the weight, the last digit of a huge log Z must not fall below that tree's score.
        let best = if self.arcs.reach < MODEST { None } else { self.best()? };
        Ok((best.map_or(sums.log_z, |best| best.score.max(sums.log_z)), sums.marginals))
    }

    fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.arcs.incoming.len()]
    }

    /// See [`SpanningTrees::covariances`].
    pub fn covariances(&self, value: impl Fn(usize, usize) -> f64) -> Result<Vec<f64>> {
        let centred = &Centred::new(self);
        Ok(centred.ask(&Covariances { centred, value: &value })?.unwrap_or_else(|| self.zeros()))
    }

    /// See [`SpanningTrees::minimum_risk`].
    pub fn minimum_risk(&self) -> Result<Option<ScoredTree>> {
        let marginals = self.marginals()?.1;
        let gains: SpanningTrees = self.arcs.rescored(|head, dep| marginals[head * self.arcs.nodes + dep]);
        Ok(self.over(&gains).best()?.map(|tree| self.arcs.scored(tree.heads)))
    }
}
