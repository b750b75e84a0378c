//! Cuts each item into the tables that the goal needs, and each clause into cases that use one table for each operand.
//!
//! An item whose rules come in two directions, like `complete(h, e)`, has no linear order of evaluation, but each side
//! of `h = e` has. An item whose rules name the members of a small set gets a table for each, so that those can
//! follow one another within a stage.

use super::polyhedra::{self, applied, implies};
use super::term::{Context, Holder, Term};
use crate::program::{DomainKind, Linear, PredicateId};

const LARGEST_CUT_SET: i64 = 8;
/// With more terms than this, it is better not to cut.
const MOST_TERMS: usize = 600;

/// The items of one predicate in a convex region.
#[derive(Clone, Debug)]
pub(in crate::chart) struct ItemTable {
    pub predicate: PredicateId,
    /// The side of each cut. Where two tables meet, both hold the item, each with all its ways.
    pub sides: Vec<Linear>,
    /// The sides, and what the goal can need. An item within them is in this table, if it is derivable at all.
    pub bounds: Vec<Linear>,
    /// No item outside it is in a derivation of the goal.
    pub region: Vec<Linear>,
    /// When an item is derived, from its arguments.
    pub stage: Linear,
}

/// Forms are over the sizes and the predicate's dense arguments.
enum Cut {
    Sign(Linear),
    Value(Linear, std::ops::RangeInclusive<i64>),
}

/// The goal's table comes first.
pub(super) fn cut(context: Context<'_>, clauses: &[Term]) -> (Vec<ItemTable>, Vec<Term>) {
    let attempt = |by_sign: bool, by_value: bool| {
        let of = |predicate: &crate::Predicate| cuts(context, clauses, predicate.id, by_sign, by_value);
        let cuts: Vec<_> = context.program.predicates.iter().map(of).collect();
        demand(&cuts, clauses, if by_sign { MOST_TERMS.max(4 * clauses.len()) } else { usize::MAX })
    };
    let found = attempt(true, true).or_else(|| attempt(true, false)).or_else(|| attempt(false, false));
    let (mut tables, mut terms) = found.expect("without cuts there is no limit");
    let is_written = |terms: &[Term], table| terms.iter().any(|term| term.head.holder == Holder::Item(table));
    while let Some(dead) = terms.iter().position(|term| {
        term.factors.iter().filter_map(|factor| factor.item_table()).any(|table| !is_written(&terms, table))
    }) {
        terms.remove(dead);
    }
    for (number, table) in tables.iter_mut().enumerate() {
        let writers = terms.iter().filter(|term| term.head.holder == Holder::Item(number));
        let regions: Vec<_> = writers.map(Term::head_region).collect();
        let is_empty = regions.is_empty() && number > 0;
        table.region = if is_empty { vec![Linear::constant(-1)] } else { context.hull(table.predicate, &regions) };
    }
    let within_tables = |term: Term, tables: &[ItemTable]| {
        let items = term.operands().filter_map(|operand| Some((operand, &tables[operand.item_table()?])));
        let inside = items.flat_map(|(operand, table)| {
            table.region.iter().map(|guard| applied(guard, term.sizes, &operand.arguments))
        });
        term.case(inside)
    };
    let terms: Vec<_> = terms.into_iter().filter_map(|term| within_tables(term, &tables)).collect();
    for (number, needed) in
        super::demand::needed(context, &Vec::from_iter(tables.iter().map(|table| &table.region[..])), &terms)
            .into_iter()
            .enumerate()
            .filter(|own| !own.1.is_empty())
    {
        tables[number].region = polyhedra::essential(&[&tables[number].region[..], &needed].concat());
        tables[number].bounds.extend(needed);
    }
    let terms = terms.into_iter().filter_map(|term| within_tables(term, &tables));
    let terms = terms.map(|term| Term { guards: polyhedra::essential(&term.guards), ..term }).collect();
    (tables, terms)
}

fn cuts(context: Context<'_>, clauses: &[Term], predicate: PredicateId, by_sign: bool, by_value: bool) -> Vec<Cut> {
    let writers: Vec<_> = clauses.iter().filter(|term| term.head.predicate == predicate).collect();
    if writers.len() < 2 {
        return Vec::new();
    }
    let (kinds, sizes, mut cuts) = (context.kinds(predicate), writers[0].sizes, Vec::new());
    let ends = context.type_guards(predicate);
    for (index, &kind) in kinds.iter().enumerate() {
        let argument = Linear::slot(sizes + index);
        let earlier = (0..index).filter(|&other| by_sign && [kind, kinds[other]] == [DomainKind::Position; 2]);
        for difference in earlier.map(|other| &argument - &Linear::slot(sizes + other)) {
            let mut strict_sides = [false; 2];
            let is_decided = writers.iter().all(|term| {
                let sides = [&difference, &-&difference].map(|guard| implies(&term.guards, guard));
                strict_sides = [0, 1].map(|side| strict_sides[side] || !sides[1 - side]);
                sides != [false; 2]
            });
            if is_decided && strict_sides == [true; 2] {
                cuts.push(Cut::Sign(difference));
            }
        }
        let is_fixed = |term: &&Term| {
            let guards = || term.guards.iter().filter(|guard| guard.is_parallel(&argument));
            guards().any(|guard| term.guards.contains(&-guard))
        };
        let first = (&argument - &ends[2 * index]).as_constant();
        if let Some((first, last)) = first.zip((&ends[2 * index + 1] + &argument).as_constant())
            && by_value
            && last - first < LARGEST_CUT_SET
            && writers.iter().any(|term| is_fixed(term) && !term.factors.is_empty())
        {
            cuts.push(Cut::Value(argument, first..=last));
        }
    }
    cuts
}

/// From the goal down. `None` if there are more than `most` terms.
fn demand(cuts: &[Vec<Cut>], clauses: &[Term], most: usize) -> Option<(Vec<ItemTable>, Vec<Term>)> {
    let new_table = |predicate, sides: Vec<_>| ItemTable {
        predicate,
        bounds: sides.clone(),
        sides,
        region: Vec::new(),
        stage: Linear::default(),
    };
    let (mut tables, mut terms, mut next) = (vec![new_table(PredicateId::GOAL, Vec::new())], Vec::new(), 0);
    while let Some(table) = tables.get(next) {
        let writers = clauses.iter().filter(|term| term.head.predicate == table.predicate);
        let mut pending: Vec<_> = writers.rev().filter_map(|term| Some((term.case(table.sides.clone())?, 0))).collect();
        while let Some((mut term, place)) = pending.pop() {
            let Some(factor) = term.factors.get(place) else {
                term.head.holder = Holder::Item(next);
                terms.push(term);
                continue;
            };
            let predicate = factor.predicate;
            if factor.item_table().is_none() {
                pending.push((term, place + 1));
                continue;
            }
            for (mut case, sides) in cases(term, place, &cuts[predicate.index()]).into_iter().rev() {
                let known = tables.iter().position(|table| table.predicate == predicate && table.sides == sides);
                case.factors[place].holder = Holder::Item(known.unwrap_or(tables.len()));
                tables.extend(known.is_none().then(|| new_table(predicate, sides)));
                pending.push((case, place + 1));
            }
            if terms.len() + pending.len() > most {
                return None;
            }
        }
        next += 1;
    }
    Some((tables, terms))
}

/// Disjoint cases of the term, in each of which the factor is on one side of every cut.
fn cases(term: Term, place: usize, cuts: &[Cut]) -> Vec<(Term, Vec<Linear>)> {
    let (sizes, arguments) = (term.sizes, term.factors[place].arguments.clone());
    let at = |form: &Linear| applied(form, sizes, &arguments);
    // On a boundary a factor keeps to the side that it took last, so that few tables are needed.
    let mut cases = vec![(term, Vec::new(), false)];
    for cut in cuts {
        let mut finer = Vec::new();
        for (term, sides, is_falling) in cases {
            let mut add = |case: Option<Term>, more: &[Linear], is_falling: bool| {
                finer.extend(case.map(|case| (case, polyhedra::with(&sides, more.iter().cloned()), is_falling)));
            };
            match cut {
                Cut::Sign(difference) => {
                    let side = |is_falling: bool| if is_falling { -difference } else { difference.clone() };
                    match [is_falling, !is_falling].into_iter().find(|&way| implies(&term.guards, &at(&side(way)))) {
                        Some(way) => add(Some(term), &[side(way)], way),
                        None => {
                            add(term.case([at(difference)]), &[side(false)], false);
                            add(term.case([polyhedra::opposite(&at(difference))]), &[side(true)], true);
                        }
                    }
                }
                Cut::Value(argument, values) => {
                    for equal in values.clone().map(|value| polyhedra::both_ways(argument.offset(-value))) {
                        add(term.case(equal.iter().map(at)), &equal, is_falling);
                    }
                }
            }
        }
        cases = finer;
    }
    cases.into_iter().map(|(term, sides, _)| (term, sides)).collect()
}
