//! Scores that are too many to keep. Each is used in one stage alone, and is loaded just before it.

use super::super::kernel::prefetch;
use super::super::numbers::Numbers;
use super::{Fill, Stop};
use crate::input::{Cells, Source};
use smallvec::SmallVec;

impl<N: Numbers> Fill<'_, N> {
    /// For one input, in numbers that need no scale.
    pub(super) fn load_stage(&mut self, number: usize, stage: i64) -> Result<(), Stop> {
        let (group, planned) = (self.group, &self.group.placed.plan.tables[number]);
        let (source, array) =
            (group.scores[0].input.source(planned.predicate), group.scores[0].array(planned.predicate));
        group.placed.for_each_line(number, stage, &mut |line| {
            let cells = &mut self.cells[line.cell..][..line.length];
            let first = SmallVec::<[u32; 8]>::from_iter(line.first.iter().map(|&value| value as u32));
            if let Source::Callback(scorer) = source {
                self.scratch.scores.resize(line.length, 0.0);
                scorer.fill_row(
                    &first,
                    &SmallVec::<[i32; 8]>::from_iter(line.step.iter().map(|&step| step as i32)),
                    &mut self.scratch.scores,
                );
                cells.iter_mut().zip(&self.scratch.scores).for_each(|(cell, &score)| *cell = N::of_score(score));
            } else if let Some(array) = array {
                let stride: isize =
                    line.step.iter().zip(array.strides).map(|(&step, stride)| step as isize * stride).sum();
                // Stage after stage moves along the array's cache lines. Each stage asks early for an eighth of the next lines.
                let onward: isize =
                    line.onward.iter().zip(array.strides).map(|(&step, stride)| step as isize * stride).sum();
                let early = (0..line.length).skip(stage.rem_euclid(8) as usize).step_by(8);
                let (start, ahead) = (array.cell(&first) as isize, 12 * onward);
                match array.cells {
                    Cells::F64(scores) => {
                        early.for_each(|lane| prefetch(scores, start + lane as isize * stride + ahead))
                    }
                    Cells::F32(scores) => {
                        early.for_each(|lane| prefetch(scores, start + lane as isize * stride + ahead))
                    }
                }
                match array.cells {
                    Cells::F64(scores) => gather::<N, _>(scores, array.cell(&first), stride, cells),
                    Cells::F32(scores) => gather::<N, _>(scores, array.cell(&first), stride, cells),
                }
            }
            self.greatest_score = self.greatest_score.max(N::weigh(group.arch, cells).greatest);
            group.budget.check_interrupt()
        })?;
        Ok(())
    }
}

#[inline]
fn gather<N: Numbers, T: Copy + Into<f64>>(scores: &[T], mut at: usize, stride: isize, cells: &mut [super::Cell<N>]) {
    for cell in cells {
        *cell = N::of_score(scores[at].into());
        at = at.wrapping_add_signed(stride);
    }
}
