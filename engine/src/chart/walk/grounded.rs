//! A chart of best scores with cycles, whose first way to each item is a best one that does not lead back to it.
//!
//! Going round a cycle may cost nothing, as in a grammar without weights. Such a way ties with the true best one.

use super::super::numbers::Best;
use super::Walker;
use crate::PredicateId;
use crate::ways::{NodeKey, Way, Ways};
use hashbrown::HashMap;
use smallvec::SmallVec;
use std::cell::RefCell;

/// Sums that were taken in different orders differ by less than this, relative to the size of their terms.
const ROUNDING: f64 = 1e-14;

pub(in crate::chart) struct Grounded<'a> {
    walker: Walker<'a, Best<f64>>,
    /// For each item so far, the number of its first way.
    first_ways: RefCell<HashMap<NodeKey, usize>>,
}

/// A way's number, and its items that are on a cycle with its head.
type Candidate = (usize, SmallVec<[NodeKey; 2]>);

impl<'a> Grounded<'a> {
    pub fn new(walker: Walker<'a, Best<f64>>) -> Self {
        Self { walker, first_ways: RefCell::default() }
    }

    /// The ways that are best but for rounding, the highest first.
    fn best_ways(&self, node: NodeKey) -> Vec<Candidate> {
        let (mut found, mut number, mut most) = (Vec::new(), 0, f64::NEG_INFINITY);
        self.walker.for_each_way(node, |term, way| {
            let scores =
                way.tails.iter().map(|&tail| self.walker.inside(tail)).chain(way.parts.iter().map(|part| part.score));
            let (score, size) = scores.fold((0.0, 0.0), |(sum, size), score| (sum + score, size + score.abs()));
            most = most.max(score);
            if score + ROUNDING * size >= most {
                let items =
                    self.walker.recurrence.terms[term].factors.iter().filter(|factor| factor.item_table().is_some());
                let tied = items.zip(way.tails).filter(|(factor, _)| factor.is_tied).map(|(_, &tail)| tail);
                found.push((score, score + ROUNDING * size, (number, tied.collect())));
            }
            number += 1;
        });
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.into_iter().filter(|way| way.1 >= most).map(|way| way.2).collect()
    }

    fn first_way(&self, node: NodeKey) -> usize {
        let mut first_ways = self.first_ways.borrow_mut();
        let (mut waiting, mut open) = (vec![node], Vec::<(NodeKey, Vec<Candidate>)>::new());
        while let Some(item) = waiting.pop() {
            if first_ways.contains_key(&item) || open.iter().any(|known| known.0 == item) {
                continue;
            }
            let candidates = self.best_ways(item);
            match candidates.iter().find(|candidate| candidate.1.is_empty()) {
                Some(direct) => _ = first_ways.insert(item, direct.0),
                None => {
                    waiting.extend(candidates.iter().flat_map(|candidate| &candidate.1));
                    open.push((item, candidates));
                }
            }
        }
        // An item takes a way once all of that way's items have theirs.
        while let Some((at, way)) = open.iter().enumerate().rev().find_map(|(at, (_, candidates))| {
            let mut ready =
                candidates.iter().filter(|candidate| candidate.1.iter().all(|tail| first_ways.contains_key(tail)));
            Some((at, ready.next()?.0))
        }) {
            first_ways.insert(open.swap_remove(at).0, way);
        }
        first_ways.get(&node).copied().unwrap_or(0)
    }
}

impl Ways for Grounded<'_> {
    fn goal(&self) -> Option<NodeKey> {
        self.walker.goal()
    }

    fn inside(&self, node: NodeKey) -> f64 {
        self.walker.inside(node)
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        let first = self.first_way(node);
        for is_first in [true, false] {
            let mut numbers = 0..;
            self.walker.for_each_way(node, |_, way| {
                if (numbers.next() == Some(first)) == is_first {
                    visit(way);
                }
            });
        }
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        self.walker.item(node, arguments)
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        self.walker.part(key, arguments)
    }
}
