//! Narrows each table to the items that the goal can need.
//!
//! No tree has a left half that reaches the root, say. Leaving such items out saves little work by itself, but they
//! are the ragged corners that would keep a term's loops from being rectangular.

use super::polyhedra::{applied, implies, with};

use super::term::{Context, Term};
use crate::program::Linear;

/// For each table, guards that hold of every item in a derivation of the goal, and that its region lacks.
pub(super) fn needed(context: Context<'_>, regions: &[&[Linear]], terms: &[Term]) -> Vec<Vec<Linear>> {
    let uses = || {
        let all = terms.iter().flat_map(|term| term.factors.iter().map(move |factor| (term, factor)));
        all.filter_map(|(term, factor)| Some((term, factor, factor.item_table()?)))
    };
    // The candidates move a side of the region in by one. They are assumed, and struck out until the rest prove each other.
    let tighter = |region: &&[Linear]| {
        let is_position = |slot: usize| context.program.sizes.get(slot).is_none_or(|size| !size.counts_set);
        let sides = region.iter().filter(|side| side.terms().all(|term| is_position(term.0)));
        sides
            .filter(|side| side.terms().any(|term| term.0 >= context.program.sizes.len()))
            .map(|side| side.offset(-1))
            .collect()
    };
    let mut assumed: Vec<Vec<Linear>> = regions.iter().map(tighter).collect();
    loop {
        let count = assumed.iter().flatten().count();
        for (term, factor, table) in uses() {
            let known = with(&term.guards, term.head.item_table().into_iter().flat_map(|head| assumed[head].clone()));
            assumed[table].retain(|guard| implies(&known, &applied(guard, term.sizes, &factor.arguments)));
        }
        if count == assumed.iter().flatten().count() {
            return assumed;
        }
    }
}
