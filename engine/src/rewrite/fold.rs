//! Folding: some of a clause's variables are summed out in a hidden item. This is the hook trick.

use super::cost::{atom_mask, bits, form_mask};
use super::draft::{Draft, Hidden, State, plain, unused_name};
use super::order::{Fold, with_hidden};
use super::region::{Region, atoms, projected};
use super::restore::Change;
use crate::program::{Atom, Clause, DomainKind, Linear, Operand, Parameter};

/// A clause in two, both with its variables. `inner` derives the draft's next hidden item, and `outer` uses it.
///
/// Each guard is in one of them, and whatever else they have follows from the guards. So a point of the clause is
/// exactly a point of `outer` with a point of `inner`.
pub(super) struct Cut {
    pub fold: Fold,
    pub parameters: Vec<Parameter>,
    pub inner: Clause,
    pub outer: Clause,
}

impl Draft {
    /// Folds every clause in its cheapest order.
    pub fn fold_all(&mut self, sizes: &[i64]) {
        for mut clause in std::mem::take(&mut self.program.clauses) {
            let before = self.changes.len();
            for fold in self.cheapest_order(&clause, sizes).folds {
                let Some(cut) = self.cut(&clause, fold) else { break };
                self.changes.push(Change::Fold { rule: clause.rule, taken: bits(fold.taken).collect() });
                clause = self.hide_inner(cut);
            }
            if self.changes.len() == before { self.program.clauses.push(clause) } else { self.add_changed(clause) }
        }
    }

    /// `None` if a variable that both sides need is no argument, and so has no type.
    pub fn cut(&self, clause: &Clause, fold: Fold) -> Option<Cut> {
        let variables = self.program.variable_slots(clause);
        let sizes = variables.start;
        let body: Vec<_> = bits(fold.taken).map(|at| clause.body[at].clone()).collect();
        let guards = clause.guards.iter().map(|guard| form_mask(guard, sizes)).filter(|mask| mask & fold.summed != 0);
        let inside = body.iter().map(|operand| atom_mask(&operand.atom, sizes)).chain(guards).fold(0, |a, b| a | b);
        let without = |mask: u32| {
            let slots: Vec<_> = variables.clone().filter(|slot| mask >> (slot - sizes) & 1 == 1).collect();
            projected(&clause.guards, &slots, variables.end)
        };

        let (arguments, parameters) = self.signature(clause, &body, inside & !fold.summed)?;
        let head = Atom { predicate: self.next_item(), arguments };
        let rest = with_hidden(&clause.body, fold.taken, Operand { atom: head.clone(), given: false });
        let inner = Clause { head, body, guards: without(!inside)?, ..clause.clone() };
        let outer = Clause { body: rest, guards: without(fold.summed)?, ..clause.clone() };
        Some(Cut { fold, parameters, inner, outer })
    }

    /// A hidden item's arguments and parameters: members first, and then each range's positions from left to right.
    fn signature(&self, clause: &Clause, body: &[Operand], kept: u32) -> Option<(Vec<Linear>, Vec<Parameter>)> {
        let variables = self.program.variable_slots(clause);
        let typed = body.iter().map(|operand| &operand.atom).chain(atoms(clause));
        let typed =
            typed.flat_map(|atom| atom.arguments.iter().zip(&self.program.predicate(atom.predicate).parameters));
        let (mut signature, mut names) = (Vec::new(), Vec::new());
        for (variable, slot) in bits(kept).map(|variable| (variable, variables.start + variable)) {
            let own = typed.clone().filter(|(form, _)| form.as_shifted_slot().is_some_and(|shifted| shifted.0 == slot));
            let (form, Parameter { domain, .. }) = own.min_by_key(|(form, _)| form.constant != 0)?;
            let name = unused_name(plain(&clause.variables[variable]), &mut names);
            signature.push((form.clone(), Parameter { name, domain: domain.clone() }));
        }
        let region = Region::new(&clause.guards, variables.end)?;
        signature.sort_by_cached_key(|(form, Parameter { domain, .. })| {
            let size = domain.bounds.as_ref().and_then(|(_, last)| last.terms().next()).map(|term| term.0);
            let is_before = |&other: &usize| region.most(&(&Linear::slot(other) - form)).is_some_and(|most| most <= 0);
            (domain.kind == DomainKind::Position).then(|| (size, variables.clone().filter(is_before).count()))
        });
        Some(signature.into_iter().unzip())
    }

    /// Declares the hidden item and adds its clause. Returns the outer clause.
    pub fn hide_inner(&mut self, Cut { parameters, mut inner, outer, .. }: Cut) -> Clause {
        self.hide(String::new(), parameters, Hidden { meaning: None });
        inner.rule = self.label(self.origin(&outer).rule, State::Hidden);
        self.add(inner);
        outer
    }
}
