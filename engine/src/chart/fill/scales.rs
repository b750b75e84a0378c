//! Keeps sums on ordinary reals. Each stage of each table has an exponent of its own, and a bound on its least cell.
//!
//! From those bounds every block proves that none of its products underflows; an overflow shows in the result. So the
//! answer is exact to rounding, or the pass stops with [`Stop::OutOfRange`].

use super::super::kernel::{Algebra, Blocks, Call, Range, View};
use super::super::numbers::{Cell, Numbers, Scale, Scaling};
use super::super::plan::Holder;
use super::super::series::Series;
use super::blocks::MOST_BLOCKS;
use super::pieces::{PIECE, Piece};
use super::{Fill, Stop};
use std::f64::consts::LN_2;

/// Sums of exponents this large stay exact, and log Z stays far above any negligible score.
const LARGEST_EXPONENT: i64 = 1 << 46;

#[inline(always)]
pub(super) fn exponent_of(positive: f64) -> i64 {
    (positive.to_bits() >> 52) as i64 - 1023
}

fn is_marginal(holder: Holder) -> bool {
    matches!(holder, Holder::Marginal | Holder::TupleMarginal)
}

impl<N: Numbers> Fill<'_, N> {
    /// The log weight of a cell in the stage with this number.
    #[inline]
    pub fn log(&self, cell: Cell<N>, stage: usize) -> f64 {
        let is_scaled = N::SCALING.is_some() && cell != N::Algebra::ZERO;
        if is_scaled { N::log(cell) + self.scales[stage].exponent as f64 * LN_2 } else { N::log(cell) }
    }

    #[inline(always)]
    fn scale(&mut self, table: usize, stage: i64) -> &mut Scale {
        let table = &self.group.placed.tables[table];
        &mut self.scales[table.first_stage + (stage - table.stages.start) as usize]
    }

    /// A marginal is an ordinary number. Any other stage takes its exponent from its first block.
    #[inline(always)]
    pub(super) fn start_scale(&mut self, table: usize, stage: i64, holder: Holder) {
        if N::SCALING.is_some() {
            *self.scale(table, stage) = if is_marginal(holder) { Scale::UNIT } else { Scale::EMPTY };
        }
    }

    pub(super) fn seed_scale(&mut self, table: usize) {
        let tables = &self.group.placed.tables;
        if N::SCALING.is_some() && !self.scales[tables[0].first_stage].is_empty() {
            self.scales[tables[table].first_stage].exponent = -self.scales[tables[0].first_stage].exponent;
        }
    }

    /// Gives the call the constant that takes its products to the head's scale: zero, if they all are. False if the
    /// factors' stages differ in scale, or if it takes a closer look to prove that nothing underflows.
    #[inline(always)]
    pub(super) fn match_scale(&mut self, number: usize, series: &Series, call: &mut Call<'_, Cell<N>>) -> bool {
        let (operands, index) = (&self.group.placed.nests[number].pattern.operands, call.indices.start as i64);
        let mut product = Scale::UNIT;
        for (operand, stage) in operands[1..].iter().zip(&series.stages[1..]) {
            let [rows, steps, lanes] = operand.stage_strides;
            let is_one_stage = rows | steps | lanes == 0 && (stage.slope == 0 || call.indices.len() == 1);
            let scale = if is_one_stage {
                Some(self.scales[stage.at(index) as usize])
            } else {
                self.scratch.common_scales[operand.table]
            };
            let Some(scale) = scale else { return false };
            product = product.times(scale);
        }
        if product.is_empty() {
            call.constant = N::Algebra::ZERO;
            return true;
        }
        let shift = product.exponent - self.head_exponent(series.stages[0].at(index) as usize, product.exponent);
        call.constant = N::power_of_two(shift);
        self.is_safe(operands[0].table, product.lowest + shift.min(0), shift)
    }

    /// The same with a constant for each block, from the first on.
    pub(super) fn match_each_scale(&mut self, number: usize, series: &Series, constants: &mut [Cell<N>]) -> bool {
        let (operands, mut products) = (&self.group.placed.nests[number].pattern.operands, [Scale::UNIT; MOST_BLOCKS]);
        let products = &mut products[..constants.len()];
        for (operand, stage) in operands[1..].iter().zip(&series.stages[1..]) {
            let common = self.scratch.common_scales[operand.table];
            for (index, product) in (0..).zip(products.iter_mut()) {
                let is_one_stage = operand.stage_strides.iter().all(|&stride| stride == 0);
                let Some(scale) = is_one_stage.then(|| self.scales[stage.at(index) as usize]).or(common) else {
                    return false;
                };
                *product = product.times(scale);
            }
        }
        let live = || products.iter().filter(|product| !product.is_empty());
        let Some(greatest) = live().map(|product| product.exponent).max() else { return true };
        let head = self.head_exponent(series.stages[0].base as usize, greatest);
        constants
            .iter_mut()
            .zip(&*products)
            .for_each(|(constant, product)| *constant = N::power_of_two(product.exponent - head));
        let lowest = live().map(|product| product.lowest + (product.exponent - head).min(0)).min().unwrap_or(0);
        self.is_safe(operands[0].table, lowest, greatest - head)
    }

    #[inline(always)]
    fn head_exponent(&mut self, stage: usize, greatest: i64) -> i64 {
        let head = &mut self.scales[stage];
        if head.is_empty() {
            head.exponent = greatest;
        }
        head.exponent
    }

    /// `lowest` bounds every partial product from below, and `shift` the change of scale from above.
    #[inline(always)]
    fn is_safe(&self, head: usize, lowest: i64, shift: i64) -> bool {
        let Some(scaling) = N::SCALING else { return true };
        // What a marginal loses to underflow is far below its rounding error.
        shift <= scaling.highest
            && (lowest >= scaling.lowest || is_marginal(self.group.placed.plan.tables[head].holder))
    }

    /// The constant for any piece. Where the scale changes within it, the block gets that as one more factor.
    pub(super) fn match_scales(
        &mut self,
        piece: &Piece<'_>,
        mut fixed: Scale,
        block: &mut Blocks,
        spare: &mut usize,
    ) -> Result<Cell<N>, Stop> {
        if N::SCALING.is_none() {
            return Ok(N::Algebra::ONE);
        }
        let mut shape = [1; 3];
        for (number, operand) in piece.operands.iter().enumerate().skip(1) {
            (0..3).filter(|&axis| operand.stage_strides[axis] != 0).for_each(|axis| shape[axis] = piece.shape[axis]);
            if operand.stage_strides == [0; 3] {
                fixed = fixed.times(self.scales[piece.stage(number)]);
            }
        }
        let ([rows, steps, lanes], sums, scales) = (shape, &mut self.scratch.sums, &*self.scales);
        sums.clear();
        sums.resize(rows * steps * lanes, fixed);
        for (number, operand) in piece.operands.iter().enumerate().filter(|operand| operand.1.stage_strides != [0; 3]) {
            let (first, [down, on, across]) = (piece.stage(number) as i64, operand.stage_strides);
            let mut include = |start: usize, length: usize, mut stage: i64, stride: i64| {
                for sum in &mut sums[start..][..length] {
                    *sum = sum.times(scales[stage as usize]);
                    stage += stride;
                }
            };
            match (steps, lanes) {
                (1, 1) => include(0, rows, first, down),
                (_, 1) => (0..rows).for_each(|row| include(row * steps, steps, first + row as i64 * down, on)),
                _ => (0..rows * steps).for_each(|line| {
                    include(
                        line * lanes,
                        lanes,
                        first + (line / steps) as i64 * down + (line % steps) as i64 * on,
                        across,
                    )
                }),
            }
        }
        let (mut greatest, mut least, mut lowest, mut floor) = (Scale::EMPTY.exponent, i64::MAX, 0, i64::MAX);
        for sum in sums.iter() {
            if !sum.is_empty() {
                (greatest, least) = (greatest.max(sum.exponent), least.min(sum.exponent));
                (lowest, floor) = (lowest.min(sum.lowest), floor.min(sum.lowest + sum.exponent));
            }
        }
        if least == i64::MAX {
            return Ok(N::Algebra::ZERO);
        }
        let head = self.head_exponent(piece.stage(0), greatest);
        if !self.is_safe(piece.operands[0].table, lowest.min(floor - head), greatest - head) {
            return Err(Stop::OutOfRange);
        } else if least == greatest {
            return Ok(N::power_of_two(greatest - head));
        }
        for (cell, sum) in self.cells[*spare..].iter_mut().zip(&self.scratch.sums) {
            *cell = N::power_of_two(sum.exponent - head);
        }
        let distance = |length: usize, cells: usize| if length > 1 { cells as isize } else { 0 };
        let at = std::mem::replace(spare, *spare + PIECE) as isize;
        block.add(View {
            at,
            next: 0,
            row: distance(rows, steps * lanes),
            step: distance(steps, lanes),
            lane: distance(lanes, 1),
        });
        Ok(N::Algebra::ONE)
    }

    #[inline(always)]
    pub(super) fn record(&mut self, table: usize, stage: i64, scale: Scale) {
        *self.scale(table, stage) = scale;
        let common = &mut self.scratch.common_scales[table];
        *common = match *common {
            Some(known) if known.is_empty() => Some(scale),
            Some(known) if known.exponent == scale.exponent => {
                Some(Scale { lowest: known.lowest.min(scale.lowest), ..known })
            }
            _ => None,
        };
    }

    /// The magnitudes in the open stage.
    #[inline(always)]
    fn measure(&self, table: usize) -> Range {
        let (stride, mut range) = (self.group.placed.tables[table].stride, Range::EMPTY);
        for &symbol in self.liveness.get(table).map_or(&[0][..], |liveness| &liveness.latest) {
            for run in &self.scratch.runs {
                range.include(N::measure(self.group.arch, &self.cells[symbol as usize * stride..][run.clone()]));
            }
        }
        range
    }

    /// Records the bounds of a finished stage, and rescales it if it has drifted by more than `1 / strictness` of the slack.
    #[inline(always)]
    pub(super) fn close_scale(
        &mut self,
        table: usize,
        stage: i64,
        holder: Holder,
        strictness: i64,
    ) -> Result<(), Stop> {
        let Some(Scaling { slack, lowest, .. }) = N::SCALING else { return Ok(()) };
        let Range { least, greatest } = self.measure(table);
        if greatest.is_nan() {
            return Err(Stop::OutOfRange);
        } else if is_marginal(holder) {
            return Ok(());
        } else if greatest <= 0.0 {
            *self.scale(table, stage) = Scale::EMPTY;
            return Ok(());
        }
        let shift = Some(exponent_of(greatest)).filter(|drift| drift.abs() * strictness > slack).unwrap_or(0);
        let scale =
            Scale { exponent: self.scale(table, stage).exponent + shift, lowest: (exponent_of(least) - shift).min(0) };
        if scale.lowest.min(-shift.abs()) < lowest || scale.exponent.abs() > LARGEST_EXPONENT {
            return Err(Stop::OutOfRange);
        }
        self.record(table, stage, scale);
        if shift != 0 {
            let stride = self.group.placed.tables[table].stride;
            for &symbol in self.liveness.get(table).map_or(&[0][..], |liveness| &liveness.latest) {
                for run in &self.scratch.runs {
                    N::multiply(self.group.arch, &mut self.cells[symbol as usize * stride..][run.clone()], -shift);
                }
            }
        }
        Ok(())
    }

    /// Takes in cells of a finished stage that a cycle has added to.
    pub(super) fn widen_scale(&mut self, table: usize, stage: i64, range: Range) -> Result<(), Stop> {
        let Some(Scaling { slack, .. }) = N::SCALING else { return Ok(()) };
        if range.greatest.is_nan() || range.greatest > 0.0 && exponent_of(range.greatest) > 2 * slack {
            return Err(Stop::OutOfRange);
        }
        let scale = *self.scale(table, stage);
        if range.greatest > 0.0 {
            self.record(table, stage, Scale { lowest: scale.lowest.min(exponent_of(range.least)), ..scale });
        }
        Ok(())
    }
}
