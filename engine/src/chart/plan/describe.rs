//! A plan, for a person to read.

use super::{Nest, Plan, Plans, Presence, Situation, Wanted, is_over_sets};
use crate::program::{Linear, Program};
use crate::{Predicate, PredicateKind, Rules};

impl Rules {
    /// The chart's plan, for a person to read: order of evaluation, layout and loops. The wording may change.
    pub fn plan_text(&self) -> String {
        describe(self)
    }
}

/// The plan for one input of middling size that has every score and relation.
fn describe(rules: &Rules) -> String {
    let (program, plans) = (rules.program(), Plans::of(rules));
    let presence = |predicate: &Predicate| match predicate.kind {
        PredicateKind::Relation if predicate.parameters.len() > 1 && is_over_sets(predicate) => Presence::Sparse,
        _ => Presence::Dense,
    };
    let recurrence = match plans.recurrence(rules, &Vec::from_iter(program.predicates.iter().map(presence))) {
        Ok(recurrence) => recurrence,
        Err(refusal) => return format!("no chart: {refusal}\n"),
    };
    let situation = Situation {
        sizes: program.sizes.iter().map(|size| Situation::typical(size, 30)).collect(),
        width: 4,
        inputs: 1,
        streamed: Default::default(),
        is_joined: recurrence.is_joined,
        shared: program.predicates.iter().map(|_| false).collect(),
        wanted: program.predicates.iter().map(|_| Wanted::None).collect(),
    };
    plans.plan(rules, &recurrence, &situation).text(program)
}

impl Plan {
    pub(in crate::chart) fn text(&self, program: &Program) -> String {
        let mut text = String::new();
        for sweep in self.inside.iter().chain(&self.outside).filter(|sweep| !sweep.groups.is_empty()) {
            text += "stage by stage:\n";
            for filling in sweep.groups.iter().flatten() {
                let on_cycle = if filling.cyclic.is_empty() { "" } else { "; it can depend on itself" };
                text += &format!("  {}{on_cycle}\n", self.table_text(program, filling.table));
                for &nest in filling.direct.iter().chain(&filling.cyclic) {
                    text += &format!("    {}\n", self.nest_text(program, &self.nests[nest]));
                }
            }
        }
        text
    }

    fn table_text(&self, program: &Program, number: usize) -> String {
        let (table, sizes) = (&self.tables[number], program.sizes.len());
        let (predicate, axes) = (program.predicate(table.predicate), &self.recurrence.axes[table.predicate.index()]);
        let name = |slot: usize| match slot.checked_sub(sizes) {
            Some(argument) => predicate.parameters[axes.dense[argument]].name(),
            None => program.sizes[slot].name(),
        };
        let list =
            |forms: &[Linear], end: &str| Vec::from_iter(forms.iter().map(|form| form.display(name) + end)).join(", ");
        let sides = self.recurrence.tables.get(number).map(|item| list(&item.sides, " >= 0")).unwrap_or_default();
        let symbols: String =
            axes.joined.iter().map(|&place| format!("{}; ", predicate.parameters[place].name)).collect();
        let place = if sides.is_empty() { sides } else { format!(" where {sides}") };
        format!("{}{place}: [{symbols}{}]", predicate.name, list(&table.layout.coordinates, ""))
    }

    fn nest_text(&self, program: &Program, nest: &Nest) -> String {
        let clause = &self.recurrence.clauses[nest.clause];
        let name = |slot: usize| &nest.names[slot - program.sizes.len()];
        let mut parts = vec![if nest.axes[2].is_some() { "vector" } else { "scalar" }.to_owned()];
        parts.extend(nest.loops.levels[1..nest.depth].iter().map(|level| format!("for {}", name(level.slot))));
        for (role, slot) in ["rows", "steps", "lanes"].into_iter().zip(nest.axes) {
            parts.extend(slot.map(|slot| format!("{role} {}", name(slot))));
        }
        parts.extend(nest.estimate.is_matrix_product.then(|| "a matrix product".to_owned()));
        if let Some(place) = self.recurrence.joins[nest.clause].relation {
            parts.push(format!("tuples of {}", program.predicate(clause.body[place].atom.predicate).name));
        }
        format!("{}: {}", program.rules[clause.rule.index()].label(), parts.join(", "))
    }
}
