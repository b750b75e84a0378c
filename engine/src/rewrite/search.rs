//! Chooses among the rewritings by their cost at given sizes. It is greedy, bounded and deterministic.

use super::cost::total_cost;
use super::draft::Draft;
use super::restore::Change;
use crate::program::{Clause, PredicateId};
use hashbrown::HashMap;

/// The share of the whole cost that unfolding or splitting an item must save.
const LEAST_GAIN: f64 = 0.25;
/// The share that the rewritten program must save, to be run in place of the author's.
const LEAST_TOTAL_GAIN: f64 = 0.03;
/// The most unfoldings and splits that one search looks at.
const MOST_ATTEMPTS: usize = 200;
/// A program with more clauses is only folded.
const MOST_CLAUSES: usize = 200;

struct Search<'a> {
    sizes: &'a [i64],
    attempts: usize,
}

/// `None` if the program is best as it is.
pub(super) fn cheapest(mut draft: Draft, sizes: &[i64]) -> Option<Draft> {
    let written = total_cost(&draft.program, sizes);
    let attempts = if draft.program.clauses.len() <= MOST_CLAUSES { MOST_ATTEMPTS } else { 0 };
    let mut search = Search { sizes, attempts };
    draft.narrow_all();
    let is_narrower = draft.changes.iter().any(|change| matches!(change, Change::Narrow { .. }));
    let mut best = search.refolded(draft.clone());
    // Folds can hide what a clause passes on, the author's as well, so splits start from drafts without them.
    loop {
        let to_beat = total_cost(&best.program, sizes) * (1.0 - LEAST_GAIN);
        let found =
            search.cheaper_split(&draft, to_beat).or_else(|| search.cheaper_split(&flattened(&draft)?, to_beat));
        let Some(found) = found else { break };
        (draft, best) = found;
    }
    best.share_sums(sizes);
    search.drop_copies(&mut best);
    (is_narrower || total_cost(&best.program, sizes) < written * (1.0 - LEAST_TOTAL_GAIN)).then_some(best)
}

/// Without the items that have one clause, if there are any.
fn flattened(draft: &Draft) -> Option<Draft> {
    draft.free_items().into_iter().fold(None, |flat: Option<Draft>, item| {
        let latest = flat.as_ref().unwrap_or(draft);
        (latest.definitions(item).count() == 1).then(|| latest.unfolded(item)).flatten().or(flat)
    })
}

impl Search<'_> {
    fn may_attempt(&mut self) -> bool {
        self.attempts.checked_sub(1).map(|left| self.attempts = left).is_some()
    }

    /// Unfolds and folds in turn, until neither gains.
    fn refolded(&mut self, mut draft: Draft) -> Draft {
        loop {
            let changes = draft.changes.len();
            draft = self.cheapest_unfolding(&draft).unwrap_or(draft);
            if draft.changes.len() == changes {
                draft.fold_all(self.sizes);
            }
            if draft.changes.len() == changes {
                return draft;
            }
        }
    }

    /// The draft without some item, if that is much cheaper once both are folded.
    fn cheapest_unfolding(&mut self, draft: &Draft) -> Option<Draft> {
        let sizes = self.sizes;
        let cost = |draft: &Draft, clause: &Clause| draft.cheapest_order(clause, sizes).cost;
        let known: HashMap<_, _> =
            draft.program.clauses.iter().map(|clause| (clause.rule, cost(draft, clause))).collect();
        let whole: f64 = draft.program.clauses.iter().map(|clause| known[&clause.rule]).sum();
        let (mut best, mut to_beat) = (None, whole * (1.0 - LEAST_GAIN));
        for item in draft.free_items() {
            let sums = draft.sums_that_use(item);
            let touched = sums.iter().chain([&item]).flat_map(|&item| draft.clauses_with(item));
            if touched.map(|clause| known[&clause.rule]).sum::<f64>() < whole - to_beat || !self.may_attempt() {
                continue;
            }
            let Some(alone) = draft.unfolded(item) else { continue };
            // The folds that were made around the item may be the wrong ones without it.
            let deeper = sums
                .iter()
                .fold(None, |deeper: Option<Draft>, &sum| deeper.as_ref().unwrap_or(&alone).unfolded(sum).or(deeper));
            for unfolded in [alone].into_iter().chain(deeper) {
                let total = unfolded.program.clauses.iter().try_fold(0.0, |total, clause| {
                    let own = known.get(&clause.rule).copied().unwrap_or_else(|| cost(&unfolded, clause));
                    Some(total + own).filter(|&total| total < to_beat)
                });
                if let Some(total) = total {
                    (best, to_beat) = (Some(unfolded), total);
                }
            }
        }
        best
    }

    /// A draft with one item split and unfolded; and the same once it is folded.
    fn cheaper_split(&mut self, draft: &Draft, to_beat: f64) -> Option<(Draft, Draft)> {
        for item in draft.free_items() {
            for split in if self.may_attempt() { draft.splits(item) } else { Vec::new() } {
                let Some(mut split) = split.unfolded(item) else { continue };
                self.drop_copies(&mut split);
                let folded = self.refolded(split.clone());
                if total_cost(&folded.program, self.sizes) < to_beat {
                    return Some((split, folded));
                }
            }
        }
        None
    }

    /// Unfolds the items that only copy another, as splitting and sharing leave them.
    fn drop_copies(&self, draft: &mut Draft) {
        for item in draft.free_items() {
            let is_copy = |clause: &Clause| {
                let is_fixed = |slot| clause.head.mentions(slot);
                matches!(&clause.body[..], [only] if draft.program.is_item(only.atom.predicate))
                    && draft.program.variable_slots(clause).all(is_fixed)
            };
            if draft.definitions(item).all(is_copy)
                && let Some(unfolded) = draft.unfolded(item)
                && total_cost(&unfolded.program, self.sizes) < total_cost(&draft.program, self.sizes)
            {
                *draft = unfolded;
            }
        }
    }
}

impl Draft {
    /// The items that folds made, whose clauses use this one.
    fn sums_that_use(&self, item: PredicateId) -> Vec<PredicateId> {
        let mut heads: Vec<_> = self.clauses_with(item).map(|clause| clause.head.predicate).collect();
        heads.retain(|&head| head != item && self.is_sum(head));
        heads.sort_unstable();
        heads.dedup();
        heads
    }
}
