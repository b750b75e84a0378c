//! The questions that an executor answers. One that can build a forest answers them all; the chart knows faster ways.

use super::terms::goal_terms;
use crate::chart::{Chart, Job, OfSums, Sink};
use crate::forest::{self, Forest, surprise};
use crate::input::Source;
use crate::refusal::Failure;
use crate::semiring::{Entropy, Expectation, Semiring, Weighted};
use crate::{Derivation, Error, Fact};

pub(super) type Answer<T> = Result<T, Failure>;
pub(super) type Value<'a> = &'a dyn Fn(Fact<'_>) -> f64;
pub(super) type Visit<'a> = &'a mut dyn FnMut(Fact<'_>, f64);

/// Log Z less the expected score is the entropy, to about 1e-16 times the square of the sum of the terms' sizes.
const LARGEST_CANCELLATION: f64 = 3e3;
/// Semirings that keep a logarithm lose too many digits once it is larger than this.
pub(super) const LARGEST_LOGARITHM: f64 = 1e7;

/// Each job has one input.
pub(super) trait Strategy {
    fn forest(&mut self, job: Job<'_>) -> Answer<Forest>;

    /// The chart, for a question that is generic in its semiring.
    fn as_chart(&mut self) -> Option<&mut Chart> {
        None
    }

    fn recognize(&mut self, job: Job<'_>) -> Answer<bool> {
        Ok(!self.forest(job)?.is_empty())
    }

    fn best(&mut self, job: Job<'_>) -> Answer<Option<Derivation>> {
        ask(self.forest(job)?, Forest::best)
    }

    fn best_score(&mut self, job: Job<'_>) -> Answer<f64> {
        Ok(self.best(job)?.map_or(f64::NEG_INFINITY, |best| best.score()))
    }

    fn k_best(&mut self, job: Job<'_>, k: usize) -> Answer<Vec<Derivation>> {
        ask(self.forest(job)?, |forest, scores| forest.k_best(scores, k))
    }

    /// Log Z, and whatever else is wanted of the sums.
    fn sums(&mut self, job: Job<'_>, also: OfSums<'_, '_, '_>) -> Answer<f64> {
        sums_of_forest(self.forest(job)?, job, also)
    }

    fn samples(&mut self, job: Job<'_>, count: usize, seed: u64) -> Answer<Vec<Derivation>> {
        ask(self.forest(job)?, |forest, scores| forest.samples(scores, count, seed))
    }

    /// `score` gives a part's.
    fn entropy(&mut self, job: Job<'_>, _score: Value<'_>) -> Answer<Option<f64>> {
        ask(self.forest(job)?, Forest::entropy)
    }

    fn expectation(&mut self, job: Job<'_>, value: Value<'_>) -> Answer<Option<f64>> {
        expectation_of_forest(self.forest(job)?, value)
    }

    /// Shows each part's covariance with the value, perhaps in several shares, and returns the value's expectation.
    fn covariances(&mut self, job: Job<'_>, value: Value<'_>, visit: Visit<'_>) -> Answer<Option<f64>> {
        covariances_of_forest(self.forest(job)?, value, visit)
    }
}

impl dyn Strategy + '_ {
    pub fn evaluate<S: Semiring>(&mut self, job: Job<'_>, semiring: &S) -> Answer<S::Value> {
        match self.as_chart().map(|chart| chart.evaluate(job, semiring, None)).transpose()?.flatten() {
            Some(value) => Ok(value),
            None => ask(self.forest(job)?, |forest, scores| forest.evaluate(scores, semiring)),
        }
    }

    pub fn visit_marginals(&mut self, job: Job<'_>, visit: Visit<'_>) -> Answer<f64> {
        self.sums(job, OfSums::Marginals(&mut Sink::Visitor(visit), &[1.0]))
    }

    pub fn goal_terms(&mut self, job: Job<'_>, visit: Visit<'_>) -> Answer<()> {
        self.sums(job, OfSums::Ways(&mut |ways| goal_terms(ways, visit))).map(drop)
    }
}

/// Asks the forest, under its own scores.
pub(super) fn ask<T>(forest: Forest, question: impl FnOnce(&Forest, &[f64]) -> Result<T, Error>) -> Answer<T> {
    Ok(question(&forest, forest.scores())?)
}

fn sums_of_forest(forest: Forest, job: Job<'_>, also: OfSums<'_, '_, '_>) -> Answer<f64> {
    match also {
        OfSums::Nothing => ask(forest, Forest::log_z),
        OfSums::Ways(look) => Ok(forest.with_sums(forest.scores(), |ways| {
            look(ways);
            ways.goal().map_or(f64::NEG_INFINITY, |goal| ways.inside(goal))
        })?),
        OfSums::Marginals(sink, weights) => {
            let (log_z, marginals) = forest.marginals(forest.scores())?;
            forest.parts().zip(marginals).for_each(|(part, marginal)| add(sink, job, part, weights[0] * marginal));
            Ok(log_z)
        }
    }
}

pub(super) fn add(sink: &mut Sink<'_, '_>, job: Job<'_>, part: Fact<'_>, value: f64) {
    let tuple = match (job.inputs[0].source(part.predicate), &*sink) {
        (Source::Relation(relation), Sink::Arrays { .. }) => relation.number_of(part.arguments),
        _ => None,
    };
    sink.add(part, tuple, value);
}

fn expectation_of_forest(forest: Forest, value: Value<'_>) -> Answer<Option<f64>> {
    ask(forest, |forest, scores| forest.expectation(scores, &Vec::from_iter(forest.parts().map(value))))
}

fn covariances_of_forest(forest: Forest, value: Value<'_>, visit: Visit<'_>) -> Answer<Option<f64>> {
    let answer = forest.covariance(forest.scores(), &Vec::from_iter(forest.parts().map(value)))?;
    Ok(answer.map(|(mean, covariances)| {
        forest.parts().zip(covariances).for_each(|(part, covariance)| visit(part, covariance));
        mean
    }))
}

/// The join machine, driven until it has derived everything.
pub(super) struct Agenda;

impl Strategy for Agenda {
    fn forest(&mut self, job: Job<'_>) -> Answer<Forest> {
        Ok(crate::join::forest(job.inputs[0], job.budget)?)
    }
}

fn is_exact(whole: &Weighted) -> bool {
    whole.log_weight == f64::NEG_INFINITY || whole.log_weight.abs() <= LARGEST_LOGARITHM
}

impl Strategy for Chart {
    fn forest(&mut self, job: Job<'_>) -> Answer<Forest> {
        self.forest(job)
    }

    fn as_chart(&mut self) -> Option<&mut Chart> {
        Some(self)
    }

    fn recognize(&mut self, job: Job<'_>) -> Answer<bool> {
        self.recognize(job)
    }

    fn best(&mut self, job: Job<'_>) -> Answer<Option<Derivation>> {
        Ok(self.best(job)?.swap_remove(0))
    }

    fn best_score(&mut self, job: Job<'_>) -> Answer<f64> {
        Ok(self.best_scores(job)?[0])
    }

    fn k_best(&mut self, job: Job<'_>, k: usize) -> Answer<Vec<Derivation>> {
        self.k_best(job, k)
    }

    fn sums(&mut self, job: Job<'_>, mut also: OfSums<'_, '_, '_>) -> Answer<f64> {
        match self.sums(job, &mut also)? {
            Some(log_z) => Ok(log_z[0]),
            None => sums_of_forest(self.forest(job)?, job, also),
        }
    }

    fn samples(&mut self, job: Job<'_>, count: usize, seed: u64) -> Answer<Vec<Derivation>> {
        let mut samples = Ok(Vec::new());
        match self
            .sums(job, &mut OfSums::Ways(&mut |ways| samples = forest::samples(&ways, count, seed, job.budget)))?
        {
            Some(_) => Ok(samples?),
            None => ask(self.forest(job)?, |forest, scores| forest.samples(scores, count, seed)),
        }
    }

    fn entropy(&mut self, job: Job<'_>, score: Value<'_>) -> Answer<Option<f64>> {
        let (mut mean, mut size) = (0.0, 0.0);
        let log_z =
            <dyn Strategy>::visit_marginals(self, Job { is_single_precision: false, ..job }, &mut |part, marginal| {
                let term = marginal * score(part);
                (mean, size) = (mean + term, size + term.abs());
            })?;
        if size <= LARGEST_CANCELLATION {
            return Ok(log_z.is_finite().then(|| surprise(log_z, mean)));
        }
        let can_evaluate = size <= LARGEST_LOGARITHM && self.has_plain_loops(job)?;
        match can_evaluate.then(|| self.evaluate(job, &Entropy, None)).transpose()?.flatten() {
            Some(whole) => Ok(whole.mean_if_any()),
            None => ask(self.forest(job)?, Forest::entropy),
        }
    }

    fn expectation(&mut self, job: Job<'_>, value: Value<'_>) -> Answer<Option<f64>> {
        if self.has_plain_loops(job)? {
            return match self.evaluate(job, &Expectation::new(value), None)?.filter(is_exact) {
                Some(whole) => Ok(whole.mean_if_any()),
                None => expectation_of_forest(self.forest(job)?, value),
            };
        }
        // A marginal that is too small for an `f64` is lost, and must not take an infinite value with it.
        let is_infinite = |predicate: &crate::Predicate| match job.inputs[0].source(predicate.id) {
            Source::Relation(relation) => {
                let mut allowed = relation.tuples().filter(|tuple| tuple.1 > f64::NEG_INFINITY);
                allowed.any(|(arguments, _)| value(Fact { predicate: predicate.id, arguments }).is_infinite())
            }
            source => !matches!(source, Source::Absent),
        };
        if job.inputs[0].rules.predicates().iter().any(is_infinite) {
            match self.forest(job) {
                Err(Failure::Failed(Error::Limit { .. })) => {}
                forest => return expectation_of_forest(forest?, value),
            }
        }
        let (mut mean, job) = (0.0, Job { is_single_precision: false, ..job });
        let log_z = <dyn Strategy>::visit_marginals(self, job, &mut |part, marginal| mean += marginal * value(part))?;
        Ok(log_z.is_finite().then_some(mean))
    }

    fn covariances(&mut self, job: Job<'_>, value: Value<'_>, visit: Visit<'_>) -> Answer<Option<f64>> {
        let (mut parts, mut uses) = (forest::FactTable::default(), Vec::new());
        let keep = &mut |part: Fact<'_>, weighted: &Weighted| {
            parts.push(part);
            uses.push(*weighted);
        };
        let whole = self.has_plain_loops(job)?.then(|| self.evaluate(job, &Expectation::new(value), Some(keep)));
        let Some(whole) = whole.transpose()?.flatten().filter(is_exact) else {
            return covariances_of_forest(self.forest(job)?, value, visit);
        };
        for (part, used) in parts.iter().zip(uses).filter(|(_, used)| used.log_weight > f64::NEG_INFINITY) {
            visit(part, (used.log_weight - whole.log_weight).exp() * (used.mean - whole.mean));
        }
        Ok(whole.mean_if_any())
    }
}
