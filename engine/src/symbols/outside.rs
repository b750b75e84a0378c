//! The outside pass: the same groups in the opposite order. It gives every part's marginal.

use super::algebra::Algebra;
use super::cells::{Cells, SLACK};
use super::inside::{MOST_ROUNDS, unsettled};
use super::kernel::{Backward, sweep};
use super::load::Layout;
use super::schedule::{Group, Place};
use super::work::{Liveness, Work};
use crate::input::Source;
use crate::limits::Budget;
use crate::program::PredicateId;
use crate::{ArrayMut, Error, Input};
use pulp::{Simd, WithSimd};
use std::marker::PhantomData;
use std::ops::Range;

/// The derivatives of log Z.
#[derive(Debug, Default)]
pub(super) struct Gradient {
    /// By cell, with respect to its stored value. Times that value, it is the cell's expected number of uses.
    outside: Vec<f64>,
    /// By step and entry of its join, the expected number of uses.
    uses: Vec<Vec<f64>>,
    /// The weights that one round passes down from a component, and their total over the rounds.
    heads: Vec<f64>,
    total: Vec<f64>,
}

pub(super) struct Outside<'a, A> {
    pub layout: &'a Layout,
    pub cells: &'a Cells,
    /// For each component, the cells of its rows.
    pub regions: &'a [Range<usize>],
    pub goal: usize,
    pub input: &'a Input<'a>,
    pub budget: &'a Budget,
    pub liveness: &'a mut Liveness,
    pub gradient: &'a mut Gradient,
    pub algebra: PhantomData<A>,
}

impl<A: Algebra> WithSimd for Outside<'_, A> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let (Layout { problem, schedule }, z) = (self.layout, self.cells.values[self.goal]);
        self.gradient.uses = problem.steps.iter().map(|step| vec![0.0; step.join.entries.len()]).collect();
        self.gradient.outside.clear();
        self.gradient.outside.reserve_exact(self.cells.used + SLACK);
        self.gradient.outside.resize(self.cells.used + SLACK, A::ZERO);
        self.gradient.outside[self.goal] = if A::IS_REAL { 1.0 / z } else { -z };
        for (component, region) in schedule.components.iter().zip(self.regions).rev() {
            if !region.is_empty() {
                self.component(simd, &schedule.groups[component.clone()], region)?;
            }
        }
        Ok(())
    }
}

impl<A: Algebra> Outside<'_, A> {
    /// What comes back round the cycles is passed down again until it adds nothing; then the total leaves the component.
    #[inline(always)]
    fn component<S: Simd>(&mut self, simd: S, groups: &[Group], region: &Range<usize>) -> Result<(), Error> {
        let has_cycle = groups.iter().any(|group| group.target.is_cyclic);
        self.gradient.total.clear();
        self.gradient.total.resize(region.len() + SLACK, A::ZERO);
        self.gradient.heads.resize(region.len() + SLACK, A::ZERO);
        for _ in 0..2 * MOST_ROUNDS {
            self.budget.check_interrupt()?;
            let is_cyclic = self.take_heads(region) && has_cycle;
            for group in groups.iter().filter(|group| group.target.is_cyclic == is_cyclic) {
                let Some(work) = Work::new::<A>(self.layout, self.cells, group, self.liveness) else { continue };
                let Gradient { outside, uses, heads, total } = &mut *self.gradient;
                let (heads, uses) = (if is_cyclic { heads } else { total }, &mut uses[group.target.step as usize]);
                sweep::<A, S>(simd, &work, &mut Backward { heads, heads_start: region.start, outside, uses });
            }
            if !is_cyclic {
                return Ok(());
            }
        }
        Err(unsettled(&self.input.program().predicate(self.layout.predicate(groups[0].target.row)).name))
    }

    /// Moves the outside weights of the region's derivable cells to `heads`, and says whether they add to `total`.
    #[inline(always)]
    fn take_heads(&mut self, region: &Range<usize>) -> bool {
        let Gradient { outside, heads, total, .. } = &mut *self.gradient;
        let cells = outside[region.clone()].iter_mut().zip(&self.cells.values[region.clone()]);
        let mut has_grown = false;
        for ((outside, &inside), (head, total)) in cells.zip(heads.iter_mut().zip(total)) {
            let weight = std::mem::replace(outside, A::ZERO);
            *head = if inside == A::ZERO { A::ZERO } else { weight };
            let sum = A::plus(*total, *head);
            has_grown |= sum > *total;
            *total = sum;
        }
        has_grown
    }
}

impl Gradient {
    /// Adds the marginals of one score or relation to `target`.
    pub fn report(
        &self,
        layout: &Layout,
        cells: &Cells,
        input: &Input<'_>,
        part: PredicateId,
        target: &mut ArrayMut<'_>,
    ) {
        match input.source(part) {
            Source::Relation(_) if layout.problem.plan.shape(part).positions.is_empty() => {
                for (step, uses) in layout.problem.steps.iter().zip(&self.uses) {
                    if layout
                        .problem
                        .clause(step)
                        .relation
                        .as_ref()
                        .is_some_and(|relation| relation.0.predicate == part)
                    {
                        step.join.entries.iter().zip(uses).for_each(|(entry, &uses)| target.add(&[entry.tuple], uses));
                    }
                }
            }
            Source::Relation(relation) => {
                for (index, (tuple, _)) in (0..).zip(relation.tuples()) {
                    let cell = layout.find(part, tuple).and_then(|(place, symbol)| cells.index(place, symbol as u32));
                    target.add(&[index], cell.map_or(0.0, |cell| self.marginal(cells, cell)));
                }
            }
            _ => self.report_score(layout, cells, part, target),
        }
    }

    fn report_score(&self, layout: &Layout, cells: &Cells, score: PredicateId, target: &mut ArrayMut<'_>) {
        for (row, planned) in (0..).zip(&layout.schedule.rows).filter(|row| row.1.predicate == score) {
            for (symbol, &block) in cells.table(row).iter().enumerate().filter(|entry| *entry.1 != 0) {
                for (lane, cell) in planned.lanes.clone().zip(block as usize..) {
                    let marginal = self.marginal(cells, cell);
                    if marginal > 0.0 {
                        target.add(&layout.arguments(Place { row, lane }, symbol), marginal);
                    }
                }
            }
        }
    }

    fn marginal(&self, cells: &Cells, cell: usize) -> f64 {
        let (inside, outside) = (cells.values[cell], self.outside[cell]);
        if cells.are_real { inside * outside } else { (inside + outside).exp() }
    }
}
