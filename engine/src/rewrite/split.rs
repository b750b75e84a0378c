//! Speculation (Eisner and Blatz 2007): an item is split in two halves that do not depend on each other.
//!
//! Some clauses may pass an argument from an operand to their head without looking at it, as a left dependent's clause
//! does with the right end of a tree. A run of such clauses is then the same for all values of that argument. So the
//! item is a *run*, which lacks the argument and knows where it started, on top of a *base* made by the other clauses.

use super::cost::bits;
use super::draft::{Draft, Hidden, MOST_PARAMETERS, State, unused_name};
use super::region::{Region, at_atom, atoms, hull, projected};
use super::restore::Change;
use crate::program::{Atom, Clause, DomainKind, Linear, Operand, Parameter, PredicateId, RuleId, Variable};

/// A clause that passes arguments on: from which operand, and its guards without them.
type Passing = (usize, Vec<Linear>);

/// What a clause does with the arguments of an operand. Each is a mask of axes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Axes {
    /// They go to the head, as variables that no other argument has.
    passed: u32,
    /// The positions that go to the head, whether the clause looks at them or not.
    kept: u32,
}

impl Draft {
    /// Each way to split a free item after which the run has fewer positions than the item had.
    pub fn splits(&self, item: PredicateId) -> Vec<Self> {
        let definitions: Vec<_> = self.definitions(item).collect();
        let operands = definitions.iter().flat_map(|&clause| (0..clause.body.len()).map(move |at| (clause, at)));
        let choices = operands.map(|(clause, at)| self.axes(clause, at)).filter(|axes| axes.passed & axes.kept != 0);
        // A run that keeps no other position nearly always needs one for its start, and so gains nothing.
        let choices = choices.filter(|axes| axes.kept.count_ones() > 1);
        let mut choices: Vec<_> = choices.collect();
        choices.sort_unstable();
        choices.dedup();
        let positions = |draft: &Self, item| {
            let parameters = draft.program.predicate(item).parameters.iter();
            parameters.filter(|parameter| parameter.domain.kind == DomainKind::Position).count()
        };
        let drafts = choices.into_iter().filter_map(|axes| self.split(item, &definitions, axes));
        drafts.filter(|draft| positions(draft, self.next_item()) < positions(self, item)).collect()
    }

    /// Those that the head has from this operand; none unless it is the same item.
    fn axes(&self, clause: &Clause, at: usize) -> Axes {
        let (head, operand) = (&clause.head, &clause.body[at].atom);
        let is_passed = |&axis: &usize| {
            let uses =
                |slot| atoms(clause).flat_map(|atom| &atom.arguments).filter(move |form| form.coefficient(slot) != 0);
            let variable =
                head.arguments[axis].as_shifted_slot().filter(|shifted| shifted.0 >= self.program.sizes.len());
            variable.is_some_and(|(slot, _)| uses(slot).count() == 2)
        };
        let is_position =
            |&axis: &usize| self.program.predicate(head.predicate).parameters[axis].domain.kind == DomainKind::Position;
        let arity = if head.predicate == operand.predicate { head.arguments.len() } else { 0 };
        let same = (0..arity).filter(|&axis| head.arguments[axis] == operand.arguments[axis]);
        let add = |mask: u32, axis: usize| mask | 1 << axis;
        Axes { passed: same.clone().filter(is_passed).fold(0, add), kept: same.filter(is_position).fold(0, add) }
    }

    /// The clause's guards may have the passed variables only where the operand being derivable implies them.
    fn passing(&self, clause: &Clause, wanted: Axes, invariant: &[Linear]) -> Option<Passing> {
        let variables = self.program.variable_slots(clause);
        let has_all = |own: Axes| wanted.passed & !own.passed == 0 && wanted.kept & !own.kept == 0;
        (0..clause.body.len()).filter(|&at| has_all(self.axes(clause, at))).find_map(|at| {
            let passed: Vec<_> =
                bits(wanted.passed).flat_map(|axis| clause.head.arguments[axis].terms()).map(|term| term.0).collect();
            let guards = projected(&clause.guards, &passed, variables.end)?;
            let known = invariant.iter().map(|guard| at_atom(guard, &clause.body[at].atom, variables.start));
            let known: Vec<_> = known.chain(guards.iter().cloned()).collect();
            let region = Region::new(&known, variables.end)?;
            clause.guards.iter().all(|guard| region.implies(guard)).then_some((at, guards))
        })
    }

    fn split(&self, item: PredicateId, definitions: &[&Clause], wanted: Axes) -> Option<Self> {
        let axes = wanted.passed;
        let (sizes, declared) = (self.program.sizes.len(), self.program.predicate(item));
        let arity = declared.parameters.len();
        let others: Vec<_> = (0..arity).filter(|axis| axes >> axis & 1 == 0).collect();
        let invariant = hull(&self.program, definitions);
        let passing: Vec<_> = definitions.iter().map(|clause| self.passing(clause, wanted, &invariant)).collect();
        let bases: Vec<_> =
            definitions.iter().zip(&passing).filter(|pair| pair.1.is_none()).map(|pair| *pair.0).collect();
        if bases.is_empty() || bases.len() == definitions.len() || 2 * others.len() > MOST_PARAMETERS {
            return None;
        }
        let (base_invariant, source) = (hull(&self.program, &bases), self.origin(bases[0]).rule);
        let passed_slots: Vec<_> = bits(axes).map(|axis| sizes + axis).collect();
        let start_guards = projected(&base_invariant, &passed_slots, sizes + arity)?;

        let mut draft = self.clone();
        let [run, base] = draft.hide_halves(item, axes, &others);
        draft.program.clauses.retain(|clause| clause.head.predicate != item);
        // The run's arguments are the item's others, and then their values where it started.
        let run_atom = |now: &Atom, start: &Atom| {
            let arguments =
                [now, start].into_iter().flat_map(|atom| others.iter().map(|&axis| atom.arguments[axis].clone()));
            Atom { predicate: run, arguments: arguments.collect() }
        };
        // Gives a clause variables for the start, and returns the base there.
        let add_start = |clause: &mut Clause| {
            let mut start = Atom { predicate: base, ..clause.head.clone() };
            for &axis in &others {
                let Parameter { name, domain } = &declared.parameters[axis];
                start.arguments[axis] = Linear::slot(sizes + clause.variables.len());
                clause.variables.push(Variable { name: format!("{name}0"), kind: domain.kind });
            }
            start
        };
        let mut steps = Vec::new();
        for (&written, passing) in definitions.iter().zip(passing) {
            let mut clause = written.clone();
            clause.head.predicate = base;
            if let Some((at, guards)) = passing {
                let start = add_start(&mut clause);
                (clause.head, clause.guards) = (run_atom(&clause.head, &start), guards);
                clause.body[at].atom = run_atom(&clause.body[at].atom, &start);
                steps.push((clause.rule, at));
            }
            draft.add_changed(clause);
        }
        let [mut empty, mut whole] = [(); 2].map(|()| {
            let label = draft.label(source, State::Hidden);
            self.general_clause(label, definitions)
        });
        (empty.head, empty.guards) = (run_atom(&empty.head, &empty.head), start_guards);
        let start = add_start(&mut whole);
        whole.guards = base_invariant.iter().map(|guard| at_atom(guard, &start, sizes)).chain(invariant).collect();
        whole.body = [run_atom(&whole.head, &start), start].map(|atom| Operand { atom, given: false }).to_vec();
        draft.changes.push(Change::Split { rule: whole.rule, passed: axes, steps });
        draft.add(empty);
        draft.add(whole);
        draft.narrow_all();
        Some(draft)
    }

    /// A clause that derives the item at all its arguments, with variables named as in its definitions.
    fn general_clause(&self, rule: RuleId, definitions: &[&Clause]) -> Clause {
        let (sizes, predicate) = (self.program.sizes.len(), definitions[0].head.predicate);
        let variable = |(axis, parameter): (usize, &Parameter)| {
            let own = definitions.iter().rev().find_map(|clause| {
                clause.variables.get(clause.head.arguments[axis].as_shifted_slot()?.0.checked_sub(sizes)?)
            });
            Variable { name: own.map_or(&parameter.name, |own| &own.name).clone(), kind: parameter.domain.kind }
        };
        let variables: Vec<_> = self.program.predicate(predicate).parameters.iter().enumerate().map(variable).collect();
        let head = Atom { predicate, arguments: (sizes..sizes + variables.len()).map(Linear::slot).collect() };
        Clause { rule, variables, head, body: Vec::new(), calls: Vec::new(), guards: Vec::new(), stated_guards: 0 }
    }

    /// Declares the run and the base.
    fn hide_halves(&mut self, item: PredicateId, axes: u32, others: &[usize]) -> [PredicateId; 2] {
        let declared = self.program.predicate(item).clone();
        let mut names = Vec::new();
        let twice = ["", "0"].into_iter().flat_map(|suffix| others.iter().map(move |&axis| (axis, suffix)));
        let parameters = twice.map(|(axis, suffix)| {
            let Parameter { name, domain } = &declared.parameters[axis];
            Parameter { name: unused_name(&format!("{name}{suffix}"), &mut names), domain: domain.clone() }
        });
        let passed: Vec<_> = bits(axes).map(|axis| declared.parameters[axis].name()).collect();
        let half = |meaning: &str| Hidden {
            meaning: Some(format!("the half of {} that {meaning} `{}`", declared.name, passed.join("` and `"))),
        };
        let changing = others.iter().find(|&&axis| declared.parameters[axis].domain.kind == DomainKind::Position);
        let changing = changing.map_or("run", |&axis| declared.parameters[axis].name());
        let run = self.hide(format!("{}_{changing}", declared.name), parameters.collect(), half("does not depend on"));
        let (name, hidden) = (format!("{}_{}", declared.name, passed[0]), half("settles"));
        [run, self.hide(name, declared.parameters.clone(), hidden)]
    }
}
