//! Which arguments are looped over, and which are joined through the tuples of sparse relations.
//!
//! A set that a sparse relation ranges over is *joined*. The joined arguments of a fact make its *symbol*, and the
//! others are its *dense* arguments. A clause is then the product of loops over the one sort and a join over the other.

use crate::program::{Atom, Clause, DomainKind, Linear, PredicateKind, Program};

/// How an input gives a score or a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::chart) enum Presence {
    /// Left out; or a relation with no tuple.
    Absent,
    /// Every part scores 0.
    Zero,
    /// An array, a callback, or a relation that is to be spread over a table.
    Dense,
    /// A relation over sets, whose tuples are to be joined.
    Sparse,
}

/// The places of a predicate's two sorts of argument.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Axes {
    pub dense: Vec<usize>,
    pub joined: Vec<usize>,
}

/// The side of a clause that is about symbols.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Joined {
    pub variables: Vec<usize>,
    pub guards: Vec<Linear>,
    /// The place in the body of the relation whose tuples give the solutions.
    pub relation: Option<usize>,
}

pub(super) fn axes(program: &Program, presences: &[Presence]) -> Vec<Axes> {
    let sparse = program.predicates.iter().filter(|predicate| presences[predicate.id.index()] == Presence::Sparse);
    let joined: Vec<_> = sparse.flat_map(|relation| &relation.parameters).map(|parameter| &parameter.domain).collect();
    let of = |predicate: &crate::Predicate| {
        let is_joined = |&place: &usize| joined.contains(&&predicate.parameters[place].domain);
        let (joined, dense) = (0..predicate.parameters.len()).partition(is_joined);
        Axes { dense, joined }
    };
    program.predicates.iter().map(of).collect()
}

/// Whether a relation's tuples can be joined at all.
pub(in crate::chart) fn is_over_sets(predicate: &crate::Predicate) -> bool {
    let mut kinds = predicate.parameters.iter().map(|parameter| parameter.domain.kind);
    kinds.all(|kind| matches!(kind, DomainKind::Set | DomainKind::Counter))
}

/// `None` if the clause ties a joined argument to a dense one.
pub(super) fn joined_side(program: &Program, presences: &[Presence], axes: &[Axes], clause: &Clause) -> Option<Joined> {
    let atoms = || [&clause.head].into_iter().chain(clause.body.iter().map(|operand| &operand.atom));
    let occurs = |slot: usize, sort: fn(&Axes) -> &[usize]| {
        let has = |atom: &Atom, place: &usize| atom.arguments[*place].coefficient(slot) != 0;
        atoms().any(|atom| sort(&axes[atom.predicate.index()]).iter().any(|place| has(atom, place)))
    };
    let slots = program.variable_slots(clause);
    let mut variables: Vec<_> = slots.clone().filter(|&slot| occurs(slot, |axes| &axes.joined)).collect();
    let touches = |guard: &Linear, variables: &[usize]| variables.iter().any(|&slot| guard.coefficient(slot) != 0);
    while let Some(slot) = slots.clone().find(|slot| {
        !variables.contains(slot)
            && clause.guards.iter().any(|guard| guard.coefficient(*slot) != 0 && touches(guard, &variables))
    }) {
        variables.push(slot);
    }
    if variables.iter().any(|&slot| occurs(slot, |axes| &axes.dense)) {
        return None;
    }
    let can_drive = |place: &usize| {
        let operand = &clause.body[*place];
        let Axes { dense, joined } = &axes[operand.atom.predicate.index()];
        let is_relation = program.predicate(operand.atom.predicate).kind == PredicateKind::Relation;
        is_relation && !operand.given && dense.is_empty() && !joined.is_empty()
    };
    let worth = |&place: &usize| {
        let atom = &clause.body[place].atom;
        (atom.arguments.len(), presences[atom.predicate.index()] == Presence::Sparse)
    };
    let relation = (0..clause.body.len()).filter(can_drive).max_by_key(worth);
    let guards = clause.guards.iter().filter(|guard| touches(guard, &variables)).cloned().collect();
    Some(Joined { variables, guards, relation })
}
