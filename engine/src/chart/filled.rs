//! A filled chart as a hypergraph whose edges are found on demand.

use super::kernels::Reader;
use crate::plan::{Edge, Tape, Term};
use crate::program::PredicateId;
use crate::ways::{NodeKey, Way, WayPart, Ways};
use std::cell::Cell;

/// What a chart is filled with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filling {
    /// Derivability alone: `inside` is 0 for every derivable item.
    Boolean,
    Viterbi,
    Inside,
}

pub(crate) struct Filled<'a> {
    pub(super) tape: &'a Tape,
    /// The scores, and unless there are `bits`, the items' log weights.
    pub(super) logs: &'a [f64],
    pub(super) bits: Option<&'a [u8]>,
    /// Lent out during `ways`, so that a visitor may call it again.
    pub(super) scratch: Cell<Option<Box<Scratch>>>,
}

#[derive(Default)]
pub(super) struct Scratch {
    arguments: Vec<u32>,
    tails: Vec<NodeKey>,
    parts: Vec<WayPart>,
}

#[inline]
fn key((row, lane): (usize, i32)) -> NodeKey {
    (row as u64) << 32 | u64::from(lane as u32)
}

#[inline]
fn cell(node: NodeKey) -> (usize, i32) {
    ((node >> 32) as usize, node as u32 as i32)
}

impl Filled<'_> {
    #[inline(always)]
    fn is_live(&self, place: (usize, i32)) -> bool {
        let address = self.tape.address(place);
        match self.bits {
            Some(bits) => bits[address] != 0,
            None => self.logs[address] > f64::NEG_INFINITY,
        }
    }

    #[inline(always)]
    fn live_steps(&self, term: &Term, offset: u32, first: u32) -> u64 {
        match self.bits {
            Some(bits) => Reader::new(self.tape, bits).live_steps(term, offset, first, 0),
            None => Reader::new(self.tape, self.logs).live_steps(term, offset, first, f64::NEG_INFINITY),
        }
    }

    #[inline(always)]
    fn way<'w>(&self, edge: Edge<'_>, scratch: &'w mut Scratch) -> Way<'w> {
        let (Scratch { arguments, tails, parts }, tape) = (scratch, self.tape);
        let (sized, accesses) = (tape.sized(edge.term), tape.accesses_of(edge.term));
        let place = |access: usize| accesses[access].at(edge.step, edge.offset);
        tails.clear();
        for &item in &sized.items {
            tails.push(key(place(item)));
        }
        parts.clear();
        if !sized.spelling.parts.is_empty() {
            arguments.clear();
            tape.spell(&sized.spelling, edge, arguments);
        }
        for part in &sized.spelling.parts {
            let key = tape.geometry.tables[part.predicate.index()].part_key(&arguments[part.arguments.clone()]);
            parts
                .push(WayPart { key, score: part.access.map_or(0.0, |access| self.logs[tape.address(place(access))]) });
        }
        Way { rule: sized.rule, tails, parts }
    }
}

impl Ways for Filled<'_> {
    fn goal(&self) -> Option<NodeKey> {
        self.tape.goal.map(|row| (row, 0)).filter(|&goal| self.is_live(goal)).map(key)
    }

    fn inside(&self, node: NodeKey) -> f64 {
        if self.bits.is_some() { 0.0 } else { self.logs[self.tape.address(cell(node))] }
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        let ((row, lane), mut scratch) = (cell(node), self.scratch.take().unwrap_or_default());
        for &index in self.tape.terms_of(row) {
            let term = &self.tape.terms[index as usize];
            let Some(offset) = term.offset_of(lane) else { continue };
            for first in (0..term.steps).step_by(u64::BITS as usize) {
                let mut live = self.live_steps(term, offset, first);
                while live != 0 {
                    visit(self.way(Edge { term, step: first + live.trailing_zeros(), offset }, &mut scratch));
                    live &= live - 1;
                }
            }
        }
        self.scratch.set(Some(scratch));
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        let ((row, lane), start) = (cell(node), arguments.len());
        let item = self.tape.geometry.owner(row);
        let table = &self.tape.geometry.tables[item.index()];
        arguments.resize(start + table.direction.len(), 0);
        table.arguments(row, lane, |axis, value| arguments[start + axis] = value as u32);
        item
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        self.tape.geometry.part(key, arguments)
    }
}
