//! Which variables are known, where their values lie, and the guards that this settles.

use super::{Compiler, slots_of};
use crate::join::code::{Block, Form, Register, Simple};
use crate::program::{Atom, Linear, feasible};
use std::cmp::Reverse;

/// A proof that a guard follows from others takes an elimination, which is not worth it past these sizes.
const MOST_CLAUSES_PROVED: usize = 256;
const MOST_VARIABLES_PROVED: usize = 16;

/// The block for arguments that lie in order from `start` on.
pub(super) fn in_place(atom: &Atom, start: Register) -> Block {
    Block { predicate: atom.predicate, start, arity: atom.arguments.len() as u8, sources: Box::default() }
}

impl<'a> Compiler<'a> {
    pub(super) fn unknowns(&self, form: &Linear) -> Vec<usize> {
        slots_of([form]).filter(|&slot| self.values[slot].is_none()).collect()
    }

    pub(super) fn is_known(&self, form: &Linear) -> bool {
        slots_of([form]).all(|slot| self.values[slot].is_some())
    }

    /// The form over registers, with unknown slots left out.
    pub(super) fn known_part(&self, form: &Linear) -> Linear {
        form.map_slots(|slot| self.values[slot].clone().unwrap_or_default())
    }

    pub(super) fn register_of(&mut self, form: &Linear) -> Register {
        let value = self.known_part(form);
        if let Some((register, 0)) = value.as_shifted_slot() {
            return register as Register;
        }
        if let Some(&(_, register)) = self.computed.iter().find(|(other, _)| *other == value) {
            return register;
        }
        let register = self.allocate(1);
        self.emit(Simple::Set(register, Form::new(&value)));
        self.computed.push((value, register));
        register
    }

    pub(super) fn gather(&mut self, atom: &Atom) -> Block {
        let sources: Box<[Register]> = atom.arguments.iter().map(|argument| self.register_of(argument)).collect();
        if sources.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            return in_place(atom, sources.first().copied().unwrap_or(0));
        }
        let start = self.allocate(sources.len());
        Block { sources, ..in_place(atom, start) }
    }

    /// Registers into which these forms' values will be read. Each becomes an equation.
    pub(super) fn receive(&mut self, forms: impl IntoIterator<Item = &'a Linear>) -> Register {
        let start = self.registers as Register;
        for form in forms {
            let register = self.allocate(1);
            self.equations.push((form, register));
            self.facts.push(form.clone());
        }
        start
    }

    /// Solves the equations that can be solved, and checks all that can be checked.
    pub(super) fn settle(&mut self) {
        let solvable = |this: &Self, form: &Linear| match this.unknowns(form)[..] {
            [] => true,
            [slot] => form.coefficient(slot).abs() == 1,
            _ => false,
        };
        // Plain variables go first, so that each is read straight from a register.
        while let Some((at, _)) = (self.equations.iter().enumerate())
            .filter(|(_, (form, _))| solvable(self, form))
            .min_by_key(|(_, (form, _))| (form.terms().count(), form.constant != 0))
        {
            let (form, register) = self.equations.remove(at);
            let rest = &Linear::slot(register.into()) - &self.known_part(form);
            match self.unknowns(form).first() {
                Some(&slot) => self.values[slot] = Some(&rest * form.coefficient(slot)),
                None => self.emit(Simple::Zero(Form::new(&rest))),
            }
        }
        self.check_guards();
    }

    pub(super) fn take_known_guards(&mut self) -> Vec<&'a Linear> {
        let (known, waiting) = self.guards.iter().partition(|guard| self.is_known(guard));
        self.guards = waiting;
        known
    }

    /// Checks the guards that are known by now, but for those that follow from the others.
    fn check_guards(&mut self) {
        let (mut ready, mut checked) = (self.take_known_guards(), Vec::new());
        while let Some(guard) = ready.pop() {
            if !self.follows(guard, &ready) {
                self.facts.push(guard.clone());
                checked.push(guard);
            }
        }
        // Those that compare variables fail far more often than the ranges of single ones.
        let sizes = self.program.sizes.len();
        checked.sort_by_key(|&guard| Reverse(slots_of([guard]).filter(|&slot| slot >= sizes).count()));
        for guard in checked {
            self.emit(Simple::AtLeastZero(Form::new(&self.known_part(guard))));
        }
    }

    fn follows(&self, guard: &Linear, others: &[&Linear]) -> bool {
        // Until its equation is solved, what is known of an argument says nothing of its variables.
        if !self.equations.is_empty() {
            return false;
        }
        if self.facts.iter().any(|fact| fact.is_parallel(guard) && fact.constant <= guard.constant) {
            return true;
        }
        let system = self.facts.iter().chain(others.iter().copied()).cloned().chain([(-guard).offset(-1)]);
        self.program.clauses.len() <= MOST_CLAUSES_PROVED
            && self.clause.variables.len() <= MOST_VARIABLES_PROVED
            && !feasible(&Vec::from_iter(system))
    }
}
