//! What can be said of the distribution in which a derivation's probability is its weight over Z.
//!
//! An answer is `None` where there is no distribution, because every derivation is forbidden.

use super::Forest;
use super::distribution::Distribution;
use super::graph::add_at;
use crate::{Derivation, Error, PredicateId};
use std::borrow::Cow;
use std::ops::Range;

impl Forest {
    /// The log of the total weight of all derivations; minus infinity if there is none.
    pub fn log_z(&self, scores: &[f64]) -> Result<f64, Error> {
        Ok(Distribution::new(self, scores)?.log_z)
    }

    /// Log Z, and for each part the number of times that a derivation is expected to use it.
    pub fn marginals(&self, scores: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.edge_marginals(scores).map(|(log_z, by_edge)| (log_z, self.sum_by_part(&by_edge)))
    }

    /// Log Z, and for each of [`edges`](Self::edges) the number of times that a derivation is expected to use it.
    pub fn edge_marginals(&self, scores: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        let distribution = Distribution::new(self, scores)?;
        Ok((distribution.log_z, distribution.edge_marginals()?))
    }

    /// The entropy, in nats.
    pub fn entropy(&self, scores: &[f64]) -> Result<Option<f64>, Error> {
        let distribution = Distribution::new(self, scores)?;
        distribution.mean(|edge| -distribution.probabilities[edge].ln())
    }

    /// The expected sum of `values`, one for each part, over the parts of a derivation.
    pub fn expectation(&self, scores: &[f64], values: &[f64]) -> Result<Option<f64>, Error> {
        self.check_length("values", values)?;
        let mean = Distribution::new(self, scores)?.mean(|edge| add_at(0.0, self.graph.parts(edge), values))?;
        if values.iter().all(|value| value.is_finite()) {
            return Ok(mean);
        }
        // A probability can round to 0, and hide a value that is infinite.
        let usable = self.usable_edges(scores)?.into_iter().enumerate().filter(|edge| edge.1);
        let terms = usable.map(|(edge, _)| add_at(0.0, self.graph.parts(edge), values));
        Ok(terms.filter(|term| !term.is_finite()).reduce(|sum, term| sum + term).or(mean))
    }

    /// The expectation of `-ln q` under `p`. It is infinite if `q` forbids a derivation that `p` allows.
    pub fn cross_entropy(&self, p: &[f64], q: &[f64]) -> Result<Option<f64>, Error> {
        self.compare(p, q, |_, of_q| of_q)
    }

    /// The Kullback-Leibler divergence `KL(p ‖ q)`, in nats.
    pub fn kl_divergence(&self, p: &[f64], q: &[f64]) -> Result<Option<f64>, Error> {
        self.compare(p, q, |of_p, of_q| of_q - of_p)
    }

    /// The expected sum under `p` of a term for each edge, given how much it surprises `p` and `q`. By the chain rule,
    /// no log Z has to cancel against an expected score.
    fn compare(&self, p: &[f64], q: &[f64], term: fn(f64, f64) -> f64) -> Result<Option<f64>, Error> {
        let of_q = Distribution::with_surprises(self, q)?.surprises;
        let of_p = Distribution::with_surprises(self, p)?;
        // A probability can round to 0, and hide an edge that `q` forbids.
        let usable = if q.contains(&f64::NEG_INFINITY) { self.usable_edges(p)? } else { Vec::new() };
        if (0..usable.len()).any(|edge| usable[edge] && !self.allows(edge, q)) {
            return Ok(Some(f64::INFINITY));
        }
        let term = |edge| if usable.get(edge) == Some(&false) { 0.0 } else { term(of_p.surprises[edge], of_q[edge]) };
        Ok(of_p.mean(term)?.map(|mean| if mean.is_nan() { f64::INFINITY } else { mean.max(0.0) }))
    }

    /// The [`expectation`](Self::expectation) of `values`, and its covariance with the number of uses of each part.
    ///
    /// The covariances are the gradient of the expectation by the scores, and the Hessian of log Z times `values`.
    pub fn covariance(&self, scores: &[f64], values: &[f64]) -> Result<Option<(f64, Vec<f64>)>, Error> {
        self.check_length("values", values)?;
        self.reserve(16, 24)?;
        let (graph, distribution) = (&self.graph, Distribution::new(self, scores)?);
        let Some(goal) = graph.goal().filter(|_| distribution.log_z > f64::NEG_INFINITY) else { return Ok(None) };
        let value = |edge| add_at(0.0, graph.parts(edge), values);
        let means = distribution.means(value)?;
        // An edge's marginal moves with its own probability, and with the visits to its head.
        let (mut changes, mut visits) = (distribution.edge_marginals()?, vec![0.0; self.node_count()]);
        for (head, edge) in graph.edges_in(0..self.node_count()) {
            if changes[edge] > 0.0 {
                changes[edge] *= add_at(value(edge), graph.tails(edge), &means) - means[head];
                graph.tails(edge).iter().for_each(|&tail| visits[tail as usize] += changes[edge]);
            }
        }
        changes.iter_mut().zip(distribution.flow_down(visits)?).for_each(|(change, more)| *change += more);
        Ok(Some((means[goal], self.sum_by_part(&changes))))
    }

    /// The derivation that is expected to differ from a sampled one in the fewest parts, among those of the scores or
    /// relations in `counted`, or of all if that is empty. Its score is its own, under `scores`.
    ///
    /// If going round a cycle would lower that number without end, the parts on cycles are given no credit.
    pub fn minimum_risk(&self, scores: &[f64], counted: &[PredicateId]) -> Result<Option<Derivation>, Error> {
        let (_, mut gains) = self.marginals(scores)?;
        for ((gain, part), &score) in gains.iter_mut().zip(self.parts()).zip(scores) {
            let is_counted = counted.is_empty() || counted.contains(&part.predicate);
            *gain = gain_of_part(score, if is_counted { Some(*gain) } else { None });
        }
        let mut plain = Cow::Borrowed(self);
        if !self.graph.non_local_scores().is_empty() {
            self.budget.check_memory("a copy of the forest", self.bytes() as f64)?;
            plain.to_mut().graph.clear_non_local();
        }
        if self.is_cyclic() && plain.viterbi(&gains).is_err() {
            self.drop_gains_on_cycles(&mut gains)?;
        }
        let Some((_, edges)) = plain.best_edges(&gains)? else { return Ok(None) };
        let score = edges.iter().map(|edge| self.graph.weight(edge.index(), scores)).sum();
        Ok(Some(self.derivation(score, &edges)))
    }

    /// A cycle gains from the parts of its edges, and from all that is under their other tails.
    fn drop_gains_on_cycles(&self, gains: &mut [f64]) -> Result<(), Error> {
        let graph = &self.graph;
        let within = |edge, cycle: &Range<usize>| {
            graph.tails(edge).iter().filter(|&&tail| cycle.contains(&(tail as usize))).count()
        };
        let close = |cycle: &Range<usize>, repeats: &mut [bool]| {
            let branches = graph.edges_in(cycle.clone()).any(|(_, edge)| within(edge, cycle) > 1);
            repeats.fill(branches || repeats.contains(&true));
            Ok(())
        };
        self.outside(vec![false; self.node_count()], close, |node, is_repeated, cycle, repeats| {
            for edge in graph.edges_of(node).filter(|&edge| is_repeated || within(edge, cycle) > 0) {
                graph.parts(edge).iter().for_each(|&part| gains[part as usize] = gains[part as usize].min(0.0));
                graph.tails(edge).iter().for_each(|&tail| repeats[tail as usize] = true);
            }
        })
    }

    fn sum_by_part(&self, by_edge: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.scores.len()];
        for (edge, value) in by_edge.iter().enumerate() {
            self.graph.parts(edge).iter().for_each(|&part| sums[part as usize] += value);
        }
        sums
    }
}

/// How much using a part lowers the expected number of parts in which two derivations differ. It has a marginal if it
/// is counted.
pub(crate) fn gain_of_part(score: f64, marginal: Option<f64>) -> f64 {
    if score == f64::NEG_INFINITY { score } else { marginal.map_or(0.0, |marginal| 2.0 * marginal.min(1.0) - 1.0) }
}

/// The cross-entropy, from the log Z of `q` and the expected score that `q` gives a derivation.
pub(crate) fn surprise(log_z: f64, mean_score: f64) -> f64 {
    if log_z.is_finite() && mean_score.is_finite() { (log_z - mean_score).max(0.0) } else { f64::INFINITY }
}
