//! Side conditions: solutions that differ only in existential variables make one hyperedge.

use super::{Compiler, slots_of};
use crate::join::code::{Part, Register, Simple};
use crate::program::{Atom, Call, Linear, Operand, PredicateKind};

impl Compiler<'_> {
    /// Of the side conditions that differ only in what the rest of the join never reads, the first is enough.
    pub(super) fn skip_repeats(&mut self) {
        let clause = self.clause;
        let operands = self.operands.iter().flat_map(|&operand| &clause.body[operand].atom.arguments);
        let calls = clause.calls.iter().flat_map(|call| call.function.arguments.iter().chain([&call.result]));
        let checks = self.guards.iter().copied().chain(self.equations.iter().map(|equation| equation.0));
        let read: Vec<_> = slots_of(operands.chain(calls).chain(checks).chain(&clause.head.arguments)).collect();
        let bound = self.program.variable_slots(clause).filter(|&slot| self.values[slot].is_some());
        let (live, dead): (Vec<_>, Vec<_>) = bound.partition(|slot| read.contains(slot));
        if !dead.is_empty() {
            let mut key: Vec<_> = live.into_iter().map(|slot| self.register_of(&Linear::slot(slot))).collect();
            key.extend(self.equations.iter().map(|equation| equation.1));
            self.emit(Simple::Once(key));
        }
    }

    /// The registers that tell apart the hyperedges of one rule and head, whichever of the rule's clauses they fit;
    /// `None` if no two solutions make the same one.
    pub(super) fn identity(&mut self, tails: &[Register], parts: &[Part]) -> Option<Vec<Register>> {
        let (clause, rule) = (self.clause, &self.program.rules[self.clause.rule.index()]);
        let sizes = self.program.sizes.len();
        let shown: Vec<_> = slots_of(self.shown(&rule.head, &rule.body, &rule.calls)).collect();
        let has_existential = (sizes..sizes + rule.variables.len()).any(|slot| !shown.contains(&slot));
        // A beam that does not merge can hold one side condition twice.
        if !rule.body.iter().any(|operand| operand.given) || (self.is_exhaustive() && !has_existential) {
            return None;
        }
        let forms = self.shown(&clause.head, &clause.body, &clause.calls);
        // An argument such as `i + j` does not tell its variables apart.
        let is_alone = |slot: usize| forms.iter().any(|&form| slots_of([form]).filter(|&at| at >= sizes).eq([slot]));
        let hidden = slots_of(forms.iter().copied()).filter(|&slot| slot >= sizes && !is_alone(slot)).map(Linear::slot);
        let functions = (0..clause.calls.len()).filter(|&call| !self.is_constructor(call));
        let arguments = functions.flat_map(|call| clause.calls[call].function.arguments.iter().cloned());
        let computed: Vec<Linear> = arguments.chain(hidden).collect();
        let of_parts = parts.iter().flat_map(|part| part.block.range()).map(|register| register as Register);
        Some(tails.iter().copied().chain(of_parts).chain(computed.iter().map(|form| self.register_of(form))).collect())
    }

    /// The forms whose values a hyperedge shows: all but those of side conditions, and of the terms that only they hold.
    fn shown<'f>(&self, head: &'f Atom, body: &'f [Operand], calls: &'f [Call]) -> Vec<&'f Linear> {
        let weighted = body.iter().filter(|operand| !operand.given).flat_map(|operand| &operand.atom.arguments);
        let (mut forms, mut calls) = (Vec::from_iter(head.arguments.iter().chain(weighted)), Vec::from_iter(calls));
        let is_function = |call: &Call| self.program.predicate(call.function.predicate).kind == PredicateKind::Function;
        while let Some(place) = calls.iter().position(|call| is_function(call) || forms.contains(&&call.result)) {
            let call = calls.remove(place);
            forms.extend(call.function.arguments.iter().chain([&call.result]));
        }
        forms
    }
}
