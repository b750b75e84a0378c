//! A filled chart as a hypergraph whose edges are found on demand.

use crate::input::{Input, Source};
use crate::plan::{Access, Role, Tape, Term};
use crate::program::PredicateId;
use crate::ways::{NodeKey, Way, WayPart, Ways};
use smallvec::SmallVec;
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
    pub(super) input: &'a Input<'a>,
    /// The scores, and unless there are `bits`, the items' log weights.
    pub(super) logs: &'a [f64],
    pub(super) bits: Option<&'a [u8]>,
    /// Lent out during `ways`, so that a visitor may call it again.
    pub(super) slots: Cell<Vec<i64>>,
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

    fn ways_of_term(&self, term: &Term, offset: u32, slots: &mut Vec<i64>, visit: &mut dyn FnMut(Way<'_>)) {
        let (tape, accesses) = (self.tape, self.tape.accesses_of(term));
        let (summed, factors) = accesses.split_at(term.summed.into());
        let all_live = |accesses: &[Access], step| accesses.iter().all(|access| self.is_live(access.at(step, offset)));
        if !all_live(factors, 0) {
            return;
        }
        let (nest, sized) = tape.nest_of(term);
        let (mut tails, mut parts) = (SmallVec::<[NodeKey; 4]>::new(), SmallVec::<[WayPart; 8]>::new());
        for step in (0..term.steps).filter(|&step| all_live(summed, step)) {
            tails.clear();
            parts.clear();
            for (atom, operand) in nest.body.iter().zip(&sized.operands) {
                let score = match operand.role {
                    Role::Item => {
                        tails.push(key(accesses[operand.access].at(step, offset)));
                        continue;
                    }
                    Role::Weightless if matches!(self.input.source(atom.predicate), Source::Absent) => continue,
                    Role::Weightless => 0.0,
                    Role::Score | Role::ReadOnce => self.logs[tape.address(accesses[operand.access].at(step, offset))],
                };
                if parts.is_empty() {
                    tape.slots_at(term, step, offset, slots);
                }
                parts.push(WayPart { key: operand.part_key.value(slots) as u64, score });
            }
            visit(Way { rule: nest.rule, tails: &tails, parts: &parts });
        }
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
        let ((row, lane), mut slots) = (cell(node), self.slots.take());
        for &index in self.tape.terms_of(row) {
            let term = &self.tape.terms[index as usize];
            if let Some(offset) = term.offset_of(lane) {
                self.ways_of_term(term, offset, &mut slots, visit);
            }
        }
        self.slots.set(slots);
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
