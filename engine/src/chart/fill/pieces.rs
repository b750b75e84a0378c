//! A block that no kernel can take as it is: it is cut into pieces, and some factors of each are made ready first.

use super::super::kernel::{Algebra, Blocks, Call, MOST_SPARSE_STEPS, Place, Sparse, View};
use super::super::numbers::{Numbers, Scale};
use super::super::plan::Holder;
use super::super::series::{MOST_STEPS, PlacedOperand, Series, shares_factors};

use super::{Fill, Stop};

/// The most cells of a factor that are made ready at once.
pub(super) const PIECE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub number: usize,
    pub operands: &'a [PlacedOperand],
    series: &'a Series,
    index: usize,
    /// In the block, by the nest's own variables.
    first: [i64; 3],
    pub shape: [usize; 3],
}

impl Piece<'_> {
    #[inline(always)]
    fn offset(&self, strides: &[i64; 3]) -> i64 {
        self.first[0] * strides[0] + self.first[1] * strides[1] + self.first[2] * strides[2]
    }

    /// The number of an operand's first stage, among those of all tables.
    #[inline(always)]
    pub fn stage(&self, operand: usize) -> usize {
        (self.series.stages[operand].at(self.index as i64) + self.offset(&self.operands[operand].stage_strides))
            as usize
    }
}

impl<N: Numbers> Fill<'_, N> {
    #[inline(never)]
    pub(super) fn run_in_pieces(&mut self, number: usize, series: &Series, index: usize) -> Result<(), Stop> {
        let (pattern, [rows, steps, lanes]) = (&self.group.placed.nests[number].pattern, series.blocks.shape_of(index));
        let most_steps = if self.is_joined() { MOST_SPARSE_STEPS } else { MOST_STEPS };
        let is_small = steps <= most_steps && rows.saturating_mul(steps).saturating_mul(lanes) <= PIECE;
        let lanes = if pattern.inputs == 1 { lanes } else { lanes / pattern.inputs };
        let whole =
            Piece { number, operands: &pattern.operands, series, index, first: [0; 3], shape: [rows, steps, lanes] };
        if is_small {
            return self.run_piece(&whole);
        }
        let even = |length: usize, most: usize| length.div_ceil(length.div_ceil(most.max(1)));
        let some_steps = even(steps, most_steps);
        let is_as_it_is = |operand: &PlacedOperand| matches!(operand.lane, 0 | 1) && operand.stage_strides[2] == 0;
        let needs_scratch = rows > 1 || !pattern.operands.iter().all(is_as_it_is);
        let some_lanes = even(lanes, if needs_scratch { PIECE / some_steps / pattern.inputs } else { PIECE });
        let copied =
            pattern.operands.iter().filter(|operand| !matches!(operand.lane, 0 | 1)).map(|operand| operand.strides);
        let spans =
            [0, 1, 2].map(|axis| pattern.operands.iter().any(|operand| operand.stage_strides[axis] != 0).into());
        let row_cells = copied
            .chain(N::SCALING.map(|_| spans))
            .filter(|moves| moves[0] != 0)
            .map(|moves| (if moves[1] != 0 { some_steps } else { 1 }) * if moves[2] != 0 { some_lanes } else { 1 });
        // Whole groups of rows suit the matrix product. Few enough of them let an interrupt through.
        let some_rows = (PIECE / row_cells.max().unwrap_or(1)).min(4096);
        let some_rows = if some_rows > 4 { some_rows / 4 * 4 } else { some_rows };
        for lane in (0..lanes).step_by(some_lanes) {
            for step in (0..steps).step_by(some_steps) {
                for row in (0..rows).step_by(some_rows) {
                    self.check_interrupt()?;
                    let shape = [some_rows.min(rows - row), some_steps.min(steps - step), some_lanes.min(lanes - lane)];
                    self.run_piece(&Piece { first: [row as i64, step as i64, lane as i64], shape, ..whole })?;
                }
            }
        }
        Ok(())
    }

    fn run_piece(&mut self, piece: &Piece<'_>) -> Result<(), Stop> {
        let join = if self.is_joined() { Some(self.join(piece.number)?) } else { None };
        let mut checked = std::mem::take(&mut self.scratch.piece);
        let constant = checked.edit(|block| {
            let mut spare = self.group.placed.cells;
            self.describe(piece, block, &mut spare);
            let constant =
                self.match_scales(piece, join.as_ref().map_or(Scale::UNIT, |join| join.1.scale), block, &mut spare)?;
            if shares_factors(block, block.shape_of(0)) && constant != N::Algebra::ZERO {
                self.multiply_shared_factors(block, spare);
            }
            Ok::<_, Stop>(constant)
        })?;
        let call = Call::new(0..1, constant);
        match join {
            _ if constant == N::Algebra::ZERO => {}
            None => self.call(piece.number, &checked, call),
            Some((entries, weights)) => {
                let gate = self.find_places(piece);
                let (places, runs, has_scales) =
                    (&self.scratch.places[..], &self.scratch.runs[..], checked.views.len() > piece.operands.len());
                let (entries, weights, liveness) = (&*entries, &weights.cells[..], &mut *self.liveness);
                Sparse::<N::Algebra> {
                    block: &checked,
                    constant,
                    entries,
                    weights,
                    places,
                    has_scales,
                    gate,
                    liveness,
                    runs,
                }
                .run(self.group.arch, self.cells);
            }
        }
        self.scratch.piece = checked;
        Ok(())
    }

    /// Makes `block` the piece.
    fn describe(&mut self, piece: &Piece<'_>, block: &mut Blocks, spare: &mut usize) {
        let (whole, [rows, steps, lanes]) = (&piece.series.blocks, piece.shape);
        let shape = [rows, steps, lanes * self.group.placed.nests[piece.number].pattern.inputs];
        (block.count, block.vectors, block.scalars) = (1, whole.vectors, whole.scalars);
        block.shape = [shape[0] as isize, shape[1] as isize, shape[2] as isize];
        block.views.clear();
        for (view, operand) in whole.views.iter().zip(piece.operands) {
            let view = View {
                at: view.at + piece.index as isize * view.next + piece.offset(&operand.strides) as isize,
                next: 0,
                ..*view
            };
            block.views.push(if matches!(view.lane, 0 | 1) { view } else { self.copy(view, shape, spare) });
        }
    }

    /// Copies a factor's cells to the scratch space, as neighbours.
    fn copy(&mut self, view: View, [rows, steps, lanes]: [usize; 3], spare: &mut usize) -> View {
        let (rows, steps) = (if view.row == 0 { 1 } else { rows }, if view.step == 0 { 1 } else { steps });
        let (tables, scratch) = self.cells.split_at_mut(*spare);
        let mut copies = scratch.chunks_exact_mut(lanes);
        for row in 0..rows as isize {
            for (step, copy) in (0..steps as isize).zip(&mut copies) {
                let mut at = view.at + row * view.row + step * view.step;
                for cell in copy {
                    *cell = tables[at as usize];
                    at += view.lane;
                }
            }
        }
        let (row, step) = (if rows > 1 { steps * lanes } else { 0 }, if steps > 1 { lanes } else { 0 });
        let at = std::mem::replace(spare, *spare + PIECE);
        View { at: at as isize, next: 0, row: row as isize, step: step as isize, lane: 1 }
    }

    /// Multiplies the factors that all rows share into one, which leaves a matrix product.
    fn multiply_shared_factors(&mut self, block: &mut Blocks, spare: usize) {
        let ([_, steps, lanes], as_rows) = (block.shape, |view: View| View { row: view.step, step: 0, ..view });
        let product = View { at: spare as isize, next: 0, row: 0, step: lanes, lane: 1 };
        self.scratch.shared.edit(|shared| {
            (shared.count, shared.shape, shared.vectors, shared.scalars) =
                (1, [steps, 1, lanes], block.vectors, block.scalars - 1);
            shared.views.clear();
            shared.views.push(as_rows(product));
            let summed = 1..block.first_after();
            shared.views.extend(block.views.extract_if(summed, |view| view.row == 0).map(as_rows));
        });
        let call = Call { assigns: true, ..Call::new(0..1, N::Algebra::ONE) };
        self.scratch.shared.run::<N::Algebra>(self.group.arch, self.cells, &call);
        block.views.insert(1, product);
        (block.vectors, block.scalars) = (1, 1);
    }

    /// Lists where each operand's symbols are. For outside weights, returns the table of the items themselves.
    fn find_places(&mut self, piece: &Piece<'_>) -> Option<usize> {
        let placed = self.group.placed;
        let place = |(number, operand): (usize, &PlacedOperand)| {
            let (table, is_scratch) =
                (&placed.tables[operand.table], placed.plan.tables[operand.table].serves.is_some());
            let stage = if is_scratch { 0 } else { piece.stage(number) - table.first_stage };
            Place { table: operand.table, stride: table.stride, stage, stage_step: operand.stage_strides[1] as isize }
        };
        self.scratch.places.clear();
        self.scratch.places.extend(piece.operands.iter().enumerate().map(place));
        let head = &placed.plan.tables[piece.operands[0].table];
        if let (Holder::Outside(table), None) = (head.holder, head.serves) { Some(table) } else { None }
    }
}
