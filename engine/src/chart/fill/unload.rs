//! Hands out the marginals.

use super::super::numbers::Numbers;
use super::super::plan::{Holder, Wanted};
use super::Fill;

use crate::input::{CellsMut, Source};
use crate::{ArrayMut, Error, Fact, PredicateId, Relation};

/// Where marginals go.
pub(crate) enum Sink<'a, 't> {
    /// Each is added to its cell. The arrays have been checked.
    Arrays {
        targets: &'a mut [(PredicateId, ArrayMut<'t>)],
        /// By target, whether its first axis has a row for each input of a batch.
        has_rows: &'a [bool],
        /// By input of the group, its row.
        rows: &'a [usize],
    },
    /// Is shown those of one input that are not 0. A part may come more than once, and then has their sum.
    Visitor(&'a mut dyn FnMut(Fact<'_>, f64)),
}

impl Wanted {
    pub fn of(targets: &[(PredicateId, ArrayMut<'_>)], has_rows: &[bool], predicate: PredicateId) -> Self {
        match targets.iter().position(|target| target.0 == predicate) {
            None => Self::None,
            Some(target) if has_rows[target] => Self::Each,
            Some(_) => Self::Sum,
        }
    }
}

impl Sink<'_, '_> {
    pub(in crate::chart) fn wants(&self, predicate: PredicateId) -> Wanted {
        match self {
            Self::Arrays { targets, has_rows, .. } => Wanted::of(targets, has_rows, predicate),
            Self::Visitor(_) => Wanted::Each,
        }
    }

    /// Adds to one part's marginal for the first input. `tuple` is its number, if it is a relation's.
    pub fn add(&mut self, part: Fact<'_>, tuple: Option<u32>, value: f64) {
        self.add_for(0, part, tuple, value);
    }

    fn add_for(&mut self, input: usize, part: Fact<'_>, tuple: Option<u32>, value: f64) {
        match self {
            _ if value == 0.0 => {}
            Self::Visitor(visit) => visit(part, value),
            Self::Arrays { targets, has_rows, rows } => {
                let Some(target) = targets.iter().position(|target| target.0 == part.predicate) else { return };
                let index = tuple.as_ref().map_or(part.arguments, std::slice::from_ref);
                targets[target].1.row(has_rows[target].then(|| rows[input])).add(index, value);
            }
        }
    }
}

impl<N: Numbers> Fill<'_, N> {
    pub fn unload(&self, sink: &mut Sink<'_, '_>) -> Result<(), Error> {
        let (group, placed) = (self.group, self.group.placed);
        for (number, table) in placed.plan.tables.iter().enumerate() {
            if !matches!(table.holder, Holder::Marginal | Holder::TupleMarginal)
                || placed.tables[number].stages.is_empty()
            {
                continue;
            }
            let (predicate, inputs) = (table.predicate, if table.is_shared { 1 } else { placed.inputs });
            let symbols = self.liveness.get(number).map_or(&[0][..], |liveness| &liveness.latest);
            if group.scores[0].array(predicate).is_none() {
                for (input, scores) in group.scores[..inputs].iter().enumerate() {
                    if let Source::Relation(relation) = scores.input.source(predicate) {
                        self.unload_tuples(number, input, relation, sink);
                    }
                }
                continue;
            }
            let Sink::Arrays { targets, has_rows, rows } = sink else {
                group.for_each_rectangle(number, symbols.iter().copied(), &mut |rectangle| {
                    rectangle.for_each(|arguments, cell| {
                        sink.add(Fact { predicate, arguments }, None, N::real(self.cells[cell]))
                    });
                })?;
                continue;
            };
            let Some(target) = targets.iter().position(|target| target.0 == predicate) else { continue };
            let ArrayMut { cells, strides, .. } = &mut targets[target].1;
            let (row, strides) = if has_rows[target] { (strides[0], &strides[1..]) } else { (0, &strides[..]) };
            group.for_each_share(number, symbols, Some(strides), &mut |parts| {
                for (input, &own) in rows[..inputs].iter().enumerate() {
                    let (table, offset) = (&self.cells[input..], own as isize * row);
                    match cells {
                        CellsMut::F64(to) => {
                            parts.unload(table, (to, offset, strides), |cell, sum| *sum += N::real(cell))
                        }
                        CellsMut::F32(to) => {
                            parts.unload(table, (to, offset, strides), |cell, sum| *sum += N::real(cell) as f32)
                        }
                    }
                }
            })?;
        }
        Ok(())
    }

    fn unload_tuples(&self, number: usize, input: usize, relation: &Relation, sink: &mut Sink<'_, '_>) {
        let (planned, table) = (&self.group.placed.plan.tables[number], &self.group.placed.tables[number]);
        let mut add = |tuple: usize, cell: usize| {
            let part = Fact { predicate: planned.predicate, arguments: relation.tuple(tuple).0 };
            sink.add_for(input, part, Some(tuple as u32), N::real(self.cells[cell + input]));
        };
        if planned.holder == Holder::TupleMarginal {
            let tuples = self.liveness[number].latest.iter().map(|&tuple| tuple as usize);
            return tuples.for_each(|tuple| add(tuple, table.start + tuple * table.stride));
        }
        self.group.for_each_tuple(number, relation, |tuple, symbol, cell| {
            if self.liveness.get(number).is_none_or(|liveness| liveness.has(symbol, 0)) {
                add(tuple, cell);
            }
        });
    }
}
