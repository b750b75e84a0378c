//! The tuples that a made-up relation can have.

use super::interface::{Arguments, Given, Interface};
use crate::formats::scores::index_at;
use crate::{Error, ErrorKind, Result};
use semichart::inspect::values_of;
use semichart::{Domain, DomainKind, Predicate, PredicateKind, Rules};

const MOST_TUPLES: f64 = 4e6;
const MOST_TERMS: usize = 100;

/// Every way to take one value from each list.
fn product(lists: &[Vec<u32>]) -> impl Iterator<Item = Arguments> {
    let shape: Vec<_> = lists.iter().map(Vec::len).collect();
    let pick = move |offset| index_at(&shape, offset).iter().zip(lists).map(|(&at, list)| list[at as usize]).collect();
    (0..lists.iter().map(Vec::len).fold(1, usize::saturating_mul)).map(pick)
}

struct Term<'a> {
    domain: &'a Domain,
    number: u32,
    /// How many of its constructors hold other terms.
    compounds: usize,
}

/// The small terms of every type. `variety` 1 has one atom and one compound to a term; 2 has every atom; and 3 has two of each.
fn small_terms<'a>(rules: &'a Rules, sizes: &[usize], variety: usize) -> Result<Vec<Term<'a>>> {
    let (most_atoms, most_compounds) = [(1, 1), (usize::MAX, 1), (2, 2)][variety.clamp(1, 3) - 1];
    let is_term = |field: &&semichart::Parameter| field.domain().kind() == DomainKind::Term;
    let constructors = rules.predicates().iter().filter(|known| known.kind() == PredicateKind::Constructor);
    let (compound, atomic): (Vec<&Predicate>, Vec<_>) =
        constructors.partition(|known| known.parameters().iter().any(|field| is_term(&field)));
    let is_early = |atom: &&&Predicate| {
        atomic
            .iter()
            .filter(|other| other.result() == atom.result())
            .take(most_atoms)
            .any(|early| early.id() == atom.id())
    };
    let atomic: Vec<_> = atomic.iter().filter(is_early).copied().collect();
    let mut terms = Vec::<Term<'a>>::new();
    for compounds in 0..=most_compounds {
        for &constructor in if compounds == 0 { &atomic } else { &compound } {
            let Some(domain) = constructor.result() else { continue };
            let smaller = |field: &Domain| {
                let known = terms.iter().filter(|term| term.domain == field && term.compounds < compounds);
                values_of(field, sizes).map_or_else(|| known.map(|term| term.number).collect(), Iterator::collect)
            };
            let lists: Vec<Vec<u32>> = constructor.parameters().iter().map(|field| smaller(field.domain())).collect();
            let has_the_size = |fields: &Arguments| {
                let inner = constructor.parameters().iter().zip(fields).filter(|field| is_term(&field.0));
                let inner = inner.filter_map(|field| terms.iter().find(|term| term.number == *field.1));
                inner.map(|term| term.compounds).sum::<usize>() == compounds.saturating_sub(1)
            };
            let fitting = product(&lists).take(MOST_TERMS * MOST_TERMS).filter(has_the_size);
            for fields in fitting.take(MOST_TERMS).collect::<Vec<_>>() {
                terms.push(Term { domain, number: rules.build_term(constructor.id(), &fields)?, compounds });
            }
        }
    }
    Ok(terms)
}

/// The values that each argument of a relation is given, in the file's own order.
pub(super) struct Tuples(Vec<Vec<u32>>);

impl Tuples {
    /// Terms without number are stood for by a few, more of them as `variety` goes from 1 to 3.
    pub fn new(file: &Interface, relation: &Given, sizes: &[usize], variety: usize) -> Result<Self> {
        let has_terms = relation.domains.iter().any(|domain| domain.kind() == DomainKind::Term);
        let terms = if has_terms { small_terms(&file.rules, sizes, variety)? } else { Vec::new() };
        let values = |domain: &Domain| match domain.kind() {
            DomainKind::Term => terms.iter().filter(|term| term.domain == domain).map(|term| term.number).collect(),
            DomainKind::State => vec![0, 1],
            _ => values_of(domain, sizes).unwrap_or_default().take(MOST_TUPLES as usize + 1).collect(),
        };
        let parameters = file.rules.predicates()[relation.id.index()].parameters();
        let lists: Vec<Vec<u32>> = parameters.iter().map(|parameter| values(parameter.domain())).collect();
        if lists.iter().map(|list| list.len() as f64).product::<f64>() > MOST_TUPLES {
            let cause =
                format!("`{}` would have more than {MOST_TUPLES} tuples, which is too many to make up", relation.name);
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        Ok(Self(lists))
    }

    pub fn iter(&self) -> impl Iterator<Item = Arguments> {
        product(&self.0)
    }

    /// How many there are at any one place in the input.
    pub fn at_one_place(&self, relation: &Given) -> f64 {
        let lengths = relation.reordered(&self.0.iter().map(|list| list.len() as u32).collect::<Vec<_>>());
        (0..lengths.len()).filter(|&axis| !relation.is_position(axis)).map(|axis| f64::from(lengths[axis])).product()
    }
}
