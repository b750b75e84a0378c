//! Entropy and cross-entropy.

use super::elimination::Elimination;
use super::number::{Crossed, Real};
use super::sums::{Centred, Question};
use super::{BoundedTrees, SpanningTrees};
use crate::Result;
use crate::formats::conllu::tree::Children;

/// Log Z less a mean score keeps nine digits while both are smaller in size than this.
const LARGEST_TERM: f64 = 1e5;

/// An arc this many nats below the mean weight of a tree is in no tree that counts.
const NEGLIGIBLE: f64 = 1e3;

impl BoundedTrees<'_> {
    /// See [`SpanningTrees::entropy`].
    pub fn entropy(&self) -> Result<Option<f64>> {
        self.surprise_under(self)
    }

    /// See [`SpanningTrees::cross_entropy`].
    pub fn cross_entropy(&self, q: &BoundedTrees<'_>) -> Result<Option<f64>> {
        let Some(entropy) = self.entropy()? else { return Ok(None) };
        // However unlikely a tree is, it is asked whether it exists: its weight may be too small for any number.
        let is_forbidden = |head: usize, dep: usize| q.arcs.arcs_into(dep)[head] == f64::NEG_INFINITY;
        let penalties = self.arcs.rescored(|head, dep| f64::from(is_forbidden(head, dep)));
        if self.over(&penalties).best()?.is_some_and(|worst| worst.score > 0.0) {
            return Ok(Some(f64::INFINITY));
        }
        let mut shared: SpanningTrees = SpanningTrees::clone(&self.arcs);
        let unused = shared.incoming.iter_mut().zip(penalties.incoming).filter(|(_, penalty)| *penalty > 0.0);
        unused.for_each(|(score, _)| *score = f64::NEG_INFINITY);
        Ok(Some(self.over(&shared).surprise_under(q)?.map_or(f64::INFINITY, |nats| nats.max(entropy))))
    }

    /// The cross-entropy to a `q` that allows all these arcs; `None` if either has no tree.
    fn surprise_under(&self, q: &BoundedTrees<'_>) -> Result<Option<f64>> {
        let (nodes, p, q) = (self.arcs.nodes, Centred::new(self), Centred::new(q));
        let Some(ours) = p.sums(true)? else { return Ok(None) };
        let theirs = match std::ptr::addr_eq(self, q.trees) {
            true => Some(ours.centred_log_z),
            false => q.sums(false)?.map(|sums| sums.centred_log_z),
        };
        let Some(log_z) = theirs else { return Ok(None) };
        let least = ours.centred_log_z - NEGLIGIBLE - nodes as f64 * (nodes as f64).ln();
        let arcs =
            (0..nodes * nodes).map(|at| (at / nodes, at % nodes)).filter(|&(head, dep)| p.score(head, dep) > least);
        let cancels = log_z.abs().max(ours.centred_log_z.abs()) > LARGEST_TERM
            || arcs.clone().any(|(head, dep)| q.score(head, dep) < -LARGEST_TERM);
        if cancels && (nodes, self.arcs.multi_root) == (q.trees.arcs.nodes, q.trees.arcs.multi_root) {
            let reach = self.arcs.reach.max(q.trees.arcs.reach);
            return ChainRule { p: &p, q: &q }.answer_widely(reach);
        }
        let mean: f64 = arcs.map(|(head, dep)| ours.marginals[head * nodes + dep] * q.score(head, dep)).sum();
        Ok(Some((log_z - mean).max(0.0)))
    }
}

struct ChainRule<'a> {
    p: &'a Centred<'a>,
    q: &'a Centred<'a>,
}

impl Question for ChainRule<'_> {
    type Answer = f64;

    /// Words go before their heads in the best tree. Any forest of those that have gone then extends to a tree as
    /// good as itself, so no pivot is zero, and no pivot's cross-entropy is huge unless the answer is.
    fn answer<R: Real>(&self, _: f64) -> Result<Option<f64>> {
        let Some(best) = self.p.trees.best()? else { return Ok(None) };
        let (children, mut order) = (Children::new(&best.heads), vec![0]);
        for place in 0..=best.heads.len() {
            order.extend(children.of(order[place]).iter().map(|&word| word as usize));
        }
        let weight = |head, dep| Crossed::<R> { p: self.p.weight(head, dep), q: self.q.weight(head, dep), nats: 0.0 };
        let done = Elimination::new(self.p.trees, order, weight)?;
        Ok(done.map(|done| done.pivots().iter().map(|pivot| pivot.nats).sum::<f64>().max(0.0)))
    }
}
