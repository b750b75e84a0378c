//! A clause, or a case of one, as a sum: for each value of the head's arguments, over the variables that they leave free.

use super::polyhedra;
use super::symbols::{Axes, Joined, Presence};
use crate::program::{Atom, Clause, Linear, PredicateId, Program, Variable};
use std::ops::Range;

/// What an operand stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::chart) enum Holder {
    /// The weights of the items in one of the recurrence's tables.
    Item(usize),
    /// Their outside weights, over Z.
    Outside(usize),
    Score,
    /// A relation as a side condition: its tuples weigh 1.
    Mask,
    /// A score all of whose parts weigh 1.
    Weightless,
    /// The relation that the join is drawn from. It has no dense argument, and its symbol is the tuple's number.
    Tuple,
    Marginal,
    TupleMarginal,
}

#[derive(Clone, Debug)]
pub(in crate::chart) struct Operand {
    pub holder: Holder,
    pub predicate: PredicateId,
    /// The dense ones.
    pub arguments: Vec<Linear>,
    /// 0 for the clause's head, and from 1 for its body.
    pub place: usize,
    /// Whether it is an item of the head's own stage, on a cycle with it.
    pub is_tied: bool,
}

impl Operand {
    pub fn has_cells(&self) -> bool {
        !matches!(self.holder, Holder::Weightless | Holder::Tuple)
    }

    /// The recurrence's table whose shape it has.
    pub fn item_table(&self) -> Option<usize> {
        match self.holder {
            Holder::Item(table) | Holder::Outside(table) => Some(table),
            _ => None,
        }
    }
}

/// Its slots are the sizes, then the head's arguments, then the summed variables.
#[derive(Clone, Debug)]
pub(in crate::chart) struct Term {
    pub clause: usize,
    pub head: Operand,
    /// In the order written.
    pub factors: Vec<Operand>,
    pub guards: Vec<Linear>,
    pub sizes: usize,
    pub variables: Vec<Variable>,
}

/// What a term is made from.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub program: &'a Program,
    pub presences: &'a [Presence],
    pub axes: &'a [Axes],
}

impl Term {
    /// Every item is in table 0 for now.
    pub(super) fn new(context: Context<'_>, number: usize, clause: &Clause, joined: &Joined) -> Self {
        let Context { program, presences, axes } = context;
        let operand = |holder, atom: &Atom, place| {
            let dense = axes[atom.predicate.index()].dense.iter();
            let arguments = dense.map(|&argument| atom.arguments[argument].clone()).collect();
            Operand { holder, predicate: atom.predicate, arguments, place, is_tied: false }
        };
        let factors = clause.body.iter().enumerate().filter_map(|(place, written)| {
            let holder = match presences[written.atom.predicate.index()] {
                _ if program.is_item(written.atom.predicate) => Holder::Item(0),
                _ if joined.relation == Some(place) => Holder::Tuple,
                _ if written.given => Holder::Mask,
                Presence::Absent => return None,
                Presence::Zero => Holder::Weightless,
                Presence::Dense | Presence::Sparse => Holder::Score,
            };
            Some(operand(holder, &written.atom, place + 1))
        });
        let guards = clause.guards.iter().filter(|guard| !joined.guards.contains(guard)).cloned().collect();
        let (head, variables) = (operand(Holder::Item(0), &clause.head, 0), clause.variables.clone());
        Self { clause: number, head, factors: factors.collect(), guards, sizes: program.sizes.len(), variables }
            .solved_for_head(context, &joined.variables)
    }

    /// Makes the head's arguments the first variables, and leaves out the `unused` ones.
    pub(super) fn solved_for_head(mut self, context: Context<'_>, unused: &[usize]) -> Self {
        let (sizes, end) = (self.sizes, self.slots());
        let mut free: Vec<_> = (sizes..end).filter(|slot| !unused.contains(slot)).collect();
        let parameters = &context.program.predicate(self.head.predicate).parameters;
        let mut variables = Vec::new();
        // For now, the head's arguments take the slots after the variables.
        for index in 0..self.head.arguments.len() {
            let parameter = &parameters[context.axes[self.head.predicate.index()].dense[index]];
            let argument = &self.head.arguments[index];
            let plain = argument.as_shifted_slot().filter(|&(slot, offset)| offset == 0 && free.contains(&slot));
            let name = plain.map_or(&parameter.name, |(slot, _)| &self.variables[slot - sizes].name).clone();
            variables.push(Variable { name, kind: parameter.domain.kind });
            let equation = argument - &Linear::slot(end + index);
            match free.iter().find_map(|&slot| Some((slot, equation.solve(slot)?))) {
                Some((slot, value)) => {
                    self.substitute(slot, &value);
                    free.retain(|&other| other != slot);
                }
                None => self.guards.extend(polyhedra::both_ways(equation)),
            }
            self.head.arguments[index] = Linear::slot(end + index);
        }
        let summed = sizes + variables.len();
        variables.extend(free.iter().map(|&slot| self.variables[slot - sizes].clone()));
        let renumber = |slot: usize| match free.iter().position(|&other| other == slot) {
            Some(index) => Linear::slot(summed + index),
            None if slot < sizes => Linear::slot(slot),
            None => Linear::slot(sizes + slot - end),
        };
        self.forms_mut().for_each(|form| *form = form.map_slots(renumber));
        Self { variables, ..self }
    }

    pub fn slots(&self) -> usize {
        self.sizes + self.variables.len()
    }

    pub fn summed_slots(&self) -> Range<usize> {
        self.sizes + self.head.arguments.len()..self.slots()
    }

    /// The head, and then the factors.
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        [&self.head].into_iter().chain(&self.factors)
    }

    pub fn is_cyclic(&self) -> bool {
        self.factors.iter().any(|factor| factor.is_tied)
    }

    /// Guards on the head's arguments that hold wherever the sum has a term.
    pub(super) fn head_region(&self) -> Vec<Linear> {
        polyhedra::project(&self.guards, self.summed_slots())
    }

    /// The same for a factor.
    pub(super) fn region_of(&self, context: Context<'_>, factor: &Operand) -> Vec<Linear> {
        let (guards, variables) = (self.guards.clone(), self.variables.clone());
        let turned = Self { head: factor.clone(), factors: Vec::new(), guards, variables, ..*self };
        turned.solved_for_head(context, &[]).head_region()
    }

    /// A form over the term's slots as one over a factor's arguments, if those tell its value.
    pub(super) fn in_terms_of(&self, context: Context<'_>, factor: &Operand, form: Linear) -> Option<Linear> {
        let (carrier, variables) = (Operand { arguments: vec![form], ..factor.clone() }, self.variables.clone());
        let turned = Self { head: factor.clone(), factors: vec![carrier], guards: Vec::new(), variables, ..*self };
        let mut turned = turned.solved_for_head(context, &[]);
        let form = turned.factors.pop()?.arguments.pop()?;
        turned.summed_slots().all(|slot| form.coefficient(slot) == 0).then_some(form)
    }

    pub(super) fn substitute(&mut self, slot: usize, value: &Linear) {
        for form in self.forms_mut().filter(|form| form.coefficient(slot) != 0) {
            *form = form.substitute(slot, value);
        }
    }

    /// The case in which these guards hold too, unless it is empty.
    pub(super) fn case(&self, guards: impl IntoIterator<Item = Linear>) -> Option<Self> {
        let guards = polyhedra::with(&self.guards, guards);
        crate::program::feasible(&guards).then(|| Self { guards, ..self.clone() })
    }

    fn forms_mut(&mut self) -> impl Iterator<Item = &mut Linear> {
        let factors = self.factors.iter_mut().flat_map(|factor| &mut factor.arguments);
        self.head.arguments.iter_mut().chain(factors).chain(&mut self.guards)
    }
}

impl Context<'_> {
    /// That each dense argument is within its type.
    pub fn type_guards(self, predicate: PredicateId) -> Vec<Linear> {
        let parameters = &self.program.predicate(predicate).parameters;
        let bounds = |(index, &place): (usize, &usize)| {
            let (first, last) = parameters[place].domain.bounds.as_ref()?;
            let argument = Linear::slot(self.program.sizes.len() + index);
            Some([&argument - first, last - &argument])
        };
        self.axes[predicate.index()].dense.iter().enumerate().filter_map(bounds).flatten().collect()
    }

    /// For each dense argument, its kind.
    pub fn kinds(self, predicate: PredicateId) -> Vec<crate::DomainKind> {
        let parameters = &self.program.predicate(predicate).parameters;
        self.axes[predicate.index()].dense.iter().map(|&place| parameters[place].domain.kind).collect()
    }

    /// A region that holds all of these, and is no larger than the types.
    pub fn hull(self, predicate: PredicateId, regions: &[Vec<Linear>]) -> Vec<Linear> {
        polyhedra::essential(&polyhedra::with(&polyhedra::hull(regions), self.type_guards(predicate)))
    }
}
