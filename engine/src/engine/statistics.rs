//! Questions about the distribution over derivations that take more than one call to an executor.

use super::marginals::check_targets;
use super::remembered::{Arguments, Remembered};
use super::strategy::{LARGEST_LOGARITHM, add};
use super::{Engine, Marginals};
use crate::chart::Sink;
use crate::forest::{Forest, gain_of_part, surprise};
use crate::input::Source;
use crate::{ArrayMut, Derivation, Error, Fact, Input, PredicateId, Relation};
use hashbrown::HashSet;

impl Engine {
    /// The entropy of the distribution over derivations, in nats.
    pub fn entropy(&mut self, input: &Input<'_>) -> Result<Option<f64>, Error> {
        let arguments = Arguments::new();
        let remembered = Remembered::new(input, &arguments);
        self.executors
            .answer(&remembered.input(), |executor, job| executor.entropy(job, &|part| remembered.score(part)))
    }

    /// The expected sum of `value` over the parts of a derivation.
    pub fn expectation(&mut self, input: &Input<'_>, value: &dyn Fn(Fact<'_>) -> f64) -> Result<Option<f64>, Error> {
        self.executors.answer(input, |executor, job| executor.expectation(job, value))
    }

    /// Returns the [`expectation`](Self::expectation) of `value`, and adds to the arrays its covariance with the number
    /// of uses of each part. That is its gradient by the scores, and the Hessian of log Z times `value`.
    pub fn covariance_into(
        &mut self,
        input: &Input<'_>,
        value: &dyn Fn(Fact<'_>) -> f64,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<Option<f64>, Error> {
        self.executors.answer(input, |executor, job| {
            check_targets(input, targets, |_| None)?;
            let sink = &mut Sink::Arrays { has_rows: &vec![false; targets.len()], targets, rows: &[0] };
            executor.covariances(job, value, &mut |part, covariance| add(sink, job, part, covariance))
        })
    }

    /// The expectation of `-ln q` under `p`, two inputs that differ only in their scores and relations.
    ///
    /// It is infinite if `q` forbids a derivation that `p` allows.
    pub fn cross_entropy(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        self.divergence(p, q, false)
    }

    /// The Kullback-Leibler divergence `KL(p ‖ q)`, in nats, of inputs as for [`cross_entropy`](Self::cross_entropy).
    pub fn kl_divergence(&mut self, p: &Input<'_>, q: &Input<'_>) -> Result<Option<f64>, Error> {
        self.divergence(p, q, true)
    }

    fn divergence(&mut self, p: &Input<'_>, q: &Input<'_>, less_entropy: bool) -> Result<Option<f64>, Error> {
        p.validate()?;
        q.validate()?;
        if p.rules.text() != q.rules.text() || !p.rules.options().eq(q.rules.options()) || p.sizes != q.sizes {
            return Err(Error::Input("two distributions must have the same rule file, options and sizes".into()));
        }
        let arguments = Arguments::new();
        let (of_p, of_q) = (Remembered::new(p, &arguments), Remembered::new(q, &arguments));
        let (mut p, mut q) = (of_p.input(), of_q.input());
        // A score that one leaves out is no part of its derivations, and the other may have it all the same.
        for score in p.rules.scores().map(|score| score.id.index()) {
            match (&mut p.sources[score], &mut q.sources[score]) {
                (Source::Absent, Source::Absent) => {}
                (source @ Source::Absent, _) | (_, source @ Source::Absent) => *source = Source::Zero,
                _ => {}
            }
        }
        let [of_both, log_z] = [self.log_z(&p)?, self.log_z(&q)?];
        if of_both.is_finite() && log_z.is_finite() && of_both.abs().max(log_z.abs()) > LARGEST_LOGARITHM {
            // The difference of two such logarithms has too few digits. A forest compares the two at each item.
            let (own, other) = (self.forest(&p)?, self.forest(&q)?);
            let allowed = HashSet::<Fact<'_>>::from_iter(other.parts());
            if !own.parts().all(|part| allowed.contains(&part)) {
                return Ok(Some(f64::INFINITY));
            }
            let used = HashSet::<Fact<'_>>::from_iter(own.parts());
            let scores =
                other.parts().map(|part| if used.contains(&part) { of_p.score(part) } else { f64::NEG_INFINITY });
            let compare = if less_entropy { Forest::kl_divergence } else { Forest::cross_entropy };
            return compare(&other, &Vec::from_iter(scores), other.scores());
        }
        let cross = self.expectation(&p, &|part| of_q.score(part))?.map(|mean| surprise(log_z, mean));
        Ok(if less_entropy { cross.zip(self.entropy(&p)?).map(|(cross, own)| (cross - own).max(0.0)) } else { cross })
    }

    /// The derivation that is expected to differ from a sampled one in the fewest parts, among those of the scores or
    /// relations in `counted`, or of all if that is empty. Its score is its own, under the input.
    ///
    /// If going round a cycle would lower that number without end, the parts on cycles are given no credit.
    pub fn minimum_risk(&mut self, input: &Input<'_>, counted: &[PredicateId]) -> Result<Option<Derivation>, Error> {
        let arguments = Arguments::new();
        let remembered = Remembered::new(input, &arguments);
        let input = &remembered.input();
        if self.executors.answer(input, |executor, job| {
            Ok(executor.as_chart().is_some() && crate::chart::obstacle(job.inputs[0].rules).is_none())
        })? {
            let marginals = self.marginals(input)?;
            match self.most_gainful(&remembered, &marginals, counted) {
                Err(Error::Diverges { .. } | Error::Declined(_)) => {}
                answer => return answer,
            }
        }
        let forest = self.forest(input)?;
        forest.minimum_risk(forest.scores(), counted)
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
