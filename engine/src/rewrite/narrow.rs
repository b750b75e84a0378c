//! Invariants: where an equation holds among the arguments of every derivable item, one of them needs no axis.
//!
//! The equations are found as in Karr (1976), by running the rules on affine spaces.

use super::draft::Draft;
use super::region::{Region, at_atom};
use super::restore::Change;
use crate::program::{Clause, Linear, Loops, PredicateId, Program};

/// Independent forms that are zero, over the sizes and an item's axes. `None` for an item with no derivation so far.
type Space = Option<Vec<Linear>>;

impl Draft {
    pub fn narrow_all(&mut self) {
        let (mut spaces, sizes) = (spaces(&self.program), self.program.sizes.len());
        for item in self.free_items() {
            let mut equations = spaces[item.index()].take().unwrap_or_default();
            // An axis with one value costs nothing, and the author's own is left alone.
            let fewest = if self.hidden(item).is_some() { 1 } else { 2 };
            loop {
                let useful =
                    equations.iter().filter(|form| form.terms().filter(|term| term.0 >= sizes).count() >= fewest);
                let solutions = useful.flat_map(|form| form.terms().filter_map(|(at, _)| Some((at, form.solve(at)?))));
                let Some((slot, value)) = solutions.filter(|found| found.0 >= sizes).max_by_key(|found| found.0) else {
                    break;
                };
                self.drop_axis(item, slot - sizes, &value);
                let close_gap = |other: usize| Linear::slot(other - usize::from(other > slot));
                equations.iter_mut().for_each(|form| *form = form.substitute(slot, &value).map_slots(close_gap));
            }
        }
    }

    fn drop_axis(&mut self, item: PredicateId, axis: usize, value: &Linear) {
        let sizes = self.program.sizes.len();
        self.program.predicates[item.index()].parameters.remove(axis);
        for mut clause in self.take_clauses_with(item) {
            let atoms = clause.body.iter_mut().map(|operand| &mut operand.atom).chain([&mut clause.head]);
            for atom in atoms.filter(|atom| atom.predicate == item) {
                let equation = &at_atom(value, atom, sizes) - &atom.arguments.remove(axis);
                clause.guards.extend([-&equation, equation]);
            }
            self.add_changed(clause);
        }
        self.changes.push(Change::Narrow { item, axis, value: value.clone() });
    }
}

/// By predicate.
fn spaces(program: &Program) -> Vec<Space> {
    let mut spaces: Vec<Space> = vec![None; program.predicates.len()];
    let mut growing = true;
    while std::mem::take(&mut growing) {
        for clause in &program.clauses {
            let head = clause.head.predicate.index();
            if spaces[head].as_ref().is_some_and(Vec::is_empty) {
                continue;
            }
            let Some(new) = head_space(program, clause, &spaces) else { continue };
            let slots = program.sizes.len() + clause.head.arguments.len();
            let joined = spaces[head].as_ref().map(|old| join(old, &new, slots)).unwrap_or(new);
            if spaces[head].as_ref().is_none_or(|old| joined.len() < old.len()) {
                (spaces[head], growing) = (Some(joined), true);
            }
        }
    }
    spaces
}

fn head_space(program: &Program, clause: &Clause, spaces: &[Space]) -> Space {
    let variables = program.variable_slots(clause);
    let mut equations = Region::new(&clause.guards, variables.end)?.equations(variables.end);
    for atom in clause.body.iter().map(|operand| &operand.atom).filter(|atom| program.is_item(atom.predicate)) {
        equations
            .extend(spaces[atom.predicate.index()].as_ref()?.iter().map(|form| at_atom(form, atom, variables.start)));
    }
    equations.extend(clause.head.arguments.iter().zip(variables.end..).map(|(form, slot)| form - &Linear::slot(slot)));
    let left = eliminate(equations, variables.clone());
    let close_gap = |slot: usize| Linear::slot(if slot < variables.start { slot } else { slot - variables.len() });
    let is_possible = left.iter().all(|form| form.as_constant().is_none());
    is_possible.then(|| left.iter().map(|form| form.map_slots(close_gap)).collect())
}

/// The equations that hold in both spaces: a point is `y + z`, with `y` in the first scaled by `share`, and `z` in the
/// second scaled by `1 - share`.
fn join(first: &[Linear], second: &[Linear], slots: usize) -> Vec<Linear> {
    let share = 2 * slots;
    let scaled = |form: &Linear| {
        Linear::from_terms(form.terms().map(|(slot, factor)| (slots + slot, factor)).chain([(share, form.constant)]), 0)
    };
    let equations = first.iter().map(scaled).chain(second.iter().map(|form| form - &scaled(form)));
    eliminate(equations.collect(), slots..share + 1)
}

/// Independent equations that follow from these, and do not have the slots. One whose numbers grow is given up.
fn eliminate(mut equations: Vec<Linear>, slots: std::ops::Range<usize>) -> Vec<Linear> {
    let mut independent = Vec::new();
    equations.retain(is_small);
    while !equations.is_empty() {
        let has = |slot: usize| equations.iter().position(|form| form.coefficient(slot) != 0).map(|at| (at, slot));
        let any = || equations.iter().enumerate().find_map(|(at, form)| Some((at, form.terms().last()?.0)));
        let Some((at, slot)) = slots.clone().find_map(has).or_else(any) else { break };
        let pivot = equations.swap_remove(at);
        for form in equations.iter_mut().filter(|form| form.coefficient(slot) != 0) {
            *form = lowest_terms(&(&*form * pivot.coefficient(slot)) - &(&pivot * form.coefficient(slot)));
        }
        equations.retain(is_small);
        independent.extend(Some(pivot).filter(|_| !slots.contains(&slot)));
    }
    independent.extend(equations.into_iter().find(|form| form.constant != 0));
    independent
}

fn is_small(form: &Linear) -> bool {
    form.terms().map(|term| term.1).chain([form.constant]).all(|number| number.unsigned_abs() < 1 << 16)
}

/// Dividing a guard rounds its constant, which leaves an equation as it is only if both its halves agree.
fn lowest_terms(form: Linear) -> Linear {
    match &Loops::new(&[form.clone(), -&form], &[]).entry[..] {
        [half, other] if *half == -other => half.clone(),
        _ => form,
    }
}
