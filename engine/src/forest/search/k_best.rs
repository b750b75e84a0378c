//! Lazy k-best lists: Algorithm 3 of Huang and Chiang (2005), with a stack in place of recursion.
//!
//! It works on cycles too. A derivation's successors ask only for the successors of its own subderivations, and those
//! of an item that is already being advanced have been found before.

use super::explored::Explored;
use super::{Ranked, stored_bytes};
use crate::forest::check_growth;
use crate::forest::passes::walk_down;
use crate::limits::Budget;
use crate::ways::Ways;
use crate::{Derivation, Error};
use std::collections::BinaryHeap;

const WHAT: &str = "the k-best list";

/// What a source promises about the first way that it visits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FirstWay {
    /// Nothing. The first with the highest score is taken as the best, and those must form no cycle.
    Any,
    /// It is a best one, and first ways form no cycle, even where going round one costs nothing.
    Best,
}

/// The source is filled with best scores.
pub(crate) fn k_best(
    source: &impl Ways,
    k: usize,
    first_way: FirstWay,
    budget: &Budget,
) -> Result<Vec<Derivation>, Error> {
    let Some(goal) = source.goal().filter(|_| k > 0) else { return Ok(Vec::new()) };
    let mut search = Search::new(Explored::new(source, goal), first_way);
    let mut queue = Vec::new();
    let mut list = vec![search.derivation(0, &mut queue, budget, 0)?];
    // Ranking costs far less than spelling out, so a list that cannot be held is refused before it is written.
    let (mut length, mut held) = (1, stored_bytes(queue.len()));
    while length < k && search.advance(0) {
        length += 1;
        check_growth(budget, WHAT, search.bytes() + length * held)?;
    }
    for rank in 1..length {
        let ranked = search.bytes();
        list.push(search.derivation(rank as u32, &mut queue, budget, ranked + held)?);
        held += stored_bytes(queue.len());
    }
    // Sums in different orders can leave equal scores a rounding error out of order.
    list.sort_by(|a, b| b.score().total_cmp(&a.score()));
    Ok(list)
}

/// An edge with one derivation of each tail.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    edge: u32,
    /// Where the ranks of the tails' derivations start in `Search::ranks`.
    ranks: u32,
}

#[derive(Default)]
struct List {
    found: Vec<Ranked<Choice>>,
    /// Filled when a second derivation is first asked for.
    candidates: BinaryHeap<Ranked<Choice>>,
    is_exhausted: bool,
}

struct Search<'a, W> {
    explored: Explored<'a, W>,
    first_way: FirstWay,
    /// By node.
    lists: Vec<List>,
    /// Starts with enough zeros for the best derivation by any edge.
    ranks: Vec<u32>,
    /// The nodes being advanced, each with the next tail whose rank is to be raised.
    stack: Vec<(u32, usize)>,
    candidates: usize,
}

impl<'a, W: Ways> Search<'a, W> {
    fn new(explored: Explored<'a, W>, first_way: FirstWay) -> Self {
        let mut search =
            Self { explored, first_way, lists: Vec::new(), ranks: Vec::new(), stack: Vec::new(), candidates: 0 };
        search.ranks.resize(1 << u8::BITS, 0);
        search.start_list(0);
        search
    }

    fn bytes(&self) -> usize {
        self.explored.bytes() + 8 * self.ranks.len() + 32 * self.candidates + 200 * self.lists.len()
    }

    #[inline]
    fn tail(&mut self, edge: u32, position: usize) -> u32 {
        let tail = self.explored.tail(edge as usize, position);
        if tail as usize == self.lists.len() {
            self.start_list(tail);
        }
        tail
    }

    fn corner(&self, edge: usize) -> Ranked<Choice> {
        Ranked { score: self.explored.edges[edge].total, value: Choice { edge: edge as u32, ranks: 0 } }
    }

    #[cold]
    fn start_list(&mut self, node: u32) {
        let mut corners = self.explored.edges_of(node).map(|edge| self.corner(edge));
        let best = if self.first_way == FirstWay::Best { corners.next() } else { corners.max() };
        self.lists.push(List { found: Vec::from_iter(best), ..List::default() });
    }

    /// Finds the node's next derivation, if it has one.
    fn advance(&mut self, root: u32) -> bool {
        self.stack.push((root, 0));
        while let Some((node, position)) = self.stack.pop() {
            let found = &self.lists[node as usize].found;
            let last = found[found.len() - 1].value;
            let rank_at = |position: usize| self.ranks[last.ranks as usize + position] as usize;
            // Raising no rank after the first that is not 0 reaches each vector of ranks by just one path.
            if position == self.explored.arity(last.edge as usize) || (position > 0 && rank_at(position - 1) > 0) {
                self.take_candidate(node);
                continue;
            }
            let wanted = rank_at(position) + 1;
            let tail = self.tail(last.edge, position);
            let list = &self.lists[tail as usize];
            if wanted < list.found.len() {
                self.push_successor(node, last, position);
            } else if !list.is_exhausted {
                self.stack.extend([(node, position), (tail, 0)]);
                continue;
            }
            self.stack.push((node, position + 1));
        }
        !self.lists[root as usize].is_exhausted
    }

    fn push_successor(&mut self, node: u32, last: Choice, raised: usize) {
        let (edge, start) = (last.edge as usize, self.ranks.len());
        let mut score = self.explored.edges[edge].weight;
        for position in 0..self.explored.arity(edge) {
            let rank = self.ranks[last.ranks as usize + position] + u32::from(position == raised);
            self.ranks.push(rank);
            score += if rank == 0 {
                self.explored.source.inside(self.explored.tail_key(edge, position))
            } else {
                let tail = self.tail(last.edge, position);
                self.lists[tail as usize].found[rank as usize].score
            };
        }
        self.candidates += 1;
        self.lists[node as usize].candidates.push(Ranked { score, value: Choice { ranks: start as u32, ..last } });
    }

    fn take_candidate(&mut self, node: u32) {
        if let [best] = self.lists[node as usize].found[..] {
            let others = self.explored.edges_of(node).filter(|&edge| edge != best.value.edge as usize);
            let mut corners: BinaryHeap<_> = others.map(|edge| self.corner(edge)).collect();
            self.candidates += corners.len();
            self.lists[node as usize].candidates.append(&mut corners);
        }
        let list = &mut self.lists[node as usize];
        match list.candidates.pop() {
            Some(next) => list.found.push(next),
            None => list.is_exhausted = true,
        }
    }

    /// Spells out one of the goal's derivations, and leaves its nodes and ranks in `queue`.
    fn derivation(
        &mut self,
        rank: u32,
        queue: &mut Vec<(u32, u32)>,
        budget: &Budget,
        held: usize,
    ) -> Result<Derivation, Error> {
        let mut derivation = Derivation::with_capacity(self.lists[0].found[rank as usize].score, queue.len());
        walk_down((0, rank), queue, (budget, WHAT), |(node, rank), queue| {
            let choice = self.lists[node as usize].found[rank as usize].value;
            self.explored.write_step(node, choice.edge as usize, &mut derivation);
            for position in 0..self.explored.arity(choice.edge as usize) {
                queue.push((self.tail(choice.edge, position), self.ranks[choice.ranks as usize + position]));
            }
            held
        })?;
        Ok(derivation)
    }
}
