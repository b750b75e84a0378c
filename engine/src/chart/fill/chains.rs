//! Many small stages in one call of a kernel, where a single term derives each from the one before.
//!
//! A chain with few tags would otherwise spend most of its time between the calls. On scaled reals, the proof that
//! nothing underflowed then comes afterwards. If it fails, the stages are done again, one by one.

use super::super::kernel::{Algebra, Call};
use super::super::numbers::{Numbers, Scale};
use super::super::plan::Sweep;
use super::super::series::Remembered;
use super::{Fill, Stop};

/// A stage with more hyperedges than this outweighs the time between calls.
const MOST_HYPEREDGES: usize = 2048;
/// The stages in one call, at first and at most.
pub(super) const FIRST_STAGES: usize = 4;
const MOST_STAGES: usize = 64;

impl<N: Numbers> Fill<'_, N> {
    /// Fills some stages from this one on, at most `most`, and returns how many. It adapts `most` to the drift.
    pub(super) fn fill_chain(
        &mut self,
        sweep: &Sweep,
        series: &[Remembered],
        stage: i64,
        most: &mut usize,
    ) -> Result<usize, Stop> {
        let (placed, filling, way) = (self.group.placed, &sweep.groups[0][0], if sweep.descends { -1 } else { 1 });
        let is_on = |nest: &&usize| placed.nests[**nest].stages.contains(&stage);
        let Some(&number) = filling.direct.iter().find(is_on) else { return Ok(0) };
        let (nest, series, table) = (&placed.nests[number], &series[number].latest, &placed.tables[filling.table]);
        if nest.has_outer_loops || !series.range.contains(&stage) || series.is_empty || !series.is_plain {
            return Ok(0);
        }
        let (head, [rows, steps, lanes]) = (series.blocks.views[0], series.blocks.shape_of(0));
        let covers = series.blocks.growth == [0; 3]
            && rows * lanes == table.strides[0]
            && head.lane == 1
            && (rows == 1 || head.row == lanes as isize);
        if !covers || rows * steps * lanes > MOST_HYPEREDGES {
            *most = 0;
            return Ok(0);
        }
        let is_alone = |stage: i64| {
            series.range.contains(&stage)
                && filling.direct.iter().all(|&other| other == number || !placed.nests[other].stages.contains(&stage))
        };
        let count = (0..*most as i64).take_while(|step| is_alone(stage + way * step)).count();
        if count < 2 {
            return Ok(0);
        }

        // The scale of the other factors, and of the stage before.
        let (index, last) = (stage - series.range.start, stage + way * (count as i64 - 1));
        let (own, mut others, mut before) = (series.stages[0].at(index), Scale::UNIT, None);
        for (operand, line) in nest.pattern.operands.iter().zip(&series.stages).skip(1).filter(|_| N::SCALING.is_some())
        {
            match (operand.stage_strides, line.slope) {
                ([0, 0, 0], 0) if operand.table != filling.table => {
                    others = others.times(self.scales[line.base as usize])
                }
                ([0, 0, 0], 1) if before.is_none() && line.at(index) == own - way => {
                    before = Some(self.scales[(own - way) as usize])
                }
                _ => *most = 0,
            }
        }
        if N::SCALING.is_some() && (*most == 0 || before.is_none_or(|before| before.times(others).is_empty())) {
            return Ok(0);
        }
        let first = (stage.min(last) - series.range.start) as usize;
        let call = Call { assigns: true, descends: sweep.descends, ..Call::new(first..first + count, N::Algebra::ONE) };
        series.blocks.run::<N::Algebra>(self.group.arch, self.cells, &call);
        let Some((before, scaling)) = before.zip(N::SCALING) else {
            *most = MOST_STAGES;
            return Ok(count);
        };

        // An inside weight times an outside weight must still be in range.
        let drift = (3 * scaling.slack).min(scaling.highest / 2);
        let start = table.start + (stage.min(last) - table.stages.start) as usize * table.strides[0];
        let range = N::measure(self.group.arch, &self.cells[start..][..count * table.strides[0]]);
        let (lowest, highest) =
            (super::scales::exponent_of(range.least).min(0), super::scales::exponent_of(range.greatest));
        if range.greatest.is_nan()
            || highest > drift
            || lowest.min(before.lowest) + others.lowest < scaling.lowest.max(-drift - 60)
        {
            *most /= 2;
            return Ok(0);
        }
        if highest.abs() < drift / 2 {
            *most = MOST_STAGES.min(2 * *most);
        }
        for step in 0..count as i64 {
            let scale = Scale { exponent: before.exponent + (step + 1) * others.exponent, lowest };
            self.record(filling.table, stage + way * step, scale);
        }
        // The next call starts near 1, with all the drift ahead of it.
        self.open(filling.table, last);
        self.stale_cells = 0;
        self.close_scale(filling.table, last, placed.plan.tables[filling.table].holder, 8)?;
        Ok(count)
    }
}
