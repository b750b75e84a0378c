//! Finds, on demand, the ways to derive an item of a filled chart. All that goes down from the goal starts here.

mod backtrace;
mod grounded;
mod ways;

pub(super) use backtrace::Winners;
pub(super) use grounded::Grounded;

use super::fill::Fill;
use super::kernel::{Algebra, MOST_SPARSE_STEPS, Place};
use super::keys::Keys;
use super::numbers::Numbers;
use super::placed::visit;
use super::plan::{Holder, Operand, Recurrence, Term};
use crate::input::Source;
use crate::refusal::Refusal;
use crate::{Input, PredicateId, Relation};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;

/// The sizes, and then a term's variables.
type Slots = SmallVec<[i64; 16]>;

/// One input of a filled chart.
pub(super) struct Walker<'a, N: Numbers> {
    fill: &'a Fill<'a, N>,
    recurrence: &'a Recurrence,
    keys: &'a Arc<Keys>,
    input: &'a Input<'a>,
    /// Its number in the group.
    pub lane: usize,
    scratch: RefCell<Scratch>,
}

#[derive(Default)]
struct Scratch {
    /// The sizes and an item's dense arguments, with room for any term's variables.
    slots: Vec<i64>,
    parent: Vec<i64>,
    cells: Vec<[isize; 2]>,
}

/// Ways by one term that differ in its last variable alone.
struct Stretch<'a> {
    term: usize,
    /// At step 0.
    slots: &'a [i64],
    steps: Range<usize>,
    /// For each factor that has cells: its cell at step 0, and the distance from step to step.
    cells: &'a [[isize; 2]],
    /// Of the term's join, if sets are joined.
    solution: &'a [u32],
}

impl Stretch<'_> {
    #[inline]
    fn symbol(&self, operand: &Operand) -> u32 {
        self.solution.get(operand.place).copied().unwrap_or(0)
    }
}

/// The slot that counts a term's steps.
#[inline]
fn step_slot(term: &Term) -> Option<usize> {
    term.summed_slots().last()
}

impl<'a, N: Numbers> Walker<'a, N> {
    pub fn new(fill: &'a Fill<'a, N>, lane: usize) -> Result<Self, Refusal> {
        let (placed, input) = (fill.group.placed, fill.group.scores[lane].input);
        let keys = placed.keys(input.program()).ok_or(Refusal::TooManyFacts)?;
        let (recurrence, mut slots) = (&*placed.plan.recurrence, placed.sizes.to_vec());
        slots.resize(recurrence.terms.iter().map(Term::slots).max().unwrap_or(0).max(slots.len()), 0);
        Ok(Self { fill, recurrence, keys, input, lane, scratch: RefCell::new(Scratch { slots, ..Scratch::default() }) })
    }

    /// The predicate of the fact with this key.
    pub fn predicate(&self, key: u64) -> PredicateId {
        self.keys.split(key).0
    }

    fn relation(&self, predicate: PredicateId) -> Option<&'a Relation> {
        if let Source::Relation(relation) = self.fill.group.scores[self.lane].input.source(predicate) {
            Some(relation)
        } else {
            None
        }
    }

    /// Appends a factor's arguments.
    #[inline]
    fn arguments(&self, factor: &Operand, slots: &[i64], symbol: u32, arguments: &mut Vec<u32>) -> PredicateId {
        match self.relation(factor.predicate).filter(|_| factor.holder == Holder::Tuple) {
            Some(relation) => arguments.extend_from_slice(relation.tuple(symbol as usize).0),
            None => self.keys.arguments(
                factor.predicate,
                factor.arguments.iter().map(|form| form.value(slots)),
                symbol,
                arguments,
            ),
        }
        factor.predicate
    }

    /// Visits all the ways to an item whose factors have cells that mean something; those may yet be zero.
    ///
    /// The item's dense arguments are in the scratch space.
    #[inline]
    fn stretches(&self, table: usize, scratch: &mut Scratch, symbol: u32, each: &mut impl FnMut(&Stretch<'_>)) {
        let (placed, Scratch { slots, cells, .. }) = (self.fill.group.placed, scratch);
        for &number in &self.recurrence.writers[table] {
            let loops = &self.recurrence.sums[number];
            if placed.nests[number].stages.is_empty() || !loops.may_enter(slots) {
                continue;
            }
            let (outer, last) = loops.levels.split_at(loops.levels.len().saturating_sub(1));
            let Ok(()) = visit(outer, slots, &mut |slots| {
                let (first, end) = last.first().map_or((0, 0), |level| level.bounds(slots));
                if first <= end {
                    last.iter().for_each(|level| slots[level.slot] = first);
                    cells.clear();
                    for (table, address, _) in placed.addresses(number) {
                        let lane = if placed.plan.tables[*table].is_shared { 0 } else { self.lane as isize };
                        cells.push([
                            address.value(slots) as isize + lane,
                            last.first().map_or(0, |level| address.coefficient(level.slot) as isize),
                        ]);
                    }
                    let stretch =
                        Stretch { term: number, slots, steps: 0..(end - first + 1) as usize, cells, solution: &[] };
                    if self.recurrence.is_joined { self.join(&stretch, symbol, each) } else { each(&stretch) }
                }
                Ok::<_, Infallible>(())
            });
        }
    }

    /// Takes the stretch with each solution for the head's symbol, at each step at which all its symbols are derived.
    fn join(&self, stretch: &Stretch<'_>, symbol: u32, each: &mut impl FnMut(&Stretch<'_>)) {
        let (placed, term) = (self.fill.group.placed, &self.recurrence.terms[stretch.term]);
        let factors = term.factors.iter().filter(|factor| factor.has_cells()).zip(placed.addresses(stretch.term));
        let place = |(factor, (table, _, stage)): (&Operand, &(usize, _, crate::program::Linear))| {
            let (own, stage_step) =
                (&placed.tables[*table], step_slot(term).map_or(0, |slot| stage.coefficient(slot)) as isize);
            (
                factor.place,
                Place {
                    table: *table,
                    stride: own.stride,
                    stage: stage.value(stretch.slots) as usize - own.first_stage,
                    stage_step,
                },
            )
        };
        let mut places = SmallVec::<[_; 8]>::from_iter(factors.map(place));
        let most = if places.iter().all(|place| place.1.stage_step.abs() <= 1) { MOST_SPARSE_STEPS } else { 1 };
        let mut cells = SmallVec::<[_; 8]>::from_slice(stretch.cells);
        for first in stretch.steps.clone().step_by(most) {
            for solution in self.fill.group.solutions[term.clause].of_head(symbol) {
                let all = (1u64 << most.min(stretch.steps.end - first)) - 1;
                let live = |steps: u64, (column, place): &(usize, Place)| {
                    Some(steps & self.fill.liveness[place.table].steps(solution[*column], place))
                        .filter(|&steps| steps != 0)
                };
                let Some(mut steps) = places.iter().try_fold(all, live) else { continue };
                for ((cell, own), (column, place)) in cells.iter_mut().zip(stretch.cells).zip(&places) {
                    cell[0] = own[0] + (solution[*column] as usize * place.stride) as isize;
                }
                while steps != 0 {
                    let step = first + steps.trailing_zeros() as usize;
                    each(&Stretch { steps: step..step + 1, cells: &cells, solution, ..*stretch });
                    steps &= steps - 1;
                }
            }
            places
                .iter_mut()
                .for_each(|(_, place)| place.stage = place.stage.wrapping_add_signed(most as isize * place.stage_step));
        }
    }

    #[inline]
    fn is_live(&self, stretch: &Stretch<'_>, step: usize) -> bool {
        stretch
            .cells
            .iter()
            .all(|[at, stride]| self.fill.cells[(at + step as isize * stride) as usize] != N::Algebra::ZERO)
    }
}
