//! A rewritten program as its author might have written it: with the options, and without the guards that types give.

use super::draft::{Draft, State};
use super::region::{Region, atoms, type_guards};
use super::search::cheapest;
use super::symbolic::{option_of, readings, with_options};
use super::unequal;
use crate::program::{Clause, Condition, DomainKind, Linear, PredicateId, Program, Rule, RuleId};
use crate::{OptionValue, Rules};

/// Rules to print. It has no clauses, and an option that it holds for any value of is among its sizes.
pub(crate) struct Readable {
    pub program: Program,
    /// What each hidden item holds.
    pub meanings: Vec<(PredicateId, String)>,
}

/// One for each reading of the options, the most general first. It ends where rewriting gains nothing.
pub(crate) fn readable<'a>(rules: &'a Rules, sizes: &'a [i64]) -> impl Iterator<Item = Readable> + 'a {
    readings(rules).map_while(move |written| {
        let written = unequal::as_scores(written)?;
        let keep = |rule| written.clauses.iter().any(|clause| clause.rule == rule && orders_a_set(&written, clause));
        let before = Draft::new(&written, keep)?;
        let after = cheapest(before.clone(), &with_options(rules, &written, sizes))?;
        let is_untouched = |rule: RuleId| {
            let own = |draft: &Draft| -> Vec<_> {
                let origins = draft.program.clauses.iter().map(|clause| draft.origin(clause));
                origins.filter(|origin| origin.rule == rule && origin.state != State::Hidden).collect()
            };
            own(&before) == own(&after)
        };
        let (mut program, labels) = after.to_rules(&written);
        let mut printed = Vec::new();
        for (rule, label) in std::mem::take(&mut program.rules).into_iter().zip(labels) {
            let origin = after.origins[label.index()];
            if origin.state == State::Hidden || !is_untouched(origin.rule) {
                program.rules.push(Rule { conditions: telling_guards(&program, &rule), ..rule });
            } else if !printed.contains(&origin.rule) {
                printed.push(origin.rule);
                program.rules.push(written.rules[origin.rule.index()].clone());
            }
        }
        let conditions = program.rules.iter_mut().flat_map(|rule| &mut rule.conditions);
        conditions.for_each(|condition| restore_flags(rules, &written, condition));
        unequal::as_guards(&mut program, rules.predicates().len()..written.predicates.len());
        let meaning = |id| Some((id, after.meaning(id)?));
        let meanings = program.predicates.iter().filter_map(|predicate| meaning(predicate.id)).collect();
        Some(Readable { program, meanings })
    })
}

/// Under an `or`, `!=` on a set still makes clauses that no rule file could hold.
fn orders_a_set(program: &Program, clause: &Clause) -> bool {
    let types = type_guards(program, atoms(clause));
    let is_member = |slot: usize| {
        slot.checked_sub(program.sizes.len()).is_some_and(|variable| clause.variables[variable].kind == DomainKind::Set)
    };
    let mut stated = clause.guards[..clause.stated_guards].iter();
    stated.any(|guard| !types.contains(guard) && guard.terms().any(|term| is_member(term.0)))
}

/// The guards that the types do not imply, from left to right, so that they read as chains.
fn telling_guards(program: &Program, rule: &Rule) -> Vec<Condition> {
    let (sizes, slots) = (program.sizes.len(), program.sizes.len() + rule.variables.len());
    let forms = rule.conditions.iter().filter_map(|condition| match condition {
        Condition::AtLeastZero(form) => Some(form.clone()),
        _ => None,
    });
    let all: Vec<_> = forms.collect();
    let types = type_guards(program, [&rule.head].into_iter().chain(rule.body.iter().map(|operand| &operand.atom)));
    let (Some(typed), Some(region)) = (Region::new(&types, slots), Region::new(&all, slots)) else {
        return rule.conditions.clone();
    };
    // Guards on sets come from what is derivable or needed, and change no answer.
    let is_member = |slot: usize| match program.sizes.get(slot) {
        Some(size) => size.counts_set,
        None => rule.variables[slot - sizes].kind == DomainKind::Set,
    };
    let mut guards: Vec<_> =
        all.iter().filter(|guard| !typed.implies(guard) && !guard.terms().any(|term| is_member(term.0))).collect();
    guards.sort_by_cached_key(|guard| {
        let place = |sign: i64| {
            let slot = Linear::slot(guard.terms().find(|term| term.1.signum() == sign)?.0);
            Some((sizes..slots).filter(|&other| region.implies(&(&slot - &Linear::slot(other)))).count())
        };
        (guard.terms().all(|term| term.0 < sizes), place(-1), place(1))
    });
    let condition = |&guard: &&Linear| match guards.contains(&&-guard) {
        true => (*guard > -guard).then(|| Condition::Zero(guard.clone())),
        false => Some(Condition::AtLeastZero(guard.clone())),
    };
    guards.iter().filter_map(condition).collect()
}

fn restore_flags(rules: &Rules, reading: &Program, condition: &mut Condition) {
    match condition {
        Condition::AtLeastZero(form) => {
            for (slot, size) in reading.sizes.iter().enumerate() {
                let Some(OptionValue::Bool(value)) = option_of(rules, size) else { continue };
                let flag = Condition::Flag(size.name.clone(), value);
                if *form == Linear::slot(slot).offset(-1) {
                    return *condition = flag;
                } else if *form == -&Linear::slot(slot) {
                    return *condition = Condition::Not(Box::new(flag));
                }
            }
        }
        Condition::Not(inner) => restore_flags(rules, reading, inner),
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter_mut().for_each(|part| restore_flags(rules, reading, part));
        }
        Condition::Zero(_) | Condition::Flag(..) => {}
    }
}
