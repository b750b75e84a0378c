//! Calls of functions, which run one way, and of constructors, which build a term or take it apart.

use super::values::in_place;
use super::{Compiler, slots_of};
use crate::join::code::{Form, Simple};
use crate::program::{Call, Linear, PredicateKind};

impl Compiler<'_> {
    pub(super) fn is_constructor(&self, call: usize) -> bool {
        self.program.predicate(self.clause.calls[call].function.predicate).kind == PredicateKind::Constructor
    }

    /// The functions whose values an operand or the head's step needs. No term is built for a look-up's sake, since an
    /// index knows the fields.
    pub(super) fn urgent_calls(&self) -> Vec<usize> {
        let (clause, sizes) = (self.clause, self.program.sizes.len());
        let operands = clause.body.iter().flat_map(|operand| &operand.atom.arguments);
        let (mut needed, mut urgent) = (Vec::from_iter(slots_of(operands.chain(self.step()))), Vec::new());
        while let Some(call) = (0..clause.calls.len()).find(|call| {
            !urgent.contains(call)
                && slots_of([&clause.calls[*call].result]).any(|at| at >= sizes && needed.contains(&at))
        }) {
            urgent.push(call);
            needed.extend(slots_of(&clause.calls[call].function.arguments));
        }
        urgent.retain(|&call| !self.is_constructor(call));
        urgent
    }

    /// Takes apart a term that is known, or else makes the first wanted call whose arguments are known.
    pub(super) fn call_one(&mut self, wanted: impl Fn(usize) -> bool) -> bool {
        let calls = &self.clause.calls;
        let can_unpack = |&at: &usize| self.is_constructor(at) && self.is_known(&calls[at].result);
        let is_ready = |&at: &usize| wanted(at) && calls[at].function.arguments.iter().all(|form| self.is_known(form));
        let unpacked = self.calls.iter().position(can_unpack);
        let Some(place) = unpacked.or_else(|| self.calls.iter().position(is_ready)) else { return false };
        let call = self.calls.remove(place);
        let Call { function, result } = &calls[call];
        if unpacked.is_some() {
            let term = self.register_of(result);
            let fields = in_place(function, self.receive(&function.arguments));
            self.emit(Simple::Unpack { term, fields });
            return true;
        }
        let (block, register) = (self.gather(function), self.receive([result]));
        if self.is_constructor(call) {
            self.emit(Simple::Build { fields: block, term: register });
            return true;
        }
        let bounds = self.program.predicate(function.predicate).result().and_then(|domain| domain.bounds.as_ref());
        self.facts.extend(bounds.into_iter().flat_map(|(least, greatest)| [result - least, greatest - result]));
        let bounds = bounds.map(|(least, greatest)| Box::new([Form::new(least), Form::new(greatest)]));
        self.emit(Simple::Call { function: block, result: register, bounds });
        true
    }

    /// A variable to enumerate, because no operand is left to give it a value, and no chain of calls will.
    pub(super) fn free_slot(&self) -> Option<usize> {
        let mut known: Vec<bool> = self.values.iter().map(Option::is_some).collect();
        let (mut pending, calls) = (self.calls.clone(), &self.clause.calls);
        let mut equations: Vec<&Linear> = self.equations.iter().map(|equation| equation.0).collect();
        loop {
            let solved = equations.iter().find_map(|form| {
                let mut unknown = form.terms().filter(|term| !known[term.0]);
                unknown.next().filter(|term| term.1.abs() == 1 && unknown.next().is_none())
            });
            if let Some((slot, _)) = solved {
                known[slot] = true;
                continue;
            }
            let is_ready = |&at: &usize| {
                slots_of(&calls[at].function.arguments).all(|slot| known[slot])
                    || (self.is_constructor(at) && slots_of([&calls[at].result]).all(|slot| known[slot]))
            };
            let Some(place) = pending.iter().position(is_ready) else { break };
            let call = &calls[pending.remove(place)];
            equations.extend(call.function.arguments.iter().chain([&call.result]));
        }
        let is_open =
            |&slot: &usize| !known[slot] && self.clause.variables[slot - self.program.sizes.len()].kind.is_bounded();
        let is_returned = |&slot: &usize| pending.iter().any(|&at| calls[at].result.coefficient(slot) != 0);
        (0..known.len()).filter(is_open).min_by_key(is_returned)
    }
}
