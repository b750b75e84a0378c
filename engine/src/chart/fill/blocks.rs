//! From a nest of loops to the kernels' calls.

use super::super::kernel::{Algebra, Call, Checked};
use super::super::numbers::{Cell, Numbers};
use super::super::placed::visit;
use super::super::series::{Remembered, Series};
use super::{Fill, Stop};
use smallvec::SmallVec;
use std::ops::Range;

/// Shorter sums cost less than a look at their other factors.
const FEWEST_STEPS_TO_SKIP: usize = 4;
/// An interrupt can get through after so many blocks.
pub(super) const MOST_BLOCKS: usize = 64;
/// A nest keeps no more series than about this many.
const MOST_KEPT: usize = 160;

impl<N: Numbers> Fill<'_, N> {
    #[inline(always)]
    pub(super) fn run_nest(&mut self, number: usize, remembered: &mut Remembered, stage: i64) -> Result<(), Stop> {
        let nest = &self.group.placed.nests[number];
        if nest.has_outer_loops {
            let Some(Some(kept)) = remembered.by_stage.get((stage - nest.stages.start) as usize) else {
                return self.run_loops(number, remembered, stage);
            };
            return remembered.kept[kept.clone()]
                .iter()
                .try_for_each(|series| self.run_series(number, series, 0..series.blocks.count));
        }
        let series = &mut remembered.latest;
        if !series.range.contains(&stage) {
            series.find(&nest.pattern, &nest.lines, stage, nest.stages.clone());
        }
        let index = (stage - series.range.start) as usize;
        self.run_series(number, series, index..index + 1)
    }

    #[inline(never)]
    fn run_loops(&mut self, number: usize, remembered: &mut Remembered, stage: i64) -> Result<(), Stop> {
        let Remembered { latest: series, kept, by_stage } = remembered;
        let placed = self.group.placed;
        let (planned, nest) = (&placed.plan.nests[number], &placed.nests[number]);
        let (outer, last) = (&planned.loops.levels[1..planned.depth - 1], &planned.loops.levels[planned.depth - 1]);
        let mut slots = SmallVec::<[i64; 16]>::from_elem(0, planned.slots());
        slots[..placed.sizes.len()].copy_from_slice(&placed.sizes);
        slots[planned.slots() - 1] = stage;
        let (stages, start) = ((nest.stages.end - nest.stages.start) as usize, kept.len());
        let mut keeps = stages <= MOST_KEPT && start < MOST_KEPT;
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
                keeps &= kept.len() < MOST_KEPT;
                kept.extend((keeps && !series.is_empty).then(|| series.clone()));
            }
            Ok(())
        });
        self.scratch.lines = lines;
        if keeps && outcome.is_ok() {
            by_stage.resize(stages, None);
            by_stage[(stage - nest.stages.start) as usize] = Some(start..kept.len());
        }
        outcome
    }

    #[inline(always)]
    fn run_series(&mut self, number: usize, series: &Series, indices: Range<usize>) -> Result<(), Stop> {
        if series.is_empty {
            return Ok(());
        }
        let mut call = Call::new(indices, N::Algebra::ONE);
        if !series.is_plain || self.is_joined() || N::SCALING.is_some() && !self.match_scale(number, series, &mut call)
        {
            return self.run_closely(number, series, call.indices);
        }
        if call.constant != N::Algebra::ZERO {
            self.call(number, &series.blocks, call);
        }
        Ok(())
    }

    /// Blocks that need more than one constant for them all.
    #[inline(never)]
    fn run_closely(&mut self, number: usize, series: &Series, mut indices: Range<usize>) -> Result<(), Stop> {
        if N::SCALING.is_some() && series.is_plain && !self.is_joined() && indices.len() > 1 {
            let constants = &mut [N::Algebra::ZERO; MOST_BLOCKS][..indices.end];
            if self.match_each_scale(number, series, constants) {
                self.call(number, &series.blocks, Call { constants, ..Call::new(indices, N::Algebra::ONE) });
                return Ok(());
            }
        }
        indices.try_for_each(|index| self.run_in_pieces(number, series, index))
    }

    /// Decides whether the kernel looks for zeros, and whether it can overwrite the stage, which must else be cleared.
    #[inline(always)]
    pub(super) fn call(&mut self, number: usize, blocks: &Checked, mut call: Call<'_, Cell<N>>) {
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
