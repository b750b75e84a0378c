//! From a nest of loops to the kernels' calls.

use super::super::kernel::{Algebra, Call, Checked};
use super::super::numbers::{Cell, Numbers};
use super::super::placed::visit;
use super::super::series::Series;
use super::{Fill, Stop};
use smallvec::SmallVec;
use std::ops::Range;

/// Shorter sums cost less than a look at their other factors.
const FEWEST_STEPS_TO_SKIP: usize = 4;
/// An interrupt can get through after so many blocks.
const MOST_BLOCKS: usize = 64;

impl<N: Numbers> Fill<'_, N> {
    /// `series` is the nest's latest.
    #[inline(always)]
    pub(super) fn run_nest(&mut self, number: usize, series: &mut Series, stage: i64) -> Result<(), Stop> {
        let nest = &self.group.placed.nests[number];
        if nest.has_outer_loops {
            return self.run_loops(number, series, stage);
        }
        if !series.range.contains(&stage) {
            series.find(&nest.pattern, &nest.lines, stage, nest.stages.clone());
        }
        let index = (stage - series.range.start) as usize;
        self.run_series(number, series, index..index + 1)
    }

    #[inline(never)]
    fn run_loops(&mut self, number: usize, series: &mut Series, stage: i64) -> Result<(), Stop> {
        let placed = self.group.placed;
        let (planned, nest) = (&placed.plan.nests[number], &placed.nests[number]);
        let (outer, last) = (&planned.loops.levels[1..planned.depth - 1], &planned.loops.levels[planned.depth - 1]);
        let mut slots = SmallVec::<[i64; 16]>::from_elem(0, planned.slots());
        slots[..placed.sizes.len()].copy_from_slice(&placed.sizes);
        slots[planned.slots() - 1] = stage;
        let mut lines = std::mem::take(&mut self.scratch.lines);
        lines.clone_from(&nest.lines);
        let outcome = visit(outer, &mut slots, &mut |slots| {
            let (mut x, end) = last.bounds(slots);
            lines.iter_mut().zip(&nest.forms).for_each(|(line, form)| line.base = form.value(slots));
            while x <= end {
                self.check_interrupt()?;
                series.find(&nest.pattern, &lines, x, x..(end + 1).min(x + MOST_BLOCKS as i64));
                self.run_series(number, series, 0..(series.range.end - x) as usize)?;
                x = series.range.end;
            }
            Ok(())
        });
        self.scratch.lines = lines;
        outcome
    }

    #[inline(always)]
    fn run_series(&mut self, number: usize, series: &Series, indices: Range<usize>) -> Result<(), Stop> {
        if series.is_empty {
            return Ok(());
        }
        let mut call = Call { indices, constant: N::Algebra::ONE, assigns: false, skips: false };
        if !series.is_plain || self.is_joined() || N::SCALING.is_some() && !self.match_scale(number, series, &mut call)
        {
            return call.indices.try_for_each(|index| self.run_in_pieces(number, series, index));
        }
        if call.constant != N::Algebra::ZERO {
            self.call(number, &series.blocks, call);
        }
        Ok(())
    }

    /// Decides whether the kernel looks for zeros, and whether it can overwrite the stage, which must else be cleared.
    #[inline(always)]
    pub(super) fn call(&mut self, number: usize, blocks: &Checked, mut call: Call<Cell<N>>) {
        if self.has_mask {
            let after =
                self.group.placed.nests[number].pattern.operands.iter().filter(|own| own.role == super::Role::After);
            call.skips = blocks.shape_of(call.indices.end - 1)[1].max(blocks.shape_of(call.indices.start)[1])
                >= FEWEST_STEPS_TO_SKIP
                && after.into_iter().any(|operand| self.loaded.mostly_forbids(operand.table, operand.lane != 0));
        }
        if self.stale_cells > 0 {
            let (head, [rows, _, lanes]) = (&blocks.views[0], blocks.shape_of(call.indices.start));
            let is_one_rectangle =
                call.indices.len() == 1 && head.lane == 1 && (rows == 1 || head.row.unsigned_abs() >= lanes);
            call.assigns = is_one_rectangle && rows * lanes == self.stale_cells;
            if call.assigns { self.stale_cells = 0 } else { self.clear_stage() }
        }
        match &self.pool {
            None => blocks.run::<N::Algebra>(self.group.arch, self.cells, &call),
            Some(pool) => blocks.run_on::<N::Algebra>(pool, self.group.arch, self.cells, &call),
        }
    }
}
