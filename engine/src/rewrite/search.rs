//! Chooses among the rewritings by their cost at given sizes. It is greedy, bounded and deterministic.

use super::cost::{clause_cost, total_cost};
use super::draft::Draft;
use super::order::cheapest_order;
use super::restore::Change;
use crate::program::{Clause, PredicateId};

/// The share of the whole cost that unfolding or splitting an item must save.
const LEAST_GAIN: f64 = 0.25;
/// The share that the rewritten program must save, to be run in place of the author's.
const LEAST_TOTAL_GAIN: f64 = 0.03;
/// The most unfoldings and splits that one search looks at.
const MOST_ATTEMPTS: usize = 120;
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
    // Folds can hide what a clause passes on, so splits start from the draft before them.
    while let Some((split, folded)) = search.cheaper_split(&draft, total_cost(&best.program, sizes)) {
        (draft, best) = (split, folded);
    }
    best.share_sums(sizes);
    search.drop_copies(&mut best);
    (is_narrower || total_cost(&best.program, sizes) < written * (1.0 - LEAST_TOTAL_GAIN)).then_some(best)
}

impl Search<'_> {
    fn may_attempt(&mut self) -> bool {
        self.attempts.checked_sub(1).map(|left| self.attempts = left).is_some()
    }

    /// Folds, and then unfolds any item after which folding again is cheaper.
    fn refolded(&mut self, mut draft: Draft) -> Draft {
        loop {
            draft.fold_all(self.sizes);
            let least_gain = total_cost(&draft.program, self.sizes) * LEAST_GAIN;
            let attempts = draft.free_items().into_iter().filter_map(|item| self.unfolded(&draft, item, least_gain));
            let Some((unfolded, _)) = attempts.max_by(|a, b| a.1.total_cmp(&b.1)) else { return draft };
            draft = unfolded;
        }
    }

    /// The draft without the item, and what that saves once it is folded, if that is enough.
    fn unfolded(&mut self, draft: &Draft, item: PredicateId, least_gain: f64) -> Option<(Draft, f64)> {
        let before: f64 = draft.clauses_with(item).map(|clause| clause_cost(&draft.program, clause, self.sizes)).sum();
        (before > least_gain && self.may_attempt()).then_some(())?;
        let (unfolded, new) = draft.unfolded(item)?;
        let gain = unfolded.program.clauses.iter().rev().take(new).try_fold(before, |gain, clause| {
            Some(gain - cheapest_order(&unfolded.program, clause, self.sizes).cost).filter(|&gain| gain > least_gain)
        })?;
        Some((unfolded, gain))
    }

    /// A draft with one item split and unfolded; and the same once it is folded.
    fn cheaper_split(&mut self, draft: &Draft, to_beat: f64) -> Option<(Draft, Draft)> {
        for item in draft.free_items() {
            for split in if self.may_attempt() { draft.splits(item) } else { Vec::new() } {
                let Some((mut split, _)) = split.unfolded(item) else { continue };
                self.drop_copies(&mut split);
                let folded = self.refolded(split.clone());
                if total_cost(&folded.program, self.sizes) < to_beat * (1.0 - LEAST_GAIN) {
                    return Some((split, folded));
                }
            }
        }
        None
    }

    /// Unfolds the items that only copy another, as splitting and sharing leave them.
    fn drop_copies(&mut self, draft: &mut Draft) {
        for item in draft.free_items() {
            let is_copy = |clause: &Clause| {
                let is_fixed = |slot| clause.head.mentions(slot);
                matches!(&clause.body[..], [only] if draft.program.is_item(only.atom.predicate))
                    && draft.program.variable_slots(clause).all(is_fixed)
            };
            if draft.clauses_with(item).filter(|clause| clause.head.predicate == item).all(is_copy)
                && let Some((unfolded, _)) = draft.unfolded(item)
                && total_cost(&unfolded.program, self.sizes) < total_cost(&draft.program, self.sizes)
            {
                *draft = unfolded;
            }
        }
    }
}
