//! The outside pass and the marginals, as more terms: each factor of a term gets the product of all the others.

use super::polyhedra::with;
use super::recurrence::Recurrence;
use super::term::{Holder, Operand, Term};
use crate::program::{PredicateId, Program, feasible};

/// The terms for every item's outside weight, and for the marginals of the `wanted` scores and relations.
pub(super) fn terms(program: &Program, recurrence: &Recurrence, wanted: &dyn Fn(PredicateId) -> bool) -> Vec<Term> {
    let mut derived = Vec::new();
    for (number, term) in recurrence.terms.iter().enumerate() {
        let Holder::Item(table) = term.head.holder else { continue };
        for (place, factor) in term.factors.iter().enumerate() {
            let mut turned = term.clone();
            let above = Operand { holder: Holder::Outside(table), is_tied: factor.is_tied, ..term.head.clone() };
            turned.factors.iter_mut().for_each(|factor| factor.is_tied = false);
            let holder = match factor.holder {
                Holder::Item(own) => {
                    turned.factors.remove(place);
                    Holder::Outside(own)
                }
                Holder::Score | Holder::Weightless if wanted(factor.predicate) => Holder::Marginal,
                Holder::Tuple if wanted(factor.predicate) => Holder::TupleMarginal,
                _ => continue,
            };
            let mut unused = Vec::new();
            if holder == Holder::Marginal && is_in_every_way(recurrence, number, factor) {
                // The head's own weight is then the sum that would be taken again.
                (turned.factors, turned.guards) = (vec![term.head.clone()], term.head_region());
                unused.extend(term.summed_slots());
            }
            turned.factors.insert(0, above);
            turned.head = Operand { holder, is_tied: false, ..factor.clone() };
            derived.push(turned.solved_for_head(recurrence.context(program), &unused));
        }
    }
    derived
}

/// Whether the head's arguments tell the part, and no other term derives any of this one's items.
fn is_in_every_way(recurrence: &Recurrence, number: usize, factor: &Operand) -> bool {
    let term = &recurrence.terms[number];
    let is_fixed = term.summed_slots().all(|slot| factor.arguments.iter().all(|form| form.coefficient(slot) == 0));
    let mut others = term.head.item_table().into_iter().flat_map(|table| &recurrence.writers[table]);
    is_fixed && !recurrence.is_joined && {
        let own = term.head_region();
        others.all(|&other| other == number || !feasible(&with(&recurrence.terms[other].guards, own.iter().cloned())))
    }
}
