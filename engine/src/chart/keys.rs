//! A number for each fact, which does not depend on the table that holds it.

use super::plan::{Operand, Recurrence};
use crate::program::{Linear, PredicateId, Program};
use smallvec::SmallVec;

/// A key is the predicate, the symbol and the dense arguments, each in bits of its own. A tuple's is its number.
pub(super) struct Keys {
    predicate_shift: u32,
    /// By predicate.
    fields: Vec<Fields>,
    /// For each term and each of its factors, the key of symbol 0.
    pub forms: Vec<Vec<Linear>>,
}

struct Fields {
    /// For each dense argument its lowest bit, and then the symbol's.
    shifts: SmallVec<[u32; 6]>,
    dense: Vec<usize>,
    joined: Vec<Digit>,
}

/// A joined argument, as a digit of the symbol.
#[derive(Clone, Copy)]
pub(super) struct Digit {
    pub place: usize,
    pub unit: i64,
    pub base: i64,
}

impl Digit {
    pub fn all(program: &Program, recurrence: &Recurrence, predicate: PredicateId, sizes: &[i64]) -> Vec<Self> {
        let (extents, mut units) = (SmallVec::<[i64; 8]>::from_iter(program.predicate(predicate).extents(sizes)), 1i64);
        let digit = |&place: &usize| {
            let unit = units;
            units = units.saturating_mul(extents[place]);
            Self { place, unit, base: extents[place] }
        };
        recurrence.axes[predicate.index()].joined.iter().rev().map(digit).collect()
    }

    #[inline]
    pub fn of(self, symbol: u32) -> u32 {
        if self.unit == 1 && i64::from(symbol) < self.base {
            symbol
        } else {
            (i64::from(symbol) / self.unit % self.base) as u32
        }
    }
}

fn bits(values: i64) -> u32 {
    i64::BITS - (values.max(1) - 1).leading_zeros()
}

impl Keys {
    /// `None` if some predicate has too many facts.
    pub fn new(program: &Program, recurrence: &Recurrence, sizes: &[i64]) -> Option<Self> {
        let predicate_shift = 62 - bits(program.predicates.len() as i64);
        let of_predicate = |predicate: &crate::Predicate| {
            let (extents, dense) =
                (Vec::from_iter(predicate.extents(sizes)), recurrence.axes[predicate.id.index()].dense.clone());
            let mut shifts = SmallVec::from_elem(0, 1);
            dense.iter().for_each(|&place| shifts.push(shifts[shifts.len() - 1] + bits(extents[place])));
            let joined = Digit::all(program, recurrence, predicate.id, sizes);
            let symbol_bits = joined.last().map_or(0, |digit| bits(digit.unit.saturating_mul(digit.base)));
            let is_relation = predicate.kind == crate::PredicateKind::Relation;
            (is_relation || shifts[dense.len()] + symbol_bits <= predicate_shift).then_some(Fields {
                shifts,
                dense,
                joined,
            })
        };
        let fields = program.predicates.iter().map(of_predicate).collect::<Option<Vec<_>>>()?;
        let form = |operand: &Operand| {
            let start = Linear::constant((operand.predicate.index() as i64) << predicate_shift);
            let shifted = operand.arguments.iter().zip(&fields[operand.predicate.index()].shifts);
            let is_relation = program.predicate(operand.predicate).kind == crate::PredicateKind::Relation;
            shifted.filter(|_| !is_relation).fold(start, |sum, (argument, &shift)| &sum + &(argument * (1 << shift)))
        };
        let forms = recurrence.terms.iter().map(|term| term.factors.iter().map(form).collect()).collect();
        Some(Self { predicate_shift, fields, forms })
    }

    /// What a symbol adds to a key.
    #[inline]
    pub fn of_symbol(&self, predicate: PredicateId, symbol: u32) -> u64 {
        let shifts = &self.fields[predicate.index()].shifts;
        u64::from(symbol) << shifts[shifts.len() - 1]
    }

    pub fn of_tuple(&self, relation: PredicateId, number: u32) -> u64 {
        (relation.index() as u64) << self.predicate_shift | u64::from(number)
    }

    /// The predicate, and the rest of the key.
    #[inline]
    pub fn split(&self, key: u64) -> (PredicateId, u64) {
        (PredicateId((key >> self.predicate_shift) as u32), key & ((1 << self.predicate_shift) - 1))
    }

    #[inline]
    pub fn dense_count(&self, key: u64) -> usize {
        self.fields[self.split(key).0.index()].dense.len()
    }

    /// Writes the dense arguments, and returns the predicate and the symbol.
    #[inline]
    pub fn decode(&self, key: u64, dense: &mut [i64]) -> (PredicateId, u32) {
        let (predicate, rest) = self.split(key);
        let shifts = &self.fields[predicate.index()].shifts;
        for (argument, field) in dense.iter_mut().zip(shifts.windows(2)) {
            *argument = ((rest & ((1 << field[1]) - 1)) >> field[0]) as i64;
        }
        (predicate, (rest >> shifts[shifts.len() - 1]) as u32)
    }

    /// Appends all of a fact's arguments, in the order declared.
    #[inline]
    pub fn arguments(
        &self,
        predicate: PredicateId,
        dense: impl Iterator<Item = i64>,
        symbol: u32,
        arguments: &mut Vec<u32>,
    ) {
        let (fields, start) = (&self.fields[predicate.index()], arguments.len());
        if fields.joined.is_empty() {
            return arguments.extend(dense.map(|value| value as u32));
        }
        arguments.resize(start + fields.dense.len() + fields.joined.len(), 0);
        fields.dense.iter().zip(dense).for_each(|(place, value)| arguments[start + place] = value as u32);
        fields.joined.iter().for_each(|digit| arguments[start + digit.place] = digit.of(symbol));
    }
}
