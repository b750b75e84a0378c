//! A filled chart as a source of hyperedges, for k-best lists, samples and forests.

use super::super::kernel::Algebra;
use super::super::numbers::Numbers;
use super::super::plan::{Holder, ItemTable, Operand};
use super::{Slots, Stretch, Walker, step_slot};
use crate::PredicateId;
use crate::input::Cells;
use crate::program::Linear;
use crate::ways::{NodeKey, Way, WayPart, Ways};
use smallvec::SmallVec;

/// How to get one factor of each way in a stretch.
#[derive(Clone, Copy)]
enum Reader<'a> {
    Tail([i64; 2]),
    /// Its key, and where its score is.
    Part([i64; 2], Cells<'a>, [i64; 2]),
    /// It is looked up by its arguments.
    Tuple(&'a Operand),
}

impl<N: Numbers> Walker<'_, N> {
    /// Puts the item's dense arguments after the sizes, and returns its table and its symbol.
    #[inline]
    fn locate(&self, node: NodeKey, slots: &mut [i64]) -> (usize, u32) {
        let (predicate, symbol) = self.keys.decode(node, &mut slots[self.input.sizes.len()..]);
        let holds =
            |table: &ItemTable| table.predicate == predicate && table.bounds.iter().all(|side| side.value(slots) >= 0);
        (self.recurrence.tables.iter().position(holds).expect("a key is made from a table's item"), symbol)
    }

    fn readers<'s>(&'s self, stretch: &Stretch<'_>, readers: &mut SmallVec<[Reader<'s>; 8]>, arguments: &mut Vec<u32>) {
        let term = &self.recurrence.terms[stretch.term];
        let along = |form: &Linear| step_slot(term).map_or(0, |slot| form.coefficient(slot));
        readers.clear();
        for (factor, form) in
            term.factors.iter().zip(&self.keys.forms[stretch.term]).filter(|own| own.0.holder != Holder::Mask)
        {
            let key = || {
                [
                    form.value(stretch.slots) + self.keys.of_symbol(factor.predicate, stretch.symbol(factor)) as i64,
                    along(form),
                ]
            };
            readers.push(match factor.holder {
                Holder::Item(_) => Reader::Tail(key()),
                Holder::Weightless => Reader::Part(key(), Cells::F64(&[0.0]), [0, 0]),
                _ => self.fill.group.scores[self.lane].array(factor.predicate).map_or(Reader::Tuple(factor), |array| {
                    arguments.clear();
                    self.arguments(factor, stretch.slots, stretch.symbol(factor), arguments);
                    let dense = self.recurrence.axes[factor.predicate.index()].dense.iter().zip(&factor.arguments);
                    let stride = dense.map(|(&place, form)| {
                        along(form) * array.strides.get(place).map_or(0, |&stride| stride as i64)
                    });
                    Reader::Part(key(), array.cells, [array.cell(arguments) as i64, stride.sum()])
                }),
            });
        }
    }

    fn tuple(&self, factor: &Operand, stretch: &Stretch<'_>, step: usize, arguments: &mut Vec<u32>) -> Option<WayPart> {
        let (relation, mut number) = (self.relation(factor.predicate)?, stretch.symbol(factor));
        if factor.holder != Holder::Tuple {
            let mut slots = Slots::from_slice(stretch.slots);
            step_slot(&self.recurrence.terms[stretch.term]).into_iter().for_each(|slot| slots[slot] += step as i64);
            arguments.clear();
            self.arguments(factor, &slots, number, arguments);
            number = relation.number_of(arguments)?;
        }
        Some(WayPart { key: self.keys.of_tuple(factor.predicate, number), score: relation.tuple(number as usize).1 })
    }

    /// Also shows each way's term.
    #[inline]
    pub(super) fn for_each_way(&self, node: NodeKey, mut visit: impl FnMut(usize, Way<'_>)) {
        let scratch = &mut *self.scratch.borrow_mut();
        let (table, symbol) = self.locate(node, &mut scratch.slots);
        let (mut readers, mut arguments) = (SmallVec::new(), Vec::new());
        let (mut tails, mut parts) = (SmallVec::<[NodeKey; 4]>::new(), SmallVec::<[WayPart; 8]>::new());
        self.stretches(table, scratch, symbol, &mut |stretch| {
            let mut steps = stretch.steps.clone().filter(|&step| self.is_live(stretch, step)).peekable();
            if steps.peek().is_some() {
                self.readers(stretch, &mut readers, &mut arguments);
            }
            for step in steps {
                tails.clear();
                parts.clear();
                let at = |[first, stride]: [i64; 2]| first + step as i64 * stride;
                for reader in &readers {
                    match *reader {
                        Reader::Tail(key) => tails.push(at(key) as u64),
                        Reader::Part(key, cells, cell) => {
                            parts.push(WayPart { key: at(key) as u64, score: cells.get(at(cell) as usize) })
                        }
                        Reader::Tuple(factor) => parts.extend(self.tuple(factor, stretch, step, &mut arguments)),
                    }
                }
                let rule = self.recurrence.clauses[self.recurrence.terms[stretch.term].clause].rule;
                visit(stretch.term, Way { rule, tails: &tails, parts: &parts });
            }
        });
    }
}

impl<N: Numbers> Ways for Walker<'_, N> {
    fn goal(&self) -> Option<NodeKey> {
        (self.fill.goal(self.lane) > f64::NEG_INFINITY).then_some(0)
    }

    fn inside(&self, node: NodeKey) -> f64 {
        let mut slots = Slots::from_elem(0, self.input.sizes.len() + self.keys.dense_count(node));
        slots[..self.input.sizes.len()].copy_from_slice(&self.input.sizes);
        let (number, symbol) = self.locate(node, &mut slots);
        let table = &self.fill.group.placed.tables[number];
        let stage = table.stage.value(&slots) as usize;
        let is_there =
            self.fill.liveness.get(number).is_none_or(|liveness| liveness.has(symbol, stage - table.first_stage));
        let cell = table.address.value(&slots) as usize + symbol as usize * table.stride + self.lane;
        self.fill.log(if is_there { self.fill.cells[cell] } else { N::Algebra::ZERO }, stage)
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        self.for_each_way(node, |_, way| visit(way));
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        let mut dense = Slots::from_elem(0, self.keys.dense_count(node));
        let (predicate, symbol) = self.keys.decode(node, &mut dense);
        self.keys.arguments(predicate, dense.iter().copied(), symbol, arguments);
        predicate
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        let (predicate, number) = self.keys.split(key);
        let Some(relation) = self.relation(predicate) else { return self.item(key, arguments) };
        arguments.extend_from_slice(relation.tuple(number as usize).0);
        predicate
    }
}
