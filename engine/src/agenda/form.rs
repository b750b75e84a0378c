//! Linear forms, laid out to be evaluated once for every candidate of a join.

use crate::program::{Atom, Linear, PredicateId};

/// Nearly every form has at most two terms, which take no loop.
pub(super) struct Form {
    constant: i64,
    first: [(usize, i64); 2],
    rest: Box<[(usize, i64)]>,
}

impl Form {
    pub fn new(linear: &Linear) -> Self {
        let mut terms = linear.terms();
        let first = [(); 2].map(|()| terms.next().unwrap_or((0, 0)));
        Self { constant: linear.constant, first, rest: terms.collect() }
    }

    pub fn all<'a>(linears: impl IntoIterator<Item = &'a Linear>) -> Vec<Self> {
        linears.into_iter().map(Self::new).collect()
    }

    /// There is at least one slot.
    #[inline]
    pub fn value(&self, slots: &[i64]) -> i64 {
        let add = |sum: i64, &(slot, factor): &(usize, i64)| sum.wrapping_add(slots[slot].wrapping_mul(factor));
        let sum = add(add(self.constant, &self.first[0]), &self.first[1]);
        if self.rest.is_empty() { sum } else { self.rest.iter().fold(sum, add) }
    }
}

/// Replaces the contents of `buffer` with the values of `forms`.
#[inline]
pub(super) fn evaluate(forms: &[Form], slots: &[i64], buffer: &mut Vec<u32>) {
    buffer.clear();
    buffer.extend(forms.iter().map(|form| form.value(slots) as u32));
}

/// A predicate with a form for each argument.
pub(super) struct Pattern {
    pub predicate: PredicateId,
    pub arguments: Vec<Form>,
}

impl Pattern {
    pub fn new(atom: &Atom) -> Self {
        Self { predicate: atom.predicate, arguments: Form::all(&atom.arguments) }
    }
}
