//! Rules to clauses: `or` and `!=` become disjoint cases, and equalities are substituted away.

use super::{Atom, Call, Clause, Condition, DomainKind, Linear, Loops, PredicateKind, Program, Rule, feasible};
use crate::syntax::{Problem, suggest};

const MOST_CASES: usize = 256;
const MOST_CLAUSES: usize = 4096;

/// A conjunction of guards, each `>= 0`.
type Case = Vec<Linear>;

pub(super) fn expand(program: &Program) -> Result<Vec<Clause>, Problem> {
    let mut clauses = Vec::new();
    for rule in &program.rules {
        let ranges = ranges(program, rule);
        let start = if feasible(&ranges) { vec![ranges] } else { Vec::new() };
        let cases = rule.conditions.iter().try_fold(start, |cases, condition| restrict(cases, condition, true));
        let Some(cases) = cases.filter(|cases| clauses.len() + cases.len() <= MOST_CLAUSES) else {
            let help = "each `or` and `!=` splits a rule; move some of them to an item of their own";
            return Err(Problem::new(rule.span, "the guards split into too many cases", help));
        };
        if cases.len() > 1 {
            check_existentials(program, rule)?;
        }
        for case in cases {
            clauses.push(clause(program, rule, case)?);
        }
    }
    Ok(clauses)
}

fn atoms(rule: &Rule) -> impl Iterator<Item = &Atom> {
    let body = rule.body.iter().map(|operand| &operand.atom);
    [&rule.head].into_iter().chain(body).chain(rule.calls.iter().map(|call| &call.function))
}

/// Every argument lies within its type.
fn ranges(program: &Program, rule: &Rule) -> Case {
    let arguments = atoms(rule).flat_map(|atom| {
        atom.arguments
            .iter()
            .zip(program.predicate(atom.predicate).parameters.iter().map(|parameter| &parameter.domain))
    });
    let results = rule
        .calls
        .iter()
        .filter_map(|call| Some((&call.result, program.predicate(call.function.predicate).result.as_ref()?)));
    let bounded = arguments.chain(results).filter_map(|(form, domain)| Some((form, domain.bounds.as_ref()?)));
    let sizes = (0..program.sizes.len()).map(Linear::slot);
    let mut guards: Case = bounded.flat_map(|(form, (first, last))| [form - first, last - form]).chain(sizes).collect();
    guards.sort();
    guards.dedup();
    guards
}

/// The disjoint parts of `cases` where `condition` has the value `truth`; `None` if they are too many.
fn restrict(cases: Vec<Case>, condition: &Condition, truth: bool) -> Option<Vec<Case>> {
    let split = |alternatives: &[&[Linear]]| {
        let joined = cases.iter().flat_map(|case| alternatives.iter().map(move |extra| [case, *extra].concat()));
        joined.filter(|case| feasible(case)).collect()
    };
    let restricted: Vec<Case> = match (condition, truth) {
        (Condition::AtLeastZero(form), true) => split(&[std::slice::from_ref(form)]),
        (Condition::AtLeastZero(form), false) => split(&[&[(-form).offset(-1)]]),
        (Condition::Zero(form), true) => split(&[&[form.clone(), -form]]),
        (Condition::Zero(form), false) => split(&[&[form.offset(-1)], &[(-form).offset(-1)]]),
        (Condition::Flag(_, value), _) if *value == truth => cases,
        (Condition::Flag(..), _) => Vec::new(),
        (Condition::Not(inner), _) => restrict(cases, inner, !truth)?,
        (Condition::All(parts), true) | (Condition::Any(parts), false) => {
            parts.iter().try_fold(cases, |cases, part| restrict(cases, part, truth))?
        }
        (Condition::Any(parts), true) | (Condition::All(parts), false) => {
            // An option that settles the matter must not leave the rule split by the other alternatives.
            if parts.iter().any(|part| settled(part) == Some(truth)) {
                return Some(cases);
            }
            let (mut found, mut rest) = (Vec::new(), cases);
            for part in parts {
                found.extend(restrict(rest.clone(), part, truth)?);
                rest = restrict(rest, part, !truth)?;
            }
            found
        }
    };
    (restricted.len() <= MOST_CASES).then_some(restricted)
}

fn settled(condition: &Condition) -> Option<bool> {
    match condition {
        Condition::Flag(_, value) => Some(*value),
        Condition::AtLeastZero(form) => form.as_constant().map(|value| value >= 0),
        Condition::Zero(form) => form.as_constant().map(|value| value == 0),
        Condition::Not(inner) => settled(inner).map(|value| !value),
        _ => None,
    }
}

/// Cases are disjoint only over all variables, so two that differ in an existential one could share a hyperedge.
fn check_existentials(program: &Program, rule: &Rule) -> Result<(), Problem> {
    fn splits_on(condition: &Condition, slot: usize, nested: bool) -> bool {
        match condition {
            Condition::AtLeastZero(form) | Condition::Zero(form) => nested && form.coefficient(slot) != 0,
            Condition::Flag(..) => false,
            Condition::Not(inner) => splits_on(inner, slot, true),
            Condition::All(parts) => parts.iter().any(|part| splits_on(part, slot, nested)),
            Condition::Any(parts) => parts.iter().any(|part| splits_on(part, slot, true)),
        }
    }
    for (slot, variable) in (program.sizes.len()..).zip(&rule.variables) {
        let in_side_conditions =
            rule.body.iter().filter(|operand| operand.given && operand.atom.mentions(slot)).count();
        let is_existential =
            in_side_conditions > 0 && in_side_conditions == atoms(rule).filter(|atom| atom.mentions(slot)).count();
        if is_existential && rule.conditions.iter().any(|condition| splits_on(condition, slot, false)) {
            let message =
                format!("`{}` occurs only in side conditions, so `or`, `not` and `!=` cannot test it", variable.name);
            return Err(Problem::new(
                rule.span,
                message,
                "derive an item with that guard, and make it the `given` one",
            ));
        }
    }
    Ok(())
}

fn clause(program: &Program, rule: &Rule, guards: Case) -> Result<Clause, Problem> {
    let (variables, head, body, calls) =
        (rule.variables.clone(), rule.head.clone(), rule.body.clone(), rule.calls.clone());
    let mut clause = Clause { rule: rule.id, variables, head, body, calls, guards, stated_guards: 0 };
    let sizes = program.sizes.len();
    while let Some((slot, value)) = solved_variable(&clause.guards, sizes) {
        clause.variables.remove(slot - sizes);
        let close_gap = |other: usize| Linear::slot(other - usize::from(other > slot));
        for form in clause.forms_mut() {
            *form = form.substitute(slot, &value).map_slots(close_gap);
            if !form.is_moderate() {
                return Err(Problem::new(
                    rule.span,
                    "the numbers in this rule grow too large",
                    "keep factors under a million",
                ));
            }
        }
    }
    clause.guards = Loops::new(&clause.guards, &[]).entry;
    bound_variables(program, rule, &mut clause)?;
    order_calls(program, rule, &mut clause)?;
    clause.stated_guards = clause.guards.len();
    Ok(clause)
}

/// A variable that two opposite guards pin down, and its value. The latest goes first, which spares the head's.
fn solved_variable(guards: &[Linear], sizes: usize) -> Option<(usize, Linear)> {
    let equalities = guards.iter().filter(|&guard| guards.contains(&-guard));
    let solutions =
        equalities.flat_map(|form| form.terms().filter_map(move |(slot, _)| Some((slot, form.solve(slot)?))));
    solutions.filter(|solution| solution.0 >= sizes).max_by_key(|solution| solution.0)
}

/// Gives each variable bounds in terms of the sizes alone, which loops can always fall back on.
fn bound_variables(program: &Program, rule: &Rule, clause: &mut Clause) -> Result<(), Problem> {
    let slots = program.variable_slots(clause);
    for (slot, variable) in slots.clone().zip(&clause.variables).filter(|pair| pair.1.kind.is_bounded()) {
        let order: Vec<_> = [slot].into_iter().chain(slots.clone().filter(|&other| other != slot)).collect();
        let outermost = Loops::new(&clause.guards, &order).levels.swap_remove(0);
        if !outermost.is_bounded() {
            let others = rule
                .variables
                .iter()
                .map(|other| other.name.as_str())
                .chain(program.sizes.iter().map(|size| size.name()));
            let hint = suggest(&variable.name, others).filter(|_| variable.name.len() > 1);
            let hint = hint.map(|near| format!("did you mean `{near}`? If not, ")).unwrap_or_default();
            let help = format!(
                "{hint}make it an argument of an operand, or bound it on both sides, as in `0 <= {} <= n`",
                variable.name
            );
            return Err(Problem::new(rule.span, format!("the variable `{}` is unbounded", variable.name), help));
        }
        for (factor, rest) in &outermost.guards {
            let is_direct = |guard: &Linear| {
                guard.coefficient(slot) * factor > 0 && guard.terms().all(|term| term.0 == slot || term.0 < slots.start)
            };
            if !clause.guards.iter().any(is_direct) {
                clause.guards.push(&(&Linear::slot(slot) * *factor) + rest);
            }
        }
    }
    Ok(())
}

/// Puts each call after those that compute its arguments, and checks that every state and term comes from somewhere.
fn order_calls(program: &Program, rule: &Rule, clause: &mut Clause) -> Result<(), Problem> {
    let matched =
        clause.body.iter().filter(|operand| program.predicate(operand.atom.predicate).kind != PredicateKind::Score);
    let matched: Vec<_> = matched.map(|operand| &operand.atom).collect();
    let mut unknown: Vec<_> =
        program.variable_slots(clause).filter(|&slot| !matched.iter().any(|atom| atom.mentions(slot))).collect();
    let variable = |slot: usize| &clause.variables[slot - program.sizes.len()];
    let is_opaque = |slot: usize| !variable(slot).kind.is_bounded();
    let mut pending = std::mem::take(&mut clause.calls);
    let mut ordered = Vec::new();
    loop {
        let can_unpack = |call: &Call| {
            program.predicate(call.function.predicate).kind == PredicateKind::Constructor
                && unknown.iter().all(|&slot| call.result.coefficient(slot) == 0)
        };
        if let Some(next) = pending.iter().position(can_unpack) {
            unknown.retain(|&slot| !pending[next].function.mentions(slot));
            ordered.push(pending.remove(next));
            continue;
        }
        let ready = |blocks: &dyn Fn(usize) -> bool| {
            pending.iter().position(|call| !unknown.iter().any(|&slot| call.function.mentions(slot) && blocks(slot)))
        };
        let is_awaited = |slot| is_opaque(slot) || pending.iter().any(|call| call.result.coefficient(slot) != 0);
        let Some(next) = ready(&is_awaited).or_else(|| ready(&is_opaque)) else { break };
        let call = pending.remove(next);
        unknown.retain(|&slot| call.result.coefficient(slot) == 0);
        ordered.push(call);
    }
    if let Some(&slot) = unknown.iter().find(|&&slot| is_opaque(slot)) {
        let help = match variable(slot).kind {
            DomainKind::Term => "a term cannot be enumerated: take it from an item or a relation in the body",
            _ => "a state cannot be enumerated: take it from an item in the body, or from a function",
        };
        return Err(Problem::new(rule.span, format!("the variable `{}` is unbounded", variable(slot).name), help));
    }
    clause.calls = ordered;
    Ok(())
}
