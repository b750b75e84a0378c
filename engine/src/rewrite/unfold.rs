//! Unfolding: an item's clauses take its place wherever it is used, so that a better fold can appear.

use super::draft::{Draft, MOST_OPERANDS, MOST_VARIABLES, State};
use super::region::{atoms, tidied};
use super::restore::Change;
use crate::program::{Clause, Linear, PredicateId, PredicateKind};

/// Each use of an item becomes as many clauses as the item has.
const MOST_CLAUSES: usize = 24;

impl Draft {
    /// The draft without a free item.
    pub fn unfolded(&self, item: PredicateId) -> Option<Self> {
        let uses = |clause: &Clause| clause.body.iter().filter(|operand| operand.atom.predicate == item).count() as u32;
        let (definitions, mut users): (Vec<_>, Vec<_>) =
            self.clauses_with(item).cloned().partition(|clause| clause.head.predicate == item);
        let count = users.iter().map(|user| (definitions.len() as f64).powi(uses(user) as i32)).sum::<f64>();
        let mut operands = self.clauses_with(item).flat_map(atoms).map(|atom| self.program.predicate(atom.predicate));
        if count > MOST_CLAUSES as f64
            || definitions.iter().any(|definition| uses(definition) > 0)
            || operands.any(|operand| operand.kind == PredicateKind::Relation)
        {
            return None;
        }
        let mut draft = self.clone();
        draft.take_clauses_with(item);
        users.reverse();
        while let Some(user) = users.pop() {
            let Some(at) = user.body.iter().position(|operand| operand.atom.predicate == item) else {
                draft.program.clauses.push(user);
                continue;
            };
            for definition in definitions.iter().rev() {
                if let Some(clause) = tidied(&draft.program, draft.joined(&user, at, definition)) {
                    users.push(draft.record(clause, &user, at, definition)?);
                }
            }
        }
        Some(draft)
    }

    /// The user with the definition's body in place of its operand `at`, which moves to the end.
    fn joined(&self, user: &Clause, at: usize, definition: &Clause) -> Clause {
        let (mut clause, mut definition) = (user.clone(), definition.clone());
        let apart =
            |(slot, factor)| (if slot < self.program.sizes.len() { slot } else { slot + user.variables.len() }, factor);
        definition.forms_mut().for_each(|form| *form = Linear::from_terms(form.terms().map(apart), form.constant));
        for (used, defined) in user.body[at].atom.arguments.iter().zip(&definition.head.arguments) {
            clause.guards.extend([used - defined, defined - used]);
        }
        clause.variables.extend(definition.variables);
        clause.guards.extend(definition.guards);
        clause.body.splice(at..=at, definition.body);
        clause.body.push(user.body[at].clone());
        clause
    }

    /// Drops the last operand, and notes how to get it back. `None` if a step of the clause would not tell it.
    fn record(&mut self, mut clause: Clause, user: &Clause, at: usize, definition: &Clause) -> Option<Clause> {
        let (item, sizes) = (clause.body.pop()?.atom, self.program.sizes.len());
        let is_shown = |predicate| !self.program.predicate(predicate).optional;
        let shown: Vec<_> =
            atoms(&clause).filter(|atom| is_shown(atom.predicate)).flat_map(|atom| &atom.arguments).collect();
        let value = |slot: usize| match slot.checked_sub(sizes) {
            None => Some(Linear::slot(slot)),
            Some(_) => shown.iter().zip(sizes..).find_map(|(form, place)| {
                form.as_shifted_slot()
                    .filter(|shifted| shifted.0 == slot)
                    .map(|_| Linear::slot(place).offset(-form.constant))
            }),
        };
        let values: Vec<_> = (0..sizes + clause.variables.len()).map(value).collect::<Option<_>>()?;
        if clause.variables.len() > MOST_VARIABLES || clause.body.len() > MOST_OPERANDS {
            return None;
        }
        let origin = self.origin(user);
        clause.rule =
            self.label(origin.rule, if origin.state == State::Hidden { State::Hidden } else { State::Changed });
        self.changes.push(Change::Unfold {
            rule: clause.rule,
            user: user.rule,
            definition: definition.rule,
            operands: at..at + definition.body.len(),
            item: item.predicate,
            arguments: item.arguments.iter().map(|form| form.map_slots(|slot| values[slot].clone())).collect(),
        });
        Some(clause)
    }
}
