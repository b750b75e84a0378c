//! Finds the terms that matter, and their order.
//!
//! A depth-first walk from the goal finishes each row after those it reads, and learns which lanes can be derived.
//! A second pass, from the goal down, keeps only the lanes that the goal can use.

use super::geometry::{Geometry, Role};
use super::{Access, Failure, TapeKey, Term, point_range};
use crate::Error;
use crate::limits::Budget;
use crate::plan::Layout;
use crate::program::{PredicateId, Program};
use std::ops::Range;

/// The lanes `first..end`. The default is empty.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Lanes {
    pub first: i32,
    pub end: i32,
}

impl Lanes {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.first >= self.end
    }

    pub fn len(self) -> u32 {
        if self.is_empty() { 0 } else { self.first.abs_diff(self.end) }
    }

    #[inline(always)]
    fn new(first: i32, count: u32) -> Self {
        Self { first, end: first.wrapping_add(count as i32) }
    }

    #[inline(always)]
    fn meet(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), end: self.end.min(other.end) }
    }

    #[inline(always)]
    fn from(self, origin: i32) -> Self {
        Self { first: self.first.wrapping_sub(origin), end: self.end.wrapping_sub(origin) }
    }

    /// Widens to the hull with `other`, which is not empty.
    #[inline(always)]
    fn cover(&mut self, other: Self) {
        *self = if self.is_empty() {
            other
        } else {
            Self { first: self.first.min(other.first), end: self.end.max(other.end) }
        };
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

/// Terms with no lanes are dead.
pub(super) struct Found {
    pub terms: Vec<Term>,
    pub accesses: Vec<Access>,
    pub integers: Vec<i32>,
    /// The item rows with their terms, each after the rows that it reads.
    pub order: Vec<(usize, Range<usize>)>,
    /// By row: the hull of the lanes that some live term reads.
    pub needed: Vec<Lanes>,
}

struct Walk<'a> {
    program: &'a Program,
    layout: &'a Layout,
    geometry: &'a Geometry,
    budget: &'a Budget,
    found: Found,
    /// By row: the hull of the lanes that may have a derivation.
    derivable: Vec<Lanes>,
    visits: Vec<Visit>,
    /// By predicate.
    nests_of: Vec<Vec<usize>>,
    slots: Vec<i64>,
    sizes: usize,
    derivable_cells: u64,
}

/// An open row, and how far the walk has come through the rows that it reads.
struct Frame {
    row: usize,
    terms: Range<usize>,
    term: usize,
    item: usize,
    step: u32,
}

pub(super) fn discover(
    program: &Program,
    layout: &Layout,
    geometry: &Geometry,
    key: &TapeKey,
    budget: &Budget,
) -> Result<Found, Failure> {
    let mut nests_of = vec![Vec::new(); program.predicates.len()];
    for (index, nest) in layout.nests.iter().enumerate() {
        nests_of[nest.head.predicate.index()].push(index);
    }
    let mut slots = key.sizes.to_vec();
    slots.resize(layout.nests.iter().map(|nest| nest.lane_slot + 1).max().unwrap_or(0).max(slots.len()), 0);
    let no_lanes = vec![Lanes::default(); geometry.rows];
    let found = Found {
        terms: Vec::new(),
        accesses: Vec::new(),
        integers: Vec::new(),
        order: Vec::new(),
        needed: no_lanes.clone(),
    };
    let (visits, sizes) = (vec![Visit::New; geometry.rows], key.sizes.len());
    let mut walk = Walk {
        program,
        layout,
        geometry,
        budget,
        found,
        derivable: no_lanes,
        visits,
        nests_of,
        slots,
        sizes,
        derivable_cells: 0,
    };
    let goal = geometry.tables[PredicateId::GOAL.index()].first_row;
    walk.walk_from(goal)?;
    walk.found.needed[goal] = walk.derivable[goal];
    walk.keep_needed();
    Ok(walk.found)
}

impl Walk<'_> {
    fn walk_from(&mut self, goal: usize) -> Result<(), Failure> {
        let mut stack = vec![self.open(goal)?];
        while let Some(frame) = stack.last_mut() {
            match self.next_unfinished(frame) {
                Some(row) if self.visits[row] == Visit::Open => {
                    let name = &self.program.predicate(self.geometry.owner(row)).name;
                    return Err(Failure::Cycle(format!("an item `{name}` can depend on itself")));
                }
                Some(row) => stack.push(self.open(row)?),
                None => {
                    self.finish(frame.row, frame.terms.clone());
                    stack.pop();
                    self.check_budget()?;
                }
            }
        }
        Ok(())
    }

    fn check_budget(&self) -> Result<(), Error> {
        let Found { terms, accesses, integers, .. } = &self.found;
        let tape = size_of_val(&terms[..]) + size_of_val(&accesses[..]) + size_of_val(&integers[..]);
        // The tape is copied once, when its terms are put in order.
        let bytes = 8.0 * self.derivable_cells as f64 + 2.0 * tape as f64;
        let limit = self.budget.limits.memory;
        if bytes > limit as f64 || accesses.len().max(integers.len()) > i32::MAX as usize {
            return Err(Error::memory("the chart", bytes.min(limit as f64), true, limit));
        }
        self.budget.check_interrupt()
    }

    /// Lists the terms of a row.
    fn open(&mut self, row: usize) -> Result<Frame, Error> {
        self.visits[row] = Visit::Open;
        let (item, start) = (self.geometry.owner(row).index(), self.found.terms.len());
        let mut slots = std::mem::take(&mut self.slots);
        self.geometry.tables[item].arguments(row, 0, |axis, value| slots[self.sizes + axis] = value);
        for at in 0..self.nests_of[item].len() {
            let index = self.nests_of[item][at];
            let nest = &self.layout.nests[index];
            let kernel_levels = usize::from(nest.is_vector) + usize::from(nest.step_slot.is_some());
            nest.loops.visit(nest.loops.levels.len() - kernel_levels, &mut slots, &mut |slots| {
                self.add_terms(index, slots)
            })?;
        }
        self.slots = slots;
        Ok(Frame { row, terms: start..self.found.terms.len(), term: start, item: 0, step: 0 })
    }

    /// Adds one term for each run of steps that have the same lanes.
    fn add_terms(&mut self, index: usize, slots: &mut [i64]) -> Result<(), Error> {
        let nest = &self.layout.nests[index];
        let mut inner = nest.loops.levels.iter().rev();
        let lane_level = nest.is_vector.then(|| inner.next()).flatten();
        let lanes = |slots: &[i64]| {
            lane_level.map_or((slots[nest.lane_slot], slots[nest.lane_slot]), |level| level.bounds(slots))
        };
        let Some(step_level) = nest.step_slot.and(inner.next()) else {
            return self.add_term(index, lanes(slots), 1, slots);
        };
        let is_ragged =
            lane_level.is_some_and(|level| level.guards.iter().any(|guard| guard.1.coefficient(step_level.slot) != 0));
        let (mut first, last) = step_level.bounds(slots);
        while first <= last {
            let mut lanes_at = |step: i64| {
                slots[step_level.slot] = step;
                lanes(slots)
            };
            let run_lanes = lanes_at(first);
            let change = is_ragged.then(|| (first + 1..=last).find(|&step| lanes_at(step) != run_lanes)).flatten();
            let end = change.unwrap_or(last + 1);
            slots[step_level.slot] = first;
            self.add_term(index, run_lanes, end - first, slots)?;
            first = end;
        }
        Ok(())
    }

    fn add_term(
        &mut self,
        index: usize,
        (first, last): (i64, i64),
        steps: i64,
        slots: &mut [i64],
    ) -> Result<(), Error> {
        if first > last {
            return Ok(());
        }
        let (nest, sized) = (&self.layout.nests[index], &self.geometry.nests[index]);
        let Found { terms, accesses, integers, .. } = &mut self.found;
        slots[nest.lane_slot] = first;
        terms.push(Term {
            nest: index as u32,
            first_lane: first as i32,
            lanes: (last - first + 1) as u32,
            steps: steps as u32,
            accesses: accesses.len() as u32,
            point: integers.len() as u32,
            summed: sized.summed as u8,
            factors: (sized.stored.len() - sized.summed) as u8,
            has_broadcast: sized.stored[..sized.summed].iter().any(|&operand| nest.is_broadcast[operand]),
            ..Term::default()
        });
        accesses.extend(sized.accesses(nest, slots));
        integers.extend(slots[self.sizes..=nest.lane_slot].iter().map(|&value| value as i32));
        if terms.len() % 1024 == 0 { self.check_budget() } else { Ok(()) }
    }

    fn next_unfinished(&self, frame: &mut Frame) -> Option<usize> {
        while frame.term < frame.terms.end {
            let term = &self.found.terms[frame.term];
            while let Some(&access) = self.geometry.nests[term.nest as usize].items.get(frame.item) {
                let access = &self.found.accesses[term.accesses as usize + access];
                if let Some(step) =
                    (frame.step..term.steps).find(|&step| self.visits[access.at(step, 0).0] != Visit::Done)
                {
                    frame.step = step;
                    return Some(access.at(step, 0).0);
                }
                (frame.item, frame.step) = (frame.item + 1, 0);
            }
            (frame.term, frame.item) = (frame.term + 1, 0);
        }
        None
    }

    fn finish(&mut self, row: usize, terms: Range<usize>) {
        for index in terms.clone() {
            self.trim(index, Lanes::new(0, self.found.terms[index].lanes));
            let term = &self.found.terms[index];
            if term.lanes > 0 {
                self.derivable[row].cover(Lanes::new(term.first_lane, term.lanes));
            }
        }
        self.visits[row] = Visit::Done;
        self.derivable_cells += u64::from(self.derivable[row].len());
        self.found.order.push((row, terms));
    }

    /// Cuts a term down to the steps, and the offsets among `wanted`, at which all its items may be derivable.
    fn trim(&mut self, index: usize, wanted: Lanes) {
        let term = self.found.terms[index];
        let accesses = &mut self.found.accesses[term.accesses as usize..][..usize::from(term.summed + term.factors)];
        let items = &self.geometry.nests[term.nest as usize].items;
        let live_at = |step: u32| {
            items.iter().fold(wanted, |live, &item| {
                let (row, lane) = accesses[item].at(step, 0);
                let derivable = self.derivable[row].from(lane);
                match accesses[item].is_broadcast {
                    false => live.meet(derivable),
                    true if derivable.first <= 0 && 0 < derivable.end => live,
                    true => Lanes::default(),
                }
            })
        };
        let Some(first) = (0..term.steps).find(|&step| !live_at(step).is_empty()) else {
            self.found.terms[index].lanes = 0;
            return;
        };
        let last = (first..term.steps).rfind(|&step| !live_at(step).is_empty()).unwrap_or(first);
        let mut live = Lanes::default();
        for lanes in (first..=last).map(live_at).filter(|lanes| !lanes.is_empty()) {
            live.cover(lanes);
            if live == wanted {
                break;
            }
        }
        for access in accesses {
            let (row, lane) = access.at(first, live.first as u32);
            (access.row, access.lane) = (row as i32, lane);
        }
        let nest = &self.layout.nests[term.nest as usize];
        let point = &mut self.found.integers[point_range(&term, nest)];
        point[nest.lane_slot - self.sizes] += live.first;
        if let Some(slot) = nest.step_slot {
            point[slot - self.sizes] += first as i32;
        }
        self.found.terms[index] =
            Term { first_lane: term.first_lane + live.first, lanes: live.len(), steps: last + 1 - first, ..term };
    }

    fn keep_needed(&mut self) {
        for at in (0..self.found.order.len()).rev() {
            let (row, terms) = self.found.order[at].clone();
            for index in terms {
                let term = self.found.terms[index];
                let wanted = self.found.needed[row].from(term.first_lane).meet(Lanes::new(0, term.lanes));
                if wanted.is_empty() {
                    self.found.terms[index].lanes = 0;
                } else if wanted.len() < term.lanes {
                    self.trim(index, wanted);
                }
                self.need_operands(index);
            }
        }
    }

    fn need_operands(&mut self, index: usize) {
        let Found { terms, accesses, needed, .. } = &mut self.found;
        let term = &terms[index];
        let operands = self.geometry.nests[term.nest as usize].operands.iter();
        for operand in operands.filter(|operand| term.lanes > 0 && matches!(operand.role, Role::Item | Role::Score)) {
            let access = accesses[term.accesses as usize + operand.access];
            let steps = if operand.access < term.summed.into() { term.steps } else { 1 };
            for (row, lane) in (0..steps).map(|step| access.at(step, 0)) {
                needed[row].cover(Lanes::new(lane, if access.is_broadcast { 1 } else { term.lanes }));
            }
        }
    }
}
