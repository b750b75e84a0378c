//! For each item in each clause, the join that its arrival starts, and the indexes that those joins need.

use super::code::Join;
use super::compile::{Drive, compile};
use super::index::View;
use crate::program::{Atom, Clause, Program};

/// What is done with each item of one predicate.
#[derive(Debug, Default)]
pub(super) struct Uses {
    /// The indexes that it enters.
    pub views: Vec<usize>,
    /// The joins that it starts.
    pub joins: Vec<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Plan {
    pub joins: Vec<Join>,
    /// The joins with no item in their body.
    pub axioms: Vec<usize>,
    /// By predicate.
    pub uses: Vec<Uses>,
    pub views: Vec<View>,
}

impl Plan {
    /// `may_be_last` says whether an item of a clause's body can arrive after all the others.
    pub fn new(program: &Program, drive: Drive<'_>, may_be_last: impl Fn(&Clause, &Atom) -> bool) -> Self {
        let mut plan = Self { uses: program.predicates.iter().map(|_| Uses::default()).collect(), ..Self::default() };
        for clause in &program.clauses {
            if items(program, clause).next().is_none() {
                plan.axioms.push(plan.joins.len());
                plan.add_join(program, drive, clause, None);
            }
            for (operand, atom) in items(program, clause).filter(|(_, atom)| may_be_last(clause, atom)) {
                plan.uses[atom.predicate.index()].joins.push(plan.joins.len());
                plan.add_join(program, drive, clause, Some(operand));
            }
        }
        for (place, view) in plan.views.iter().enumerate() {
            plan.uses[view.predicate.index()].views.push(place);
        }
        plan
    }

    fn add_join(&mut self, program: &Program, drive: Drive<'_>, clause: &Clause, trigger: Option<usize>) {
        let join = compile(program, drive, &mut self.views, clause, trigger);
        self.joins.push(Join { id: self.joins.len() as u32, ..join });
    }
}

/// The items in a clause's body, each with its place.
pub(super) fn items<'a>(program: &'a Program, clause: &'a Clause) -> impl Iterator<Item = (usize, &'a Atom)> + Clone {
    clause.body.iter().map(|operand| &operand.atom).enumerate().filter(|(_, atom)| program.is_item(atom.predicate))
}
