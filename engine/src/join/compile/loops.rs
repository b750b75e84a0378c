//! The loops of a join: over the facts that match an operand, or over the values of a variable.

use super::Compiler;
use crate::join::code::{Form, Instruction, Lookup};
use crate::join::index::View;
use crate::program::{Atom, Level, Linear, Loops, PredicateKind, feasible};

/// An operand's arguments, followed by the fields of the terms that it matches.
struct Pattern<'a> {
    columns: Vec<&'a Linear>,
    /// A place in `columns`, and the call of a constructor that it must match.
    unpacked: Vec<(usize, usize)>,
}

impl<'a> Compiler<'a> {
    fn pattern(&self, atom: &'a Atom) -> Pattern<'a> {
        let mut pattern = Pattern { columns: atom.arguments.iter().collect(), unpacked: Vec::new() };
        let mut column = 0;
        while let Some(&form) = pattern.columns.get(column) {
            let is_unused = |call: usize| pattern.unpacked.iter().all(|used| used.1 != call);
            let matches = |&call: &usize| self.is_constructor(call) && self.clause.calls[call].result == *form;
            if let Some(call) = self.calls.iter().copied().filter(matches).find(|&call| is_unused(call)) {
                pattern.unpacked.push((column, call));
                pattern.columns.extend(&self.clause.calls[call].function.arguments);
            }
            column += 1;
        }
        pattern
    }

    pub(super) fn next_operand(&self) -> Option<usize> {
        self.operands.iter().copied().filter(|&at| self.kind(at) != PredicateKind::Score).min_by_key(|&operand| {
            let Pattern { columns, unpacked } = self.pattern(&self.clause.body[operand].atom);
            let unknown = columns.iter().filter(|form| !self.is_known(form)).count();
            let is_unconstrained = unknown > 0 && unknown == columns.len();
            // A relation's size is fixed, where the number of items grows with the input.
            (is_unconstrained, unknown.saturating_sub(unpacked.len()), self.kind(operand) == PredicateKind::Item)
        })
    }

    pub(super) fn receive_trigger(&mut self, operand: usize) {
        self.receive_row(operand, &Vec::from_iter(&self.clause.body[operand].atom.arguments));
    }

    fn receive_row(&mut self, operand: usize, columns: &[&'a Linear]) {
        self.rows[operand] = Some(self.allocate(1));
        self.receive(columns.iter().copied());
        let predicate = self.program.predicate(self.clause.body[operand].atom.predicate);
        for (&argument, parameter) in columns.iter().zip(&predicate.parameters) {
            let Some((least, greatest)) = &parameter.domain.bounds else { continue };
            // An input's tuples are checked against the upper ends alone.
            self.facts.push(greatest - argument);
            self.facts.extend((predicate.kind == PredicateKind::Item).then(|| argument - least));
        }
    }

    pub(super) fn look_up(&mut self, operand: usize, views: &mut Vec<View>) {
        let (clause, atom) = (self.clause, &self.clause.body[operand].atom);
        let Pattern { columns, unpacked } = self.pattern(atom);
        self.operands.retain(|&other| other != operand);
        self.calls.retain(|&call| unpacked.iter().all(|used| used.1 != call));
        let known: Vec<usize> = (0..columns.len()).filter(|&column| self.is_known(columns[column])).collect();
        let key = known.iter().map(|&column| self.register_of(columns[column])).collect();
        // A row starts with the number of its fact.
        let view = View {
            predicate: atom.predicate,
            unpacked: unpacked
                .iter()
                .map(|&(column, call)| (1 + column, clause.calls[call].function.predicate))
                .collect(),
            key: known.iter().map(|column| 1 + column).collect(),
            width: 1 + columns.len(),
        };
        let view = views.iter().position(|other| *other == view).unwrap_or_else(|| {
            views.push(view);
            views.len() - 1
        });
        let twin = self.trigger.filter(|&at| operand < at && clause.body[at].atom.predicate == atom.predicate);
        let (skip, into) = (twin.and_then(|at| self.rows[at]), self.registers as u16);
        // Among equal scores, a beam prefers the latest predictor.
        let newest_first = !self.is_exhaustive() && self.kind(operand) == PredicateKind::Item;
        self.code.push(Instruction::Lookup(Lookup { view, key, into, skip, newest_first }));
        self.receive_row(operand, &columns);
        // The look-up itself compares the key's columns.
        self.equations.retain(|&(_, register)| !known.iter().any(|&column| register == into + 1 + column as u16));
    }

    /// A variable that an equation fixes, by a division.
    pub(super) fn pinned_slot(&self) -> Option<usize> {
        let stated = self.guards.iter().copied().filter(|&guard| self.guards.contains(&&-guard));
        let equations = stated.chain(self.equations.iter().map(|equation| equation.0));
        equations.map(|equation| self.unknowns(equation)).find(|unknown| unknown.len() == 1).map(|unknown| unknown[0])
    }

    pub(super) fn enumerate(&mut self, slot: usize) {
        // Unknown slots are numbered on from the registers, and all but this one are eliminated.
        let past = self.registers;
        let placed =
            |form: &Linear| form.map_slots(|at| self.values[at].clone().unwrap_or_else(|| Linear::slot(past + at)));
        let mut guards: Vec<Linear> = self.clause.guards.iter().filter(|it| !self.is_known(it)).map(placed).collect();
        for &(form, register) in &self.equations {
            let difference = &placed(form) - &Linear::slot(register.into());
            guards.extend([-&difference, difference]);
        }
        let others = (0..self.values.len()).filter(|&other| other != slot && self.values[other].is_none());
        let order: Vec<usize> = [slot].into_iter().chain(others).map(|at| past + at).collect();
        let Level { guards, .. } = Loops::new(&guards, &order).levels.swap_remove(0);
        let bounds = guards.iter().map(|(factor, rest)| (*factor, Form::new(rest))).collect();
        let may_be_negative = feasible(&[&self.clause.guards[..], &[Linear::from_terms([(slot, -1)], -1)]].concat());
        let (into, bias) = (self.allocate(1), if may_be_negative { 1 << 31 } else { 0 });
        self.code.push(Instruction::Values { into, bias, bounds });
        self.values[slot] = Some(Linear::slot(into.into()).offset(-bias));
        // The loop's bounds enforce these.
        let enforced = self.take_known_guards();
        self.facts.extend(enforced.into_iter().cloned());
    }
}
