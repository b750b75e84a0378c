//! Questions about the distribution over derivations that take more than one call to an executor.

use super::marginals::{add_to_target, check_targets};
use super::remembered::Remembered;
use super::runner::{Run, Runner};
use super::{Engine, Marginals};
use crate::forest::{FactTable, gain_of_part, surprise};
use crate::input::Source;
use crate::semiring::{Entropy, Expectation, Weighted};
use crate::{ArrayMut, Derivation, Error, Fact, Input, PredicateId, Relation};

/// Log Z less the expected score is the entropy, to about 1e-16 times the square of the sum of the terms' sizes.
const LARGEST_CANCELLATION: f64 = 3e3;

impl Engine {
    /// The entropy of the distribution over derivations, in nats.
    pub fn entropy(&mut self, input: &Input<'_>) -> Result<Option<f64>, Error> {
        let remembered = Remembered::new(input);
        self.executors.answer(&remembered.input(), |run| {
            if matches!(run.runner, Runner::Agenda) {
                return run.on_forest(|forest, scores| forest.entropy(scores));
            }
            let (mut mean, mut size) = (0.0, 0.0);
            let log_z = run.marginals(&mut |part, marginal| {
                let term = marginal * remembered.score(part);
                (mean, size) = (mean + term, size + term.abs());
            })?;
            match &mut run.runner {
                _ if size <= LARGEST_CANCELLATION => Ok(log_z.is_finite().then(|| surprise(log_z, mean))),
                Runner::Dense(chart) => Ok(chart.evaluate(run.input, run.budget, &Entropy, None)?.mean_if_any()),
                _ => run.on_forest(|forest, scores| forest.entropy(scores)),
            }
        })
    }

    /// The expected sum of `value` over the parts of a derivation.
    pub fn expectation(&mut self, input: &Input<'_>, value: &dyn Fn(Fact<'_>) -> f64) -> Result<Option<f64>, Error> {
        self.executors.answer(input, |run| match &mut run.runner {
            Runner::Dense(chart) => {
                Ok(chart.evaluate(run.input, run.budget, &Expectation::new(value), None)?.mean_if_any())
            }
            Runner::Symbols(..) => {
                let mut mean = 0.0;
                let log_z = run.marginals(&mut |part, marginal| mean += marginal * value(part))?;
                Ok(log_z.is_finite().then_some(mean))
            }
            Runner::Agenda => {
                run.on_forest(|forest, scores| forest.expectation(scores, &Vec::from_iter(forest.parts().map(value))))
            }
        })
    }

    /// Returns the [`expectation`](Self::expectation) of `value`, and adds to the arrays its covariance with the number
    /// of uses of each part. That is its gradient by the scores, and the Hessian of log Z times `value`.
    pub fn covariance_into(
        &mut self,
        input: &Input<'_>,
        value: &dyn Fn(Fact<'_>) -> f64,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<Option<f64>, Error> {
        self.executors.answer(input, |run| {
            check_targets(input, targets)?;
            covariances(run, value, &mut |part, covariance| add_to_target(input, targets, part, covariance))
        })
    }

    /// The expectation of `-ln q` under `p`, two inputs that differ only in their scores and relations.
    ///
    /// It is infinite if `q` forbids a derivation that `p` allows.
    pub fn cross_entropy(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        p.validate()?;
        q.validate()?;
        if p.rules.text() != q.rules.text() || !p.rules.options().eq(q.rules.options()) || p.sizes != q.sizes {
            return Err(Error::Input("two distributions must have the same rule file, options and sizes".into()));
        }
        let remembered = Remembered::new(q);
        let log_z = self.log_z(&remembered.input())?;
        // A score that `p` leaves out is no part of its derivations, and `q` may have it all the same.
        let mut p = p.clone();
        for score in p.rules.scores().map(|score| score.id.index()) {
            if matches!(p.sources[score], Source::Absent) && !matches!(q.sources[score], Source::Absent) {
                p.sources[score] = Source::Zero;
            }
        }
        Ok(self.expectation(&p, &|part| remembered.score(part))?.map(|mean| surprise(log_z, mean)))
    }

    /// The Kullback-Leibler divergence `KL(p ‖ q)`, in nats, of inputs as for [`cross_entropy`](Self::cross_entropy).
    pub fn kl_divergence(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        let remembered = Remembered::new(p);
        let p = remembered.input();
        Ok(self.cross_entropy(&p, q)?.zip(self.entropy(&p)?).map(|(cross, own)| (cross - own).max(0.0)))
    }

    /// The derivation that is expected to differ from a sampled one in the fewest parts, among those of the scores or
    /// relations in `counted`, or of all if that is empty. Its score is its own, under the input.
    ///
    /// If going round a cycle would lower that number without end, the parts on cycles are given no credit.
    pub fn minimum_risk(&mut self, input: &Input<'_>, counted: &[PredicateId]) -> Result<Option<Derivation>, Error> {
        let remembered = Remembered::new(input);
        let input = &remembered.input();
        if self.executors.answer(input, |run| Ok(!matches!(run.runner, Runner::Agenda)))? {
            let marginals = self.marginals(input)?;
            match self.most_gainful(&remembered, &marginals, counted) {
                Err(Error::Diverges { .. } | Error::Declined(_)) => {}
                answer => return answer,
            }
        }
        self.executors
            .answer_as_written(input, |run| run.on_forest(|forest, scores| forest.minimum_risk(scores, counted)))
    }

    /// Decodes with each part's gain in place of its score.
    fn most_gainful(
        &mut self,
        remembered: &Remembered<'_>,
        marginals: &Marginals,
        counted: &[PredicateId],
    ) -> Result<Option<Derivation>, Error> {
        let gain = &|predicate: PredicateId, arguments: &[u32]| {
            let (part, is_counted) =
                (Fact { predicate, arguments }, counted.is_empty() || counted.contains(&predicate));
            gain_of_part(remembered.score(part), is_counted.then(|| marginals.get(part)))
        };
        let mut input = remembered.input();
        let ids = || input.rules.predicates().iter().map(|predicate| predicate.id);
        let scorers: Vec<_> = ids().map(|id| move |arguments: &[u32]| gain(id, arguments)).collect();
        let reweigh = |id| match input.source(id) {
            Source::Relation(old) => {
                Relation::new(old.arity(), old.tuples().map(|(tuple, _)| (tuple, gain(id, tuple))))
            }
            _ => Relation::new::<[u32; 0]>(0, []),
        };
        let relations = ids().map(reweigh).collect::<Result<Vec<_>, _>>()?;
        for (source, (scorer, relation)) in input.sources.iter_mut().zip(scorers.iter().zip(&relations)) {
            match source {
                Source::Zero | Source::Array(_) | Source::Callback(_) => *source = Source::Callback(scorer),
                Source::Relation(_) => *source = Source::Relation(relation),
                Source::Absent | Source::Function(_) => {}
            }
        }
        Ok(self.best(&input)?.map(|mut best| {
            best.set_score(best.parts().map(|part| remembered.score(part)).sum());
            best
        }))
    }
}

fn covariances(
    run: &mut Run<'_>,
    value: &dyn Fn(Fact<'_>) -> f64,
    visit: &mut dyn FnMut(Fact<'_>, f64),
) -> Result<Option<f64>, Error> {
    let Runner::Dense(chart) = &mut run.runner else {
        return run.on_forest(|forest, scores| {
            let answer = forest.covariance(scores, &Vec::from_iter(forest.parts().map(value)))?;
            Ok(answer.map(|(mean, covariances)| {
                forest.parts().zip(covariances).for_each(|(part, covariance)| visit(part, covariance));
                mean
            }))
        });
    };
    let (mut parts, mut uses) = (FactTable::default(), Vec::new());
    let keep = &mut |part: Fact<'_>, weighted: &Weighted| {
        parts.push(part);
        uses.push(*weighted);
    };
    let whole = chart.evaluate(run.input, run.budget, &Expectation::new(value), Some(keep))?;
    for (part, used) in parts.iter().zip(uses).filter(|(_, used)| used.log_weight > f64::NEG_INFINITY) {
        visit(part, (used.log_weight - whole.log_weight).exp() * (used.mean - whole.mean));
    }
    Ok(whole.mean_if_any())
}
