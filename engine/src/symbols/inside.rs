//! Fills the chart, component by component.

use super::algebra::Algebra;
use super::cells::{Cells, SLACK, Sums};
use super::kernel::sweep;
use super::load::Loader;
use super::range::Exponents;
use super::schedule::{Group, Place};
use super::work::{Liveness, Work};
use crate::Error;
use crate::program::PredicateKind;
use pulp::{Simd, WithSimd};
use std::marker::PhantomData;
use std::ops::Range;

/// A cycle of weight 0.9 settles to the last bit in 350 rounds. Slower ones are the agenda's to solve, or to refuse.
pub(super) const MOST_ROUNDS: u16 = 400;

/// Memory that is kept from one input to the next.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    pub liveness: Liveness,
    /// For each row of a component, the sums that do not go round a cycle.
    direct: Vec<Sums>,
    cyclic: Sums,
    symbols: Vec<usize>,
}

pub(super) enum Stop {
    /// Reals cannot hold the sums.
    OutOfRange,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Inside<'a, A> {
    pub loader: Loader<'a>,
    pub cells: &'a mut Cells,
    pub scratch: &'a mut Scratch,
    pub algebra: PhantomData<A>,
}

/// For each component, the cells of its rows.
impl<A: Algebra> WithSimd for Inside<'_, A> {
    type Output = Result<Vec<Range<usize>>, Stop>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        self.cells.are_real = A::IS_REAL;
        self.scratch.direct.iter_mut().chain([&mut self.scratch.cyclic]).for_each(Sums::forget);
        self.loader.relations(self.cells)?;
        let (schedule, mut regions) = (&self.loader.layout.schedule, Vec::new());
        for component in &schedule.components {
            let groups = &schedule.groups[component.clone()];
            let is_reached = self.prepare(groups)?;
            let start = self.cells.used;
            if is_reached {
                self.fill(simd, groups, start)?;
            }
            regions.push(start..self.cells.used);
        }
        // The outside pass multiplies what it reads here by zero, so it must not be left from another arithmetic.
        self.cells.values[self.cells.used..][..SLACK].fill(A::ZERO);
        Ok(regions)
    }
}

pub(super) fn unsettled(item: &str) -> Error {
    Error::Declined(format!("a cycle through `{item}` does not settle in {MOST_ROUNDS} rounds"))
}

fn by_row(groups: &[Group]) -> impl Iterator<Item = (u32, &[Group])> {
    groups.chunk_by(|a, b| a.target.row == b.target.row).map(|groups| (groups[0].target.row, groups))
}

impl<A: Algebra> Inside<'_, A> {
    /// Loads the scores that the component needs and chooses its scale. False if nothing can be derived in it.
    fn prepare(&mut self, groups: &[Group]) -> Result<bool, Error> {
        let layout = self.loader.layout;
        let component = |row: u32| layout.schedule.rows[row as usize].component;
        let is_score =
            |place: &Place| layout.problem.kinds[layout.predicate(place.row).index()] == PredicateKind::Score;
        let mut scale = None::<f64>;
        for is_cyclic in [false, true] {
            for group in groups.iter().filter(|group| group.target.is_cyclic == is_cyclic) {
                for places in layout.schedule.splits(group, &layout.problem) {
                    let is_pending =
                        |place: &Place| is_score(place) || component(place.row) == component(group.target.row);
                    if !places.iter().all(|place| self.cells.rows[place.row as usize].is_live || is_pending(place)) {
                        continue;
                    }
                    for place in places.iter().filter(|place| is_score(place)) {
                        if !self.cells.rows[place.row as usize].is_loaded {
                            self.loader.score(self.cells, place.row)?;
                        }
                    }
                    if !is_cyclic && self.cells.are_live(places) {
                        let rows = places.iter().map(|place| &self.cells.rows[place.row as usize]);
                        let greatest = rows.map(|row| row.scale + row.exponents.highest).sum();
                        scale = Some(scale.map_or(greatest, |scale| scale.max(greatest)));
                    }
                }
            }
            let Some(scale) = scale else { return Ok(false) };
            by_row(groups).for_each(|(row, _)| self.cells.rows[row as usize].scale = scale);
        }
        Ok(true)
    }

    /// Round 0 takes the groups that are not cyclic. Each later round adds to that what the cyclic ones give now.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, groups: &[Group], start: usize) -> Result<(), Stop> {
        let rows = by_row(groups).count();
        let row_cells: usize =
            by_row(groups).map(|(row, _)| &self.cells.rows[row as usize]).map(|row| row.table.len() * row.stride).sum();
        self.loader.budget.check_memory("the chart", 8.0 * row_cells as f64)?;
        self.scratch.direct.resize_with(self.scratch.direct.len().max(rows), Sums::default);
        let has_cycle = groups.iter().any(|group| group.target.is_cyclic);
        for round in 0.. {
            self.loader.budget.check_interrupt()?;
            let mut has_grown = false;
            for (index, (row, groups)) in by_row(groups).enumerate() {
                let Scratch { liveness, direct, cyclic, .. } = &mut *self.scratch;
                let sums = if round == 0 { &mut direct[index] } else { cyclic };
                sums.prepare(&self.cells.rows[row as usize], A::ZERO);
                for group in groups.iter().filter(|group| group.target.is_cyclic == (round > 0)) {
                    if let Some(work) = Work::new::<A>(self.loader.layout, self.cells, group, liveness) {
                        sweep::<A, S>(simd, &work, sums);
                    }
                }
                has_grown |= self.commit(row, index, round)?;
            }
            if !has_grown || !has_cycle {
                break;
            }
            if round == MOST_ROUNDS {
                let item = self.loader.layout.predicate(groups[0].target.row);
                return Err(unsettled(&self.loader.input.program().predicate(item).name).into());
            }
        }
        for sums in &mut self.scratch.direct[..rows] {
            sums.list(&mut self.scratch.symbols);
            sums.clear(&self.scratch.symbols, A::ZERO);
        }
        if A::IS_REAL {
            let exponents = Exponents::of_reals(&self.cells.values[start..self.cells.used]);
            self.check_range(groups, exponents)?;
        }
        Ok(())
    }

    /// Writes a round's sums to the chart, and says whether any cell grew.
    #[inline(always)]
    fn commit(&mut self, row: u32, index: usize, round: u16) -> Result<bool, Error> {
        let Scratch { direct, cyclic, symbols, .. } = &mut *self.scratch;
        let (direct, budget) = (&direct[index], self.loader.budget);
        if round == 0 {
            direct.list(symbols);
            for &symbol in &*symbols {
                self.cells.block_mut(row, symbol, A::ZERO, budget)?.copy_from_slice(direct.block(symbol));
            }
            return Ok(!symbols.is_empty());
        }
        let mut has_grown = false;
        cyclic.list(symbols);
        for &symbol in &*symbols {
            let length = self.cells.block_mut(row, symbol, A::ZERO, budget)?.len();
            let start = self.cells.table(row)[symbol] as usize;
            let Cells { values, rounds, used, .. } = &mut *self.cells;
            let sums = || direct.block(symbol).iter().zip(cyclic.block(symbol)).map(|(&a, &b)| A::plus(a, b));
            if A::IS_MAX {
                rounds.resize(*used, 0);
                for ((latest, &cell), sum) in rounds[start..].iter_mut().zip(&values[start..]).zip(sums()) {
                    *latest = if A::exceeds(sum, cell) { round } else { *latest };
                }
            }
            for (cell, sum) in values[start..][..length].iter_mut().zip(sums()) {
                let grows = A::exceeds(sum, *cell);
                has_grown |= grows;
                *cell = if grows { sum } else { *cell };
            }
        }
        cyclic.clear(symbols, A::ZERO);
        Ok(has_grown)
    }

    /// Records the exponents of the component's cells, and proves that none of its products left the range of reals.
    fn check_range(&mut self, groups: &[Group], exponents: Exponents) -> Result<(), Stop> {
        by_row(groups).for_each(|(row, _)| self.cells.rows[row as usize].exponents = exponents);
        let (layout, cells) = (self.loader.layout, &*self.cells);
        let is_safe = |group: &Group| {
            let weights = layout.problem.steps[group.target.step as usize].join.exponents;
            layout.schedule.splits(group, &layout.problem).filter(|places| cells.are_live(places)).all(|places| {
                let constant = weights.times(Exponents::exactly(cells.rescaling(places, group.target.row)));
                places
                    .iter()
                    .fold(constant, |product, place| product.times(cells.rows[place.row as usize].exponents))
                    .is_safe()
            })
        };
        if exponents.is_safe() && groups.iter().all(is_safe) { Ok(()) } else { Err(Stop::OutOfRange) }
    }
}
