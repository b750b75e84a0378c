//! Finds each clause's list and table, and the column that each argument of its items comes from.

use crate::program::{Atom, Clause, DomainKind, Linear, PredicateId, PredicateKind, Program};

pub(super) struct Plan {
    pub clauses: Vec<ClausePlan>,
}

pub(super) struct ClausePlan {
    pub variables: usize,
    pub list: PredicateId,
    /// The variable in each column of the list.
    pub slots: Vec<usize>,
    pub table: Option<TablePlan>,
    /// The head, and then at most two tails.
    pub items: Vec<ItemPlan>,
    /// Over the list's variables.
    pub guards: Vec<Linear>,
}

pub(super) struct TablePlan {
    pub relation: PredicateId,
    /// The one variable that both relations have: its column in the list, and in the table.
    pub key: (usize, usize),
    /// Each bounds the one variable in a column of the table.
    pub bounds: Vec<(usize, usize, Linear)>,
}

pub(super) struct ItemPlan {
    pub predicate: PredicateId,
    /// Columns of the list.
    pub positions: Vec<usize>,
    /// Its one argument that is a set, and where that comes from.
    pub symbol: Option<(usize, Column)>,
}

#[derive(Clone, Copy)]
pub(super) enum Column {
    List(usize),
    Table(usize),
}

impl Plan {
    pub fn new(program: &Program) -> Option<Self> {
        let clauses = program.clauses.iter().map(|clause| plan_clause(program, clause));
        Some(Self { clauses: clauses.collect::<Option<_>>()? })
    }
}

/// The variable of each argument, if they are all plain and distinct.
fn variables(program: &Program, atom: &Atom) -> Option<Vec<usize>> {
    let mut slots = Vec::new();
    for argument in &atom.arguments {
        let (slot, 0) = argument.as_shifted_slot()? else { return None };
        if slot < program.sizes.len() || slots.contains(&slot) {
            return None;
        }
        slots.push(slot);
    }
    Some(slots)
}

fn column(slots: &[usize], slot: usize) -> Option<usize> {
    slots.iter().position(|&known| known == slot)
}

fn plan_clause(program: &Program, clause: &Clause) -> Option<ClausePlan> {
    let is_position = |slot: usize| clause.variables[slot - program.sizes.len()].kind == DomainKind::Position;
    let (mut lists, mut tables, mut items) = (Vec::new(), Vec::new(), vec![&clause.head]);
    for operand in &clause.body {
        let (predicate, slots) = (operand.atom.predicate, variables(program, &operand.atom)?);
        match program.predicate(predicate).kind {
            _ if operand.given => return None,
            PredicateKind::Item => items.push(&operand.atom),
            PredicateKind::Relation if slots.iter().any(|&slot| is_position(slot)) => lists.push((predicate, slots)),
            PredicateKind::Relation => tables.push((predicate, slots)),
            _ => return None,
        }
    }
    let ((list, slots), table) = (lists.pop()?, tables.pop());
    let in_table = table.as_ref().map_or(&[][..], |table| &table.1);
    let source = |slot| column(&slots, slot).map(Column::List).or(column(in_table, slot).map(Column::Table));
    let is_plain = lists.is_empty() && tables.is_empty() && items.len() <= 3 && clause.calls.is_empty();
    let has_state = clause.variables.iter().any(|variable| variable.kind == DomainKind::State);
    if !is_plain || has_state || !program.variable_slots(clause).all(|slot| source(slot).is_some()) {
        return None;
    }

    let plan_item = |atom: &Atom| {
        let mut item = ItemPlan { predicate: atom.predicate, positions: Vec::new(), symbol: None };
        let parameters = &program.predicate(atom.predicate).parameters;
        for (argument, slot) in variables(program, atom)?.into_iter().enumerate() {
            if parameters[argument].domain.kind == DomainKind::Position {
                item.positions.push(column(&slots, slot)?);
            } else if item.symbol.replace((argument, source(slot)?)).is_some() {
                return None;
            }
        }
        Some(item)
    };
    let (mut guards, mut bounds) = (Vec::new(), Vec::new());
    for guard in &clause.guards {
        let used: Vec<_> = guard.terms().map(|term| term.0).filter(|&slot| slot >= program.sizes.len()).collect();
        match used[..] {
            _ if used.iter().all(|slot| slots.contains(slot)) => guards.push(guard.clone()),
            [slot] => bounds.push((column(in_table, slot)?, slot, guard.clone())),
            _ => return None,
        }
    }
    let keys: Vec<_> = (0..in_table.len()).filter_map(|at| Some((column(&slots, in_table[at])?, at))).collect();
    let table = match (&table, &keys[..]) {
        (None, _) => None,
        (Some((relation, _)), &[key]) => Some(TablePlan { relation: *relation, key, bounds }),
        _ => return None,
    };
    let items = items.into_iter().map(plan_item).collect::<Option<_>>()?;
    Some(ClausePlan { variables: clause.variables.len(), list, slots, table, items, guards })
}
