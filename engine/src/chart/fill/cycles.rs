//! Items that depend on themselves within a stage. Each round sets them to what their other ways gave, plus what the
//! cyclic ones give now, until no cell changes.

use super::super::kernel::{Algebra, Range};
use super::super::numbers::Numbers;
use super::super::plan::Filling;
use super::super::series::Remembered;
use super::{Fill, Stop};
use crate::refusal::Refusal;

/// A cycle of weight 0.9 settles to the last bit in 350 rounds. Slower ones are the agenda's to solve, or to refuse.
const MOST_ROUNDS: usize = 400;

impl<N: Numbers> Fill<'_, N> {
    pub(super) fn settle(&mut self, group: &[Filling], series: &mut [Remembered], stage: i64) -> Result<(), Stop> {
        let placed = self.group.placed;
        let fillings = || group.iter().filter(|filling| placed.tables[filling.table].stages.contains(&stage));
        for round in 0..MOST_ROUNDS {
            self.check_interrupt()?;
            let mut has_changed = false;
            for filling in fillings() {
                if self.is_joined() {
                    self.liveness[filling.scratch].forget_latest();
                    if round == 0 {
                        self.liveness[filling.scratch + 1].forget_latest();
                    }
                }
                self.open(filling.scratch, stage);
                self.run_nests(&filling.cyclic, series, stage)?;
                has_changed |= self.add_round(filling, stage, round)?;
            }
            if !has_changed {
                return Ok(());
            }
        }
        let item = self.group.scores[0].input.program().predicate(placed.plan.tables[group[0].table].predicate);
        Err(Refusal::Unsettled { item: item.name.clone(), rounds: MOST_ROUNDS }.into())
    }

    fn add_round(&mut self, filling: &Filling, stage: i64, round: usize) -> Result<bool, Stop> {
        let [table, cyclic, saved] =
            [filling.table, filling.scratch, filling.scratch + 1].map(|table| &self.group.placed.tables[table]);
        let index = (stage - table.stages.start) as usize;
        let (mut has_changed, mut range) = (false, Range::EMPTY);
        for at in 0..self.liveness.get(filling.scratch).map_or(1, |liveness| liveness.latest.len()) {
            let (mut symbol, mut is_saved, mut is_derived) = (0, round > 0, true);
            if self.is_joined() {
                symbol = self.liveness[filling.scratch].latest[at];
                is_saved = self.liveness[filling.scratch + 1].has(symbol, 0);
                is_derived = self.liveness[filling.table].has(symbol, index);
                if !is_saved {
                    self.liveness[filling.scratch + 1].add(symbol, 0);
                }
                if !is_derived {
                    self.liveness[filling.table].add(symbol, index);
                }
            }
            for run in &self.scratch.runs {
                let (within, length) = (run.start - cyclic.start, run.len());
                let starts = [
                    table.start + symbol as usize * table.stride + index * table.strides[0],
                    cyclic.start + symbol as usize * cyclic.stride,
                    saved.start + symbol as usize * saved.stride,
                ];
                let Ok([cells, added, direct]) =
                    self.cells.get_disjoint_mut(starts.map(|start| start + within..start + within + length))
                else {
                    unreachable!("tables do not overlap")
                };
                if !is_derived {
                    cells.fill(N::Algebra::ZERO);
                }
                if !is_saved {
                    direct.copy_from_slice(cells);
                }
                for ((cell, &added), &direct) in cells.iter_mut().zip(&*added).zip(&*direct) {
                    let sum = N::Algebra::add(direct, added);
                    has_changed |= sum != *cell;
                    *cell = sum;
                }
                range.include(N::measure(self.group.arch, cells));
            }
        }
        self.widen_scale(filling.table, stage, range)?;
        Ok(has_changed)
    }
}
