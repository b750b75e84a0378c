//! The cost of a rule file before and after rewriting, as polynomials in its sizes, sets and options.

use super::cost::{Costs, clause_cost};
use super::draft::Draft;
use super::search::cheapest;
use super::symbolic::{option_of, readings, with_options};
use crate::program::{Clause, Linear, Program, RuleId};
use crate::{OptionValue, Rules};
use std::cmp::Reverse;

/// Exponents are read off the growth of the number of hyperedges, where lengths dwarf all else.
const LENGTH: i64 = 1 << 24;
const OTHER: i64 = 1 << 8;
const GROWTH: i64 = 4;

/// The leading terms of the number of hyperedges.
pub(crate) struct Polynomial {
    /// Such as `n³·Rank + n²·Symbol·Rank`.
    pub text: String,
    /// The author's rule that the costliest clause comes from.
    pub rule: RuleId,
}

/// As written, and as rewritten for these sizes. `None` for a file with states or functions.
pub(crate) fn polynomials(rules: &Rules, sizes: &[i64]) -> Option<[Polynomial; 2]> {
    let reading = readings(rules).next()?;
    let sizes = with_options(rules, &reading, sizes);
    let written = Draft::new(&reading, |_| false)?;
    let rewritten = cheapest(written.clone(), &sizes);
    Some([&written, rewritten.as_ref().unwrap_or(&written)].map(|draft| {
        let cost = |clause: &&Clause| clause_cost(&draft.program, clause, &sizes);
        let costliest = draft.program.clauses.iter().rev().max_by(|a, b| cost(a).total_cmp(&cost(b)));
        let rule = costliest.map_or(RuleId(0), |clause| draft.origin(clause).rule);
        Polynomial { text: leading_terms(rules, &draft.program, &sizes), rule }
    }))
}

fn leading_terms(rules: &Rules, program: &Program, sizes: &[i64]) -> String {
    let far = program.sizes.iter().zip(sizes).map(|(size, &value)| match option_of(rules, size) {
        Some(OptionValue::Bool(_)) => value,
        None if !size.counts_set => LENGTH,
        _ => OTHER,
    });
    let far: Vec<_> = far.collect();
    let mut slots: Vec<_> = (0..far.len()).filter(|&slot| far[slot] >= OTHER).collect();
    slots.sort_by_key(|&slot| far[slot] != LENGTH);
    let mut terms: Vec<_> =
        program.clauses.iter().filter_map(|clause| exponents(program, clause, &far, &slots)).collect();
    let lengths = slots.iter().filter(|&&slot| far[slot] == LENGTH).count();
    terms.sort_by_key(|term| Reverse((term[..lengths].iter().sum::<usize>(), term.clone())));
    terms.dedup();
    let is_leading = |term: &&Vec<usize>| {
        terms.iter().all(|other| other == *term || other.iter().zip(*term).any(|(other, own)| other < own))
    };
    let monomial = |term: &Vec<usize>| {
        let powers = slots.iter().zip(term).filter(|power| *power.1 > 0);
        let powers: Vec<_> = powers.map(|(&slot, &exponent)| power(&program.sizes[slot].name, exponent)).collect();
        if powers.is_empty() { "1".to_owned() } else { powers.join("·") }
    };
    let terms: Vec<_> = terms.iter().filter(is_leading).map(monomial).collect();
    if terms.is_empty() { "1".to_owned() } else { terms.join(" + ") }
}

/// One for each of `slots`; `None` if the clause does not apply.
fn exponents(program: &Program, clause: &Clause, far: &[i64], slots: &[usize]) -> Option<Vec<usize>> {
    let points = |grows: &dyn Fn(usize) -> bool| {
        let sizes: Vec<_> = (0..far.len()).map(|slot| far[slot] * if grows(slot) { GROWTH } else { 1 }).collect();
        let mut costs = Costs::new(program, clause, &sizes);
        costs.points(costs.all)
    };
    let is_about_flags = |guard: &&Linear| guard.terms().all(|(slot, _)| slot < far.len() && !slots.contains(&slot));
    let applies = clause.guards.iter().filter(is_about_flags).all(|guard| guard.value(far) >= 0);
    let base = Some(points(&|_| false)).filter(|&base| applies && base > 0.0)?;
    let exponent = |grows: &dyn Fn(usize) -> bool| (points(grows) / base).log(GROWTH as f64).round() as usize;
    let mut exponents: Vec<_> = slots.iter().map(|&slot| exponent(&|other| other == slot)).collect();
    // A loop that the shorter of two lengths bounds grows only when both do. It is put down to the first.
    let of_lengths = slots.iter().zip(&exponents).filter(|pair| far[*pair.0] == LENGTH).map(|pair| pair.1).sum();
    if let Some(first) = exponents.first_mut() {
        *first += exponent(&|slot| far[slot] == LENGTH).saturating_sub(of_lengths);
    }
    Some(exponents)
}

/// Such as `n³`.
pub(crate) fn power(name: &str, exponent: usize) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    match exponent {
        0 => "1".to_owned(),
        1 => name.to_owned(),
        _ => name.chars().chain(exponent.to_string().bytes().map(|digit| RAISED[usize::from(digit - b'0')])).collect(),
    }
}
