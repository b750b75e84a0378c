//! A plan run one hyperedge at a time, in a semiring that has no vector kernel. It has no join and no cycle.

use super::fill::Group;
use super::placed::visit;
use super::plan::{Holder, Sweep};
use crate::forest::check_growth;
use crate::input::{LARGEST_SCORE, Source};
use crate::semiring::Semiring;
use crate::{Error, Fact};
use smallvec::SmallVec;

pub(super) struct Evaluation<'a, S: Semiring> {
    group: Group<'a>,
    semiring: &'a S,
    /// By cell, its place in `values`; 0 for what is forbidden or has no derivation, which the semiring never sees.
    places: Vec<u32>,
    values: Vec<S::Value>,
}

impl<'a, S: Semiring> Evaluation<'a, S> {
    /// Runs the inside pass. No derivation has a bad score.
    pub fn new(group: Group<'a>, semiring: &'a S) -> Result<Self, Error> {
        let mut evaluation =
            Self { group, semiring, places: vec![0; group.placed.cells], values: vec![semiring.zero()] };
        for (number, table) in group.placed.plan.tables.iter().enumerate() {
            if matches!(table.holder, Holder::Score | Holder::Mask) {
                evaluation.for_each_part(number, |this, part, score, cell| {
                    if score > f64::NEG_INFINITY && score <= LARGEST_SCORE {
                        this.add(
                            cell,
                            if table.holder == Holder::Mask { semiring.one() } else { semiring.weight(part, score) },
                        );
                    }
                })?;
            }
        }
        evaluation.sweep(&group.placed.plan.inside)?;
        Ok(evaluation)
    }

    pub fn goal(&self) -> S::Value {
        let goal = &self.group.placed.tables[0];
        self.values[if goal.stages.is_empty() { 0 } else { self.places[goal.start] as usize }].clone()
    }

    /// Visits each part with the total weight of the derivations that use it, each as often as it does.
    pub fn outside(&mut self, each: &mut dyn FnMut(Fact<'_>, &S::Value)) -> Result<(), Error> {
        let (placed, tables) = (self.group.placed, &self.group.placed.plan.tables);
        let goal = tables.iter().position(|table| table.holder == Holder::Outside(0));
        let Some(goal) = goal.filter(|&goal| !placed.tables[goal].stages.is_empty()) else { return Ok(()) };
        self.add(placed.tables[goal].start, self.semiring.one());
        self.sweep(&placed.plan.outside)?;
        (0..tables.len()).filter(|&number| tables[number].holder == Holder::Marginal).try_for_each(|number| {
            self.for_each_part(number, |this, part, _, cell| {
                if this.places[cell] != 0 {
                    each(part, &this.values[this.places[cell] as usize]);
                }
            })
        })
    }

    /// Shows each part of a table with its score and its cell.
    fn for_each_part(
        &mut self,
        number: usize,
        mut each: impl FnMut(&mut Self, Fact<'_>, f64, usize),
    ) -> Result<(), Error> {
        let (group, predicate) = (self.group, self.group.placed.plan.tables[number].predicate);
        if let Some(array) = group.scores[0].array(predicate) {
            group.for_each_rectangle(number, 0..1, &mut |rectangle| {
                rectangle.for_each(|arguments, cell| {
                    each(self, Fact { predicate, arguments }, array.cells.get(array.cell(arguments)), cell)
                });
            })?;
        } else if let Source::Relation(relation) = group.scores[0].input.source(predicate) {
            group.for_each_tuple(number, relation, |tuple, _, cell| {
                let (arguments, score) = relation.tuple(tuple);
                each(self, Fact { predicate, arguments }, score, cell);
            });
        }
        self.check_growth()
    }

    fn check_growth(&self) -> Result<(), Error> {
        check_growth(
            self.group.budget,
            "the chart",
            self.values.len().saturating_mul(size_of::<S::Value>() + size_of::<u32>()),
        )
    }

    #[inline]
    fn add(&mut self, cell: usize, value: S::Value) {
        match self.places[cell] as usize {
            0 => {
                self.places[cell] = self.values.len() as u32;
                self.values.push(value);
            }
            place => self.semiring.add_to(&mut self.values[place], &value),
        }
    }

    fn sweep(&mut self, sweeps: &[Sweep]) -> Result<(), Error> {
        let placed = self.group.placed;
        for (sweep, stage) in sweeps.iter().flat_map(|sweep| placed.stages_of(sweep).map(move |stage| (sweep, stage))) {
            let nests = sweep.groups.iter().flatten().flat_map(|filling| &filling.direct);
            nests
                .filter(|&&nest| placed.nests[nest].stages.contains(&stage))
                .try_for_each(|&nest| self.run_nest(nest, stage))?;
        }
        Ok(())
    }

    fn run_nest(&mut self, number: usize, stage: i64) -> Result<(), Error> {
        let placed = self.group.placed;
        let (levels, nest) = (&placed.plan.nests[number].loops.levels, &placed.nests[number]);
        let mut slots = SmallVec::<[i64; 16]>::from_slice(&placed.sizes);
        slots.resize(levels[0].slot, 0);
        slots.push(stage);
        let (outer, last) = levels[1..].split_at(levels.len().saturating_sub(2));
        visit(outer, &mut slots, &mut |slots| {
            let (first, end) = last.first().map_or((0, 0), |level| level.bounds(slots));
            last.iter().for_each(|level| slots[level.slot] = first);
            let line = |address: &crate::program::Linear| {
                [address.value(slots), last.first().map_or(0, |level| address.coefficient(level.slot))]
            };
            let lines = SmallVec::<[_; 8]>::from_iter(
                nest.forms[..2 * nest.pattern.operands.len()].iter().step_by(2).map(line),
            );
            for step in 0..=end - first {
                let cell = |&[at, stride]: &[i64; 2]| (at + step * stride) as usize;
                if lines[1..].iter().all(|line| self.places[cell(line)] != 0) {
                    let mut factors = lines[1..].iter().map(|line| &self.values[self.places[cell(line)] as usize]);
                    let start = match (factors.next(), factors.next()) {
                        (Some(first), Some(second)) => self.semiring.times(first, second),
                        (only, _) => only.cloned().unwrap_or_else(|| self.semiring.one()),
                    };
                    let product = factors.fold(start, |product, factor| self.semiring.times(&product, factor));
                    self.add(cell(&lines[0]), product);
                }
            }
            self.check_growth()
        })
    }
}
