//! Warnings: what a rule file declares or says in vain.

use super::{Condition, Predicate, PredicateId, PredicateKind, Program, Rule};
use crate::syntax::Problem;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Walker};

pub(super) fn warnings(program: &Program) -> Vec<Problem> {
    let (derived, used) = (derived(program), used(program));
    let mut warnings = Vec::new();
    for Predicate { id, name, kind, span, .. } in &program.predicates[1..] {
        if !derived[id.index()] {
            let has_rule = program.rules.iter().any(|rule| rule.head.predicate == *id);
            let help = if has_rule {
                "each of its rules needs an item that is never derived: is an axiom missing?"
            } else {
                "give it a rule, or remove it"
            };
            warnings.push(Problem::new(*span, format!("the item `{name}` is never derived"), help));
        } else if !used.contains(id) {
            let help = match kind {
                PredicateKind::Item => "no chain of rules leads from it to `goal`",
                _ => "no rule that leads to `goal` mentions it",
            };
            warnings.push(Problem::new(*span, format!("the {} `{name}` is never used", kind.keyword()), help));
        }
    }
    for rule in program.rules.iter().filter(|rule| !rule.mirrored && !rule.conditions.iter().any(has_flag)) {
        let is_this_line = |other: &Rule| other.span == rule.span;
        if !program.clauses.iter().any(|clause| is_this_line(&program.rules[clause.rule.index()])) {
            let help = "its guards contradict each other, or the ranges of its arguments";
            warnings.push(Problem::new(rule.span, "this rule can never apply", help));
        }
    }
    warnings
}

fn has_flag(condition: &Condition) -> bool {
    match condition {
        Condition::Flag(..) => true,
        Condition::Not(inner) => has_flag(inner),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().any(has_flag),
        _ => false,
    }
}

/// By predicate. Guards are ignored, so that an option never causes a warning.
fn derived(program: &Program) -> Vec<bool> {
    let mut derived: Vec<_> =
        program.predicates.iter().map(|predicate| predicate.kind != PredicateKind::Item).collect();
    while let Some(rule) = program.rules.iter().find(|rule| {
        !derived[rule.head.predicate.index()] && rule.body.iter().all(|operand| derived[operand.atom.predicate.index()])
    }) {
        derived[rule.head.predicate.index()] = true;
    }
    derived
}

fn used(program: &Program) -> Vec<PredicateId> {
    let needs = program.rules.iter().flat_map(|rule| {
        let atoms = rule.body.iter().map(|operand| &operand.atom).chain(rule.calls.iter().map(|call| &call.function));
        atoms.map(|atom| (rule.head.predicate, atom.predicate))
    });
    let mut graph = DiGraphMap::<_, ()>::from_edges(needs);
    graph.add_node(PredicateId::GOAL);
    Dfs::new(&graph, PredicateId::GOAL).iter(&graph).collect()
}
