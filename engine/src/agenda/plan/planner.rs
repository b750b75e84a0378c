//! Orders one join: the most constrained operand next, and every check as soon as its variables are known.

use super::{Bind, Binding, Join, Key, Lookup, Plan, Step, Trigger};
use crate::PredicateKind;
use crate::agenda::form::{Form, Pattern};
use crate::program::{Atom, Call, Clause, Linear, Loops, Operand, Program};

pub(super) struct Planner<'a> {
    plan: &'a mut Plan,
    program: &'a Program,
    index: usize,
    clause: &'a Clause,
    trigger: Option<usize>,
    /// By slot. Slots past the clause's own hold arguments that could not be solved for a variable.
    known: Vec<bool>,
    /// What is still to be matched or checked.
    operands: Vec<usize>,
    guards: Vec<Linear>,
    steps: Vec<Step>,
}

impl<'a> Planner<'a> {
    pub fn new(plan: &'a mut Plan, program: &'a Program, index: usize) -> Self {
        let clause = &program.clauses[index];
        let known = (0..program.variable_slots(clause).end).map(|slot| slot < program.sizes.len()).collect();
        let (operands, guards) = ((0..clause.body.len()).collect(), clause.guards.clone());
        Self { plan, program, index, clause, trigger: None, known, operands, guards, steps: Vec::new() }
    }

    pub fn triggered_by(mut self, operand: usize, tag: u32) -> Trigger {
        self.trigger = Some(operand);
        self.operands.retain(|&other| other != operand);
        let binding = self.bind(self.clause.body[operand].atom.arguments.iter().enumerate().collect());
        if self.clause.body[operand].given {
            self.skip_repeats(tag);
        }
        Trigger { operand, binding, join: self.finish() }
    }

    pub fn finish(mut self) -> Join {
        let mut calls = self.clause.calls.as_slice();
        loop {
            self.check_known();
            if let Some(slot) = self.pinned_slot() {
                self.enumerate(slot);
            } else if let Some(operand) = self.next_operand() {
                self.look_up(operand);
            } else if let Some(slot) = self.free_slot(calls) {
                self.enumerate(slot);
            } else if let Some((call, later)) = calls.split_first() {
                let result = self.bind(vec![(0, &call.result)]);
                self.steps.push(Step::Call { function: Pattern::new(&call.function), result });
                calls = later;
            } else {
                break;
            }
        }
        self.merge_witnesses();
        self.plan.slots = self.plan.slots.max(self.known.len());
        Join { clause: self.index, steps: self.steps }
    }

    fn unknown(&self, form: &Linear) -> Vec<usize> {
        slots_of([form]).filter(|&slot| !self.known[slot]).collect()
    }

    fn unknown_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.known.len()).filter(|&slot| !self.known[slot])
    }

    fn is_score(&self, operand: usize) -> bool {
        self.program.predicate(self.clause.body[operand].atom.predicate).kind == PredicateKind::Score
    }

    fn take_known_guards(&mut self) -> Vec<Linear> {
        let known = &self.known;
        let mut guards: Vec<_> =
            self.guards.extract_if(.., |guard| slots_of([&*guard]).all(|slot| known[slot])).collect();
        // Those that compare variables fail far more often than the ranges of single ones.
        let sizes = self.program.sizes.len();
        guards.sort_by_key(|guard| std::cmp::Reverse(slots_of([guard]).filter(|&slot| slot >= sizes).count()));
        guards
    }

    fn check_known(&mut self) {
        let guards = self.take_known_guards();
        if !guards.is_empty() {
            self.steps.push(Step::Guards(Form::all(&guards)));
        }
        for operand in self.operands.clone() {
            let atom = &self.clause.body[operand].atom;
            if self.is_score(operand) && slots_of(&atom.arguments).all(|slot| self.known[slot]) {
                self.operands.retain(|&other| other != operand);
                self.steps.push(Step::Allowed(Pattern::new(atom)));
            }
        }
    }

    /// A variable that an equation fixes.
    fn pinned_slot(&self) -> Option<usize> {
        let equations = self.guards.iter().filter(|&guard| self.guards.contains(&-guard));
        equations.map(|equation| self.unknown(equation)).find(|unknown| unknown.len() == 1).map(|unknown| unknown[0])
    }

    /// A variable that no operand binds and no call returns, or one that the next call needs.
    fn free_slot(&self, calls: &[Call]) -> Option<usize> {
        let is_returned = |slot: usize| calls.iter().any(|call| call.result.coefficient(slot) != 0);
        let is_needed = |slot: usize| {
            calls.first().is_some_and(|call| slots_of(&call.function.arguments).any(|other| other == slot))
        };
        self.unknown_slots().find(|&slot| !is_returned(slot) || is_needed(slot))
    }

    fn next_operand(&self) -> Option<usize> {
        self.operands.iter().copied().filter(|&operand| !self.is_score(operand)).min_by_key(|&operand| {
            let atom = &self.clause.body[operand].atom;
            let open = atom.arguments.iter().filter(|argument| !self.unknown(argument).is_empty()).count();
            let is_unconstrained = open > 0 && open == atom.arguments.len();
            // A relation's size is fixed, where the number of items grows with the input.
            (is_unconstrained, open, self.program.is_item(atom.predicate))
        })
    }

    fn look_up(&mut self, operand: usize) {
        self.operands.retain(|&other| other != operand);
        let Atom { predicate, arguments } = &self.clause.body[operand].atom;
        let (known, open): (Vec<_>, Vec<_>) =
            arguments.iter().enumerate().partition(|(_, argument)| self.unknown(argument).is_empty());
        let key = self.plan.key(Key { predicate: *predicate, positions: known.iter().map(|known| known.0).collect() });
        let values = Form::all(known.iter().map(|known| known.1));
        let skips_trigger = self.program.is_item(*predicate) && self.trigger.is_some_and(|trigger| operand < trigger);
        let binding = self.bind(open);
        self.steps.push(Step::Lookup(Lookup { operand, arity: arguments.len(), key, values, binding, skips_trigger }));
    }

    /// Solves each argument for a variable where it can. The others go into new slots, tied to them by equations.
    fn bind(&mut self, mut arguments: Vec<(usize, &Linear)>) -> Binding {
        let mut binds = Vec::new();
        while !arguments.is_empty() {
            let solvable = arguments.iter().enumerate().find_map(|(at, (_, form))| match self.unknown(form)[..] {
                [slot] if form.coefficient(slot).abs() == 1 => Some((at, slot)),
                _ => None,
            });
            let (position, form) = arguments.remove(solvable.map_or(0, |(at, _)| at));
            if let Some((_, slot)) = solvable {
                self.known[slot] = true;
                let rest = Form::new(&form.substitute(slot, &Linear::constant(0)));
                binds.push(Bind { position, slot, sign: form.coefficient(slot), rest });
            } else {
                let slot = self.known.len();
                self.known.push(true);
                let difference = form - &Linear::slot(slot);
                self.guards.extend([-&difference, difference]);
                binds.push(Bind { position, slot, sign: 1, rest: Form::new(&Linear::constant(0)) });
            }
        }
        Binding { binds, guards: Form::all(&self.take_known_guards()) }
    }

    fn enumerate(&mut self, slot: usize) {
        let order: Vec<_> = [slot].into_iter().chain(self.unknown_slots().filter(|&other| other != slot)).collect();
        self.steps.push(Step::Each(Loops::new(&self.guards, &order).levels.swap_remove(0)));
        self.known[slot] = true;
        // The loop's bounds enforce these.
        self.take_known_guards();
    }

    /// Of the items that differ only in what the rest of the join never reads, the first is enough.
    fn skip_repeats(&mut self, tag: u32) {
        let clause = self.clause;
        let operands = self.operands.iter().flat_map(|&operand| &clause.body[operand].atom.arguments);
        let read: Vec<_> =
            slots_of(operands.chain(&self.guards).chain(outputs(&clause.head, &[], &clause.calls))).collect();
        let bound = (self.program.sizes.len()..self.known.len()).filter(|&slot| self.known[slot]);
        let (live, dead): (Vec<_>, Vec<_>) = bound.partition(|slot| read.contains(slot));
        if dead.iter().any(|slot| self.program.variable_slots(clause).contains(slot)) {
            self.steps
                .push(Step::Once { tag, forms: live.iter().map(|&slot| Form::new(&Linear::slot(slot))).collect() });
        }
    }

    /// Solutions that differ only in existential variables make one hyperedge, whichever of the rule's clauses they fit.
    fn merge_witnesses(&mut self) {
        let (clause, rule) = (self.clause, &self.program.rules[self.clause.rule.index()]);
        let sizes = self.program.sizes.len();
        let shown: Vec<_> = slots_of(outputs(&rule.head, &rule.body, &rule.calls)).collect();
        let has_side_condition = rule.body.iter().any(|operand| operand.given);
        if !has_side_condition || (sizes..sizes + rule.variables.len()).all(|slot| shown.contains(&slot)) {
            return;
        }
        let mut forms: Vec<Linear> = outputs(&clause.head, &clause.body, &clause.calls).cloned().collect();
        // An argument such as `i + j` does not tell its variables apart.
        let is_alone =
            |slot: usize| forms.iter().any(|form| slots_of([form]).filter(|&other| other >= sizes).eq([slot]));
        let hidden: Vec<_> = slots_of(&forms).filter(|&slot| slot >= sizes && !is_alone(slot)).collect();
        forms.extend(hidden.into_iter().map(Linear::slot));
        self.steps.push(Step::Once { tag: clause.rule.0, forms: Form::all(&forms) });
    }
}

fn slots_of<'a>(forms: impl IntoIterator<Item = &'a Linear>) -> impl Iterator<Item = usize> {
    forms.into_iter().flat_map(|form| form.terms().map(|term| term.0))
}

/// The forms that tell one hyperedge of a rule from another.
fn outputs<'a>(head: &'a Atom, body: &'a [Operand], calls: &'a [Call]) -> impl Iterator<Item = &'a Linear> {
    let weighted = body.iter().filter(|operand| !operand.given).flat_map(|operand| &operand.atom.arguments);
    let calls = calls.iter().flat_map(|call| call.function.arguments.iter().chain([&call.result]));
    head.arguments.iter().chain(weighted).chain(calls)
}
