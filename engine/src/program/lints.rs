//! Warnings: what a rule file declares or says in vain.

use super::{Condition, Linear, Predicate, PredicateId, PredicateKind, Program, Rule, suggest};
use crate::syntax::Problem;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Walker};

pub(super) fn warnings(program: &Program) -> Vec<Problem> {
    let (derived, used) = (derived(program), used(program));
    let mut warnings = Vec::new();
    let declared = program.predicates[1..].iter().filter(|it| it.kind != PredicateKind::Constructor);
    for Predicate { id, name, kind, span, .. } in declared {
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
    for rule in program.rules.iter().filter(|rule| !rule.mirrored) {
        warnings.extend(lone_variables(program, rule).map(|name| {
            let members = program.predicates.iter().flat_map(|predicate| &predicate.parameters);
            let members = members.flat_map(|parameter| &parameter.domain.members).map(String::as_str);
            let known = members.chain(rule.variables.iter().map(|other| &*other.name).filter(|&other| other != name));
            let near = suggest(name, known).filter(|_| name.chars().count() > 1);
            let hint = near.map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
            let help = format!("{hint}to sum over all its values, write `_`");
            Problem::new(rule.span, format!("the variable `{name}` occurs only once, in a score"), help)
        }));
    }
    warnings
}

/// The named variables that one argument of a score has, and nothing else. Most are slips of the pen.
fn lone_variables<'a>(program: &'a Program, rule: &'a Rule) -> impl Iterator<Item = &'a str> {
    let is_lone = move |slot: usize| {
        let occurs = |form: &Linear| form.coefficient(slot) != 0;
        let atoms = rule.body.iter().map(|operand| &operand.atom).chain([&rule.head]);
        let atoms = atoms.chain(rule.calls.iter().map(|call| &call.function));
        let mut uses = atoms.flat_map(|atom| atom.arguments.iter().filter(|form| occurs(form)).map(|_| atom.predicate));
        let is_in_score = uses.next().is_some_and(|first| program.predicate(first).kind == PredicateKind::Score);
        let is_computed = rule.calls.iter().any(|call| occurs(&call.result));
        is_in_score && uses.next().is_none() && !is_computed && !rule.conditions.iter().any(|guard| tests(guard, slot))
    };
    let named = rule.variables.iter().zip(program.sizes.len()..).filter(|(variable, _)| variable.name != "_");
    named.filter(move |&(_, slot)| is_lone(slot)).map(|(variable, _)| &*variable.name)
}

fn tests(condition: &Condition, slot: usize) -> bool {
    match condition {
        Condition::AtLeastZero(form) | Condition::Zero(form) => form.coefficient(slot) != 0,
        Condition::Flag(..) => false,
        Condition::Not(inner) => tests(inner, slot),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().any(|part| tests(part, slot)),
    }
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
