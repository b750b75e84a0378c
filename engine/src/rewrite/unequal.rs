//! `!=` between members of a set makes clauses with `<`, which a rule file cannot say of a set. So in rules that are to be
//! printed, it stands as a score while they are rewritten.

use super::draft::MOST_OPERANDS;
use crate::program::{
    Atom, Condition, DomainKind, Linear, Operand, Parameter, Predicate, PredicateId, PredicateKind, Program, Rule,
    make_clauses,
};

/// No rule file can declare a predicate with this name, and hidden items can be named after it.
const NAME: &str = "not";

/// The same program, with a score for each such guard.
pub(super) fn as_scores(mut program: Program) -> Option<Program> {
    let (mut rules, declared) = (std::mem::take(&mut program.rules), program.predicates.len());
    for rule in &mut rules {
        for condition in std::mem::take(&mut rule.conditions) {
            let Some((arguments, parameter)) =
                sides(&program, rule, &condition).filter(|_| rule.body.len() < MOST_OPERANDS)
            else {
                rule.conditions.push(condition);
                continue;
            };
            let id = PredicateId(program.predicates.len() as u32);
            let (name, kind, parameters) = (NAME.to_owned(), PredicateKind::Score, vec![parameter; 2]);
            program.predicates.push(Predicate { id, name, kind, parameters, ..program.predicates[0].clone() });
            rule.body.push(Operand { atom: Atom { predicate: id, arguments }, given: false });
        }
    }
    program.rules = rules;
    if program.predicates.len() > declared {
        make_clauses(&mut program).ok()?;
    }
    Some(program)
}

/// The two sides of such a guard, and a parameter of their type.
fn sides(program: &Program, rule: &Rule, condition: &Condition) -> Option<(Vec<Linear>, Parameter)> {
    let Condition::Not(inner) = condition else { return None };
    let Condition::Zero(form) = &**inner else { return None };
    let slot = form.terms().next()?.0;
    let operands = rule.body.iter().filter(|operand| !operand.given).map(|operand| &operand.atom);
    let mut arguments = operands
        .chain([&rule.head])
        .flat_map(|atom| atom.arguments.iter().zip(&program.predicate(atom.predicate).parameters));
    let (variable, parameter) = arguments.find(|(argument, _)| **argument == Linear::slot(slot))?;
    let is_plain = parameter.domain.kind == DomainKind::Set && rule.body.iter().all(|operand| !operand.given);
    Some((vec![variable.clone(), form.solve(slot)?], parameter.clone())).filter(|_| is_plain)
}

/// Turns those scores, which have the ids `scores`, back into guards.
pub(super) fn as_guards(program: &mut Program, scores: std::ops::Range<usize>) {
    for rule in &mut program.rules {
        for Operand { atom, .. } in rule.body.extract_if(.., |operand| scores.contains(&operand.atom.predicate.index()))
        {
            rule.conditions
                .insert(0, Condition::Not(Box::new(Condition::Zero(&atom.arguments[0] - &atom.arguments[1]))));
        }
    }
    // An item that no rule has is not declared.
    program.predicates[scores].iter_mut().for_each(|score| score.kind = PredicateKind::Item);
}
