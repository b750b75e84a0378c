//! The degrees of time and space: the dimension of each clause's polyhedron as the sizes grow together.

use crate::Rules;
use crate::program::{Clause, Linear, Program, RuleId, feasible};

/// How the cost of a rule file grows with its sizes. Sets and states count as constants, and relations as dense.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Complexity {
    /// The number of hyperedges is `O(n^time_degree)`.
    pub time_degree: usize,
    /// The first rule that has so many.
    pub time_rule: RuleId,
    /// The number of items is `O(n^space_degree)`.
    pub space_degree: usize,
    /// The first rule that derives so many.
    pub space_rule: RuleId,
}

impl Rules {
    /// How its cost grows with the sizes, as it is written.
    pub fn complexity(&self) -> Complexity {
        *self.cached(|| complexity(self.program()))
    }
}

fn complexity(program: &Program) -> Complexity {
    let first = RuleId(0);
    let mut found = Complexity { time_degree: 0, time_rule: first, space_degree: 0, space_rule: first };
    for clause in &program.clauses {
        let (time, space) = degrees(program, clause);
        if time > found.time_degree {
            (found.time_degree, found.time_rule) = (time, clause.rule);
        }
        if space > found.space_degree {
            (found.space_degree, found.space_rule) = (space, clause.rule);
        }
    }
    found
}

/// The degrees of a clause's hyperedges and of its heads.
pub(crate) fn degrees(program: &Program, clause: &Clause) -> (usize, usize) {
    let variables = program.variable_slots(clause);
    // Seen from far away, constants vanish and all sizes are one slot, `scale`.
    let scale = Linear::slot(variables.end);
    let far = |slot: usize| match program.sizes.get(slot) {
        Some(size) if size.counts_set => Linear::default(),
        Some(_) => scale.clone(),
        None => Linear::slot(slot),
    };
    let cone: Vec<_> = clause.guards.iter().map(|guard| guard.offset(-guard.constant).map_slots(far)).collect();
    let has_room = |form: &Linear| feasible(&[&cone[..], &[scale.offset(-1), form.offset(-1)]].concat());
    let states = variables.clone().zip(&clause.variables).filter(|pair| !pair.1.kind.is_bounded());
    let mut pinned: Vec<_> = cone.iter().filter(|guard| !has_room(guard)).cloned().collect();
    pinned.extend(states.map(|pair| Linear::slot(pair.0)));
    let pinned_rank = rank(&pinned, &variables);
    let rank_with = |forms: Vec<Linear>| rank(&[forms, pinned.clone()].concat(), &variables) - pinned_rank;
    let is_computed = |slot: &usize| {
        clause.calls.iter().any(|call| call.result == Linear::slot(*slot) && !call.function.mentions(*slot))
    };
    let time = rank_with(variables.clone().filter(|slot| !is_computed(slot)).map(Linear::slot).collect());
    (time, rank_with(clause.head.arguments.clone()).min(time))
}

/// The rank of the forms' coefficients on `slots`, by Gaussian elimination.
pub(crate) fn rank(forms: &[Linear], slots: &std::ops::Range<usize>) -> usize {
    let row = |form: &Linear| slots.clone().map(|slot| form.coefficient(slot) as f64).collect::<Vec<_>>();
    let mut rows: Vec<_> = forms.iter().map(row).collect();
    let mut rank = 0;
    for column in 0..slots.len() {
        let Some(pivot) = rows.iter().position(|row| row[column].abs() > 1e-9) else { continue };
        let pivot = rows.swap_remove(pivot);
        for row in &mut rows {
            let factor = row[column] / pivot[column];
            row.iter_mut().zip(&pivot).for_each(|(cell, above)| *cell -= factor * above);
        }
        rank += 1;
    }
    rank
}
