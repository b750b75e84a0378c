//! The best derivation, by a walk down from the goal that redoes one sum at each step.
//!
//! On short inputs this walk could cost more than the chart. So where an item's ways are is kept for the next input of
//! the same sizes, and the steps of a derivation are left as a trail until somebody asks for more than its parts.

use super::super::kernel::Real;
use super::super::keys::Keys;
use super::super::numbers::Best;
use super::super::plan::{Holder, Recurrence, Term};
use super::super::routes::{Route, Routes};
use super::{Stretch, Walker, step_slot};
use crate::forest::check_growth;
use crate::refusal::Refusal;
use crate::{Derivation, Error};

/// About what one step of a derivation takes.
const BYTES_PER_STEP: usize = 128;

/// For the tables that are filled from streamed scores, each item's best way: which of its stretches, and which step.
#[derive(Default)]
pub(in crate::chart) struct Winners(Vec<Vec<[u16; 2]>>);

/// An item that waits for its step.
#[derive(Clone, Copy)]
struct Waiting {
    cell: u32,
    /// The route and the step of the way that it is in, and which of that way's factors it is.
    route: u32,
    step: u32,
    factor: u32,
}

impl<R: Real> Walker<'_, Best<R>> {
    /// Notes the best way to each item of a stage, while its scores are there.
    pub fn note_winners(&self, table: usize, stage: i64, winners: &mut Winners) -> Result<(), Refusal> {
        let (placed, scratch) = (self.fill.group.placed, &mut *self.scratch.borrow_mut());
        winners.0.resize_with(placed.tables.len(), Vec::new);
        if winners.0[table].is_empty() {
            winners.0[table] = vec![[0; 2]; placed.tables[table].stride];
        }
        placed.for_each_line(table, stage, &mut |line| {
            for index in 0..line.length {
                for (slot, (first, step)) in (placed.sizes.len()..).zip(line.first.iter().zip(line.step)) {
                    scratch.slots[slot] = first + index as i64 * step;
                }
                let (mut most, mut winner, mut number) = (f64::NEG_INFINITY, [0; 2], 0);
                self.stretches(table, scratch, 0, &mut |stretch| {
                    let (score, step) = self.best_of(stretch);
                    (most, winner) = if score > most { (score, [number, step]) } else { (most, winner) };
                    number += 1;
                });
                let [Ok(number), Ok(step)] = winner.map(u16::try_from) else { return Err(Refusal::TooManyFacts) };
                winners.0[table][line.cell + index - placed.tables[table].start] = [number, step];
            }
            Ok(())
        })
    }

    /// The goal has a derivation. `None` if the walk seems to go round a cycle that costs nothing.
    pub fn backtrace(&self, routes: &mut Routes, winners: &Winners) -> Result<Option<Derivation>, Error> {
        let (placed, cells) = (self.fill.group.placed, &self.fill.cells[..]);
        routes.begin(if self.recurrence.is_joined || !winners.0.is_empty() {
            usize::MAX
        } else {
            placed.item_cells / placed.inputs
        });
        let [steps, parts, arguments] = routes.latest_lengths;
        let mut derivation = Derivation::with_capacities(self.fill.goal(self.lane), [0, parts, arguments]);
        let (mut queue, mut trail) = (Vec::with_capacity(steps), Vec::with_capacity(2 * steps));
        queue.push(Waiting { cell: 0, route: u32::MAX, step: 0, factor: 0 });
        let (is_cyclic, mut turns) = (self.recurrence.is_cyclic(), 256 + 8 * self.input.sizes.iter().sum::<i64>());
        let (mut next, lane) = (0, self.lane as isize);
        while let Some(&item) = queue.get(next) {
            next += 1;
            if next % 4096 == 0 {
                check_growth(
                    self.fill.group.budget,
                    "the best derivation",
                    queue.len() * BYTES_PER_STEP + routes.bytes(),
                )?;
            }
            let own = match routes.of(item.cell) {
                Some(own) if next > 1 => own,
                _ => self.find_routes(item, routes, winners),
            };
            let (mut most, mut best, mut step) = (f64::NEG_INFINITY, own.start, 0);
            if own.len() > 1 || routes.list[own.start].steps > 1 {
                for (number, route) in own.clone().zip(&routes.list[own]) {
                    let (score, at) = best_step(cells, &routes.cells[route.cells.clone()], lane, route.steps);
                    (most, best, step) = if score > most { (score, number, at) } else { (most, best, step) };
                }
            }
            let route = &routes.list[best];
            trail.push(route.term);
            if route.is_leaf {
                continue;
            } else if is_cyclic && self.recurrence.terms[route.term as usize].is_cyclic() {
                turns -= 1;
                if turns < 0 {
                    return Ok(None);
                }
            }
            for &[first, stride, place] in &routes.items[route.items.clone()] {
                let cell = (first + step as i32 * stride) as u32;
                queue.push(Waiting { cell, route: best as u32, step, factor: place as u32 });
            }
            if !route.parts.is_empty() {
                let mut arguments = &routes.arguments[route.arguments.clone()];
                for &(predicate, arity) in &routes.parts[route.parts.clone()] {
                    derivation.push_part(|own| {
                        for &[first, stride] in &arguments[..arity] {
                            own.push((first + step as i32 * stride) as u32);
                        }
                        predicate
                    });
                    arguments = &arguments[arity..];
                }
            }
            if let [earlier @ .., last] = &routes.slots[route.choice.clone()] {
                earlier.iter().for_each(|&value| trail.push(value as u32));
                trail.push((*last as u32).wrapping_add(step));
            }
        }
        routes.latest_lengths = [queue.len() + 8, derivation.lengths()[1] + 2, derivation.lengths()[2] + 8];
        let (plan, keys, sizes) = (placed.plan.clone(), self.keys.clone(), self.input.sizes.clone());
        derivation.defer_steps(move |parts| replay(&plan.recurrence, &keys, &sizes, &trail, parts));
        Ok(Some(derivation))
    }

    /// Lists the routes to an item. If they are not to be kept, it is only the best way.
    #[inline(never)]
    fn find_routes(&self, item: Waiting, routes: &mut Routes, winners: &Winners) -> std::ops::Range<usize> {
        let (mut scratch, sizes, start) = (self.scratch.borrow_mut(), self.input.sizes.len(), routes.list.len());
        let (mut table, mut symbol) = (0, 0);
        if let Some(parent) = routes.list.get(item.route as usize) {
            let term = &self.recurrence.terms[parent.term as usize];
            let (factor, stored) = (&term.factors[item.factor as usize], &routes.slots[parent.slots.clone()]);
            let (slots, solution) = (&stored[..term.summed_slots().start], &stored[term.summed_slots().start..]);
            let (solution, summed) = solution.split_at(solution.len() - term.summed_slots().len());
            scratch.parent.clear();
            scratch.parent.extend_from_slice(slots);
            scratch.parent.extend_from_slice(summed);
            step_slot(term).into_iter().for_each(|slot| scratch.parent[slot] += i64::from(item.step));
            for (index, argument) in factor.arguments.iter().enumerate() {
                scratch.slots[sizes + index] = argument.value(&scratch.parent);
            }
            (table, symbol) =
                (factor.item_table().unwrap_or(0), solution.get(factor.place).map_or(0, |&symbol| symbol as u32));
        } else if let Some(known) = routes.goal.clone() {
            return known;
        }
        let (mut most, marks, is_kept) = (f64::NEG_INFINITY, routes.marks(), routes.is_kept());
        let own = &self.fill.group.placed.tables[table];
        let noted = winners.0.get(table).filter(|noted| !noted.is_empty());
        let (winner, mut numbers) =
            (noted.map(|noted| noted[own.address.value(&scratch.slots) as usize - own.start]), 0..);
        self.stretches(table, &mut scratch, symbol, &mut |stretch| {
            if let Some([number, step]) = winner.map(|winner| winner.map(usize::from)) {
                if numbers.next() == Some(number) {
                    self.add_route(stretch, step..step + 1, routes);
                }
                return;
            } else if is_kept {
                return self.add_route(stretch, stretch.steps.clone(), routes);
            }
            let (mut score, step) = self.best_of(stretch);
            if let Some(tuple) =
                self.recurrence.terms[stretch.term].factors.iter().find(|factor| factor.holder == Holder::Tuple)
            {
                score += self
                    .relation(tuple.predicate)
                    .map_or(0.0, |relation| relation.tuple(stretch.symbol(tuple) as usize).1);
            }
            if score > most {
                most = score;
                routes.truncate(marks);
                self.add_route(stretch, step..step + 1, routes);
            }
        });
        routes.record((item.route != u32::MAX).then_some(item.cell), start..routes.list.len())
    }

    #[inline]
    fn best_of(&self, stretch: &Stretch<'_>) -> (f64, usize) {
        let (mut most, mut found) = (f64::NEG_INFINITY, 0);
        for step in stretch.steps.clone() {
            let mut score = 0.0;
            for [at, stride] in stretch.cells {
                score += self.fill.cells[(at + step as isize * stride) as usize].into();
            }
            (most, found) = if score > most { (score, step) } else { (most, found) };
        }
        (most, found)
    }

    fn add_route(&self, stretch: &Stretch<'_>, steps: std::ops::Range<usize>, routes: &mut Routes) {
        let (placed, term, marks) = (self.fill.group.placed, &self.recurrence.terms[stretch.term], routes.marks());
        let mut slots = super::Slots::from_slice(&stretch.slots[..term.slots()]);
        step_slot(term).into_iter().for_each(|slot| slots[slot] += steps.start as i64);
        let (mut cells, arguments) = (stretch.cells.iter().zip(placed.addresses(stretch.term)), &mut routes.spare);
        for (place, factor) in term.factors.iter().enumerate() {
            if let Some((&[at, stride], (table, ..))) = factor.has_cells().then(|| cells.next()).flatten() {
                let is_own = !placed.plan.tables[*table].is_shared;
                let at = at + steps.start as isize * stride - if is_own { self.lane as isize } else { 0 };
                routes.cells.extend(routes.index.first().map(|_| [at, stride, is_own.into()]));
                if factor.item_table().is_some() {
                    let inputs = placed.inputs as isize;
                    routes.items.push([
                        ((at - placed.first_item as isize) / inputs) as i32,
                        (stride / inputs) as i32,
                        place as i32,
                    ]);
                }
            }
            if !matches!(factor.holder, Holder::Item(_) | Holder::Mask) {
                arguments.clear();
                routes.parts.push((self.arguments(factor, &slots, stretch.symbol(factor), arguments), arguments.len()));
                // Only a route over dense arguments alone has more than one step.
                let slot = step_slot(term).filter(|_| steps.len() > 1);
                let stride = |index: usize| slot.map_or(0, |slot| factor.arguments[index].coefficient(slot) as i32);
                routes
                    .arguments
                    .extend(arguments.iter().enumerate().map(|(index, &value)| [value as i32, stride(index)]));
            }
        }
        let (known, summed) = slots.split_at(term.summed_slots().start);
        routes.slots.extend_from_slice(known);
        routes.slots.extend(stretch.solution.iter().map(|&symbol| i64::from(symbol)));
        routes.slots.extend_from_slice(summed);
        let route = Route::between(marks, routes.marks(), known.len(), stretch.term as u32, steps.len() as u32);
        routes.list.push(route);
    }
}

#[inline(always)]
fn best_step<R: Real>(cells: &[R], factors: &[[isize; 3]], lane: isize, steps: u32) -> (f64, u32) {
    let (mut most, mut found) = (f64::NEG_INFINITY, 0);
    if let [[a, a_stride, a_lane], [b, b_stride, b_lane]] = *factors {
        let (mut a, mut b) = (a + lane * a_lane, b + lane * b_lane);
        for step in 0..steps {
            let score = cells[a as usize].into() + cells[b as usize].into();
            found = std::hint::select_unpredictable(score > most, step, found);
            most = if score > most { score } else { most };
            (a, b) = (a + a_stride, b + b_stride);
        }
        return (most, found);
    }
    for step in 0..steps {
        let mut score = 0.0;
        for [at, stride, own] in factors {
            score += cells[(at + lane * own + step as isize * stride) as usize].into();
        }
        found = std::hint::select_unpredictable(score > most, step, found);
        most = if score > most { score } else { most };
    }
    (most, found)
}

/// The whole derivation, from its parts and its trail: for each step its term, its solution and its summed variables.
fn replay(recurrence: &Recurrence, keys: &Keys, sizes: &[i64], mut trail: &[u32], parts: &Derivation) -> Derivation {
    let (mut whole, mut parts) = (Derivation::with_capacity(parts.score(), trail.len() / 2), parts.parts());
    let (mut waiting, mut slots) = (std::collections::VecDeque::new(), sizes.to_vec());
    while let Some((&number, rest)) = trail.split_first() {
        let term: &Term = &recurrence.terms[number as usize];
        let clause = &recurrence.clauses[term.clause];
        let (solution, rest) = rest.split_at(if recurrence.is_joined { clause.body.len() + 2 } else { 0 });
        let (summed, rest) = rest.split_at(term.summed_slots().len());
        slots.truncate(sizes.len());
        slots.extend(waiting.drain(..term.head.arguments.len()));
        let children = term.factors.iter().filter(|factor| factor.item_table().is_some());
        whole.push_step(clause.rule, children.clone().count(), |arguments| {
            let symbol = solution.first().copied().unwrap_or(0);
            keys.arguments(term.head.predicate, slots[sizes.len()..].iter().copied(), symbol, arguments);
            term.head.predicate
        });
        slots.extend(summed.iter().map(|&value| i64::from(value as i32)));
        waiting.extend(children.flat_map(|child| &child.arguments).map(|argument| argument.value(&slots)));
        for part in parts
            .by_ref()
            .take(term.factors.iter().filter(|own| !matches!(own.holder, Holder::Item(_) | Holder::Mask)).count())
        {
            whole.push_part(|arguments| {
                arguments.extend_from_slice(part.arguments);
                part.predicate
            });
        }
        trail = rest;
    }
    whole
}
