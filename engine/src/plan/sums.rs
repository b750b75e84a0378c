//! A clause as a sum: for each value of the head's arguments, over the variables that they leave free.

use crate::program::{Atom, Clause, DomainKind, Linear, Loops, PredicateId, PredicateKind, Program, RuleId, feasible};
use crate::rewrite::{degrees, rank};
use std::ops::Range;

/// Its slots are the sizes, then the head's arguments, then the summed variables.
pub(super) struct Sum {
    pub rule: RuleId,
    pub head: PredicateId,
    pub head_slots: Range<usize>,
    /// The last is the innermost loop.
    pub summed_slots: Range<usize>,
    /// By slot.
    pub names: Vec<String>,
    pub body: Vec<Atom>,
    /// None follows from the others.
    pub guards: Vec<Linear>,
    pub degree: usize,
}

impl Sum {
    pub fn new(program: &Program, original: &Clause) -> Self {
        let (sizes, variables) = (program.sizes.len(), program.variable_slots(original));
        let mut clause = original.clone();
        let mut free: Vec<_> = variables.clone().collect();
        let mut names: Vec<_> = program.sizes.iter().map(|size| size.name.clone()).collect();
        // For now, the head's arguments take the slots after the variables.
        for (index, parameter) in program.predicate(clause.head.predicate).parameters.iter().enumerate() {
            let argument = &clause.head.arguments[index];
            let variable = argument.as_shifted_slot().filter(|&(slot, offset)| offset == 0 && free.contains(&slot));
            names.push(variable.map_or(&parameter.name, |(slot, _)| &clause.variables[slot - sizes].name).clone());
            let equation = argument - &Linear::slot(variables.end + index);
            match free.iter().find_map(|&slot| Some((slot, equation.solve(slot)?))) {
                Some((slot, value)) => {
                    clause.forms_mut().for_each(|form| *form = form.substitute(slot, &value));
                    free.retain(|&other| other != slot);
                }
                None => clause.guards.extend([-&equation, equation]),
            }
        }
        free.sort_by_key(|&slot| clause.variables[slot - sizes].kind == DomainKind::Position);
        names.extend(free.iter().map(|&slot| clause.variables[slot - sizes].name.clone()));
        let head_slots = sizes..sizes + clause.head.arguments.len();
        let renumber = |slot: usize| match free.iter().position(|&other| other == slot) {
            Some(index) => Linear::slot(head_slots.end + index),
            None if slot < sizes => Linear::slot(slot),
            None => Linear::slot(sizes + slot - variables.end),
        };
        clause.forms_mut().for_each(|form| *form = form.map_slots(renumber));
        Self {
            rule: clause.rule,
            head: clause.head.predicate,
            summed_slots: head_slots.end..head_slots.end + free.len(),
            head_slots,
            names,
            body: clause.body.into_iter().map(|operand| operand.atom).collect(),
            guards: without_redundancy(&clause.guards),
            degree: degrees(program, original).0,
        }
    }

    pub fn variable_slots(&self) -> Range<usize> {
        self.head_slots.start..self.summed_slots.end
    }

    /// Whether the atom's arguments tell the hyperedge.
    fn is_determined_by(&self, atom: &Atom) -> bool {
        let equalities = self.guards.iter().filter(|&guard| self.guards.contains(&-guard));
        let forms: Vec<_> = atom.arguments.iter().chain(equalities).cloned().collect();
        rank(&forms, &self.variable_slots()) == self.variable_slots().len()
    }
}

fn without_redundancy(guards: &[Linear]) -> Vec<Linear> {
    let mut guards = Loops::new(guards, &[]).entry;
    for index in (0..guards.len()).rev() {
        let guard = guards.remove(index);
        if feasible(&[&guards[..], &[(-&guard).offset(-1)]].concat()) {
            guards.insert(index, guard);
        }
    }
    guards
}

/// By predicate: whether it is a score under a sum, no part of which occurs in two hyperedges.
pub(super) fn read_once(program: &Program, sums: &[Sum]) -> Vec<bool> {
    let is_read_once = |score: PredicateId| {
        let uses = sums.iter().flat_map(|sum| sum.body.iter().map(move |atom| (sum, atom)));
        let uses: Vec<_> = uses.filter(|(_, atom)| atom.predicate == score).collect();
        uses.len() <= 64
            && uses.iter().any(|(sum, atom)| sum.summed_slots.clone().last().is_some_and(|slot| atom.mentions(slot)))
            && uses.iter().all(|(sum, atom)| sum.is_determined_by(atom))
            && (0..uses.len()).all(|index| uses[..index].iter().all(|&earlier| !may_meet(earlier, uses[index])))
    };
    program
        .predicates
        .iter()
        .map(|predicate| predicate.kind == PredicateKind::Score && is_read_once(predicate.id))
        .collect()
}

fn may_meet((first, first_atom): (&Sum, &Atom), (second, second_atom): (&Sum, &Atom)) -> bool {
    let variables = first.variable_slots();
    let apart = |form: &Linear| {
        form.map_slots(|slot| Linear::slot(if slot < variables.start { slot } else { slot + variables.len() }))
    };
    let mut guards: Vec<_> = first.guards.iter().cloned().chain(second.guards.iter().map(apart)).collect();
    for (first, second) in first_atom.arguments.iter().zip(&second_atom.arguments) {
        guards.extend([first - &apart(second), &apart(second) - first]);
    }
    feasible(&guards)
}
