//! Moves scores from the caller's layout into the tape's, and marginals back.

use crate::input::{Array, ArrayMut, Cells, Input, LARGEST_SCORE, Scorer, Source};
use crate::plan::{Block, Tape};
use smallvec::SmallVec;

/// Stands in for NaN and plus infinity. It outweighs any sum of valid scores, so the best derivation
/// shows whether a bad part can be used at all.
pub(super) const BAD: f64 = 1e280;

pub(super) fn is_tainted(log_weight: f64) -> bool {
    log_weight > BAD * 1e-10
}

/// Loads every score that is not streamed. True if some cell is [`BAD`].
pub(super) fn load_all(tape: &Tape, input: &Input<'_>, cells: &mut [f64]) -> bool {
    for (blocks, source) in tape.blocks.iter().zip(&input.sources) {
        load(tape, blocks, source, cells);
    }

    mark_bad(&mut cells[..tape.score_cells])
}

pub(super) fn load_streamed(tape: &Tape, block: &Block, input: &Input<'_>, cells: &mut [f64]) {
    load(tape, std::slice::from_ref(block), input.source(block.score), cells);
    mark_bad(&mut cells[block.cells()]);
}

fn mark_bad(cells: &mut [f64]) -> bool {
    let is_valid = |cell: f64| cell <= LARGEST_SCORE;
    // Not `all`, whose early exit would keep the loop from being vectorized.
    let has_bad = !cells.iter().fold(true, |valid, &cell| valid & is_valid(cell));
    if has_bad {
        cells.iter_mut().filter(|cell| !is_valid(**cell)).for_each(|cell| *cell = BAD);
    }
    has_bad
}

fn load(tape: &Tape, blocks: &[Block], source: &Source<'_>, cells: &mut [f64]) {
    match source {
        Source::Array(array) => match array.cells {
            Cells::F64(from) => copy(tape, blocks, array, from, cells),
            Cells::F32(from) => copy(tape, blocks, array, from, cells),
        },
        Source::Callback(scorer) => blocks.iter().for_each(|block| ask(tape, block, *scorer, cells)),
        _ => blocks.iter().for_each(|block| cells[block.cells()].fill(0.0)),
    }
}

#[inline(always)]
fn distance(index: &[i32], strides: &[isize]) -> isize {
    index.iter().zip(strides).map(|(&at, &stride)| (at as isize).wrapping_mul(stride)).fold(0, isize::wrapping_add)
}

/// Calls `visit` with each run of cells, the place in an array of its first, and the stride there.
#[inline(always)]
fn for_each_run(
    tape: &Tape,
    blocks: &[Block],
    offset: usize,
    strides: &[isize],
    mut visit: impl FnMut(std::ops::Range<usize>, usize, isize),
) {
    let Some(first) = blocks.first() else { return };
    let lane_stride = distance(tape.parts_of(first).2, strides);
    for block in blocks {
        let (first, step, _) = tape.parts_of(block);
        let step_stride = if block.steps > 1 { distance(step, strides) } else { 0 };
        let (mut address, mut place) = (block.address as usize, offset.wrapping_add_signed(distance(first, strides)));
        for _ in 0..block.steps {
            visit(address..address + block.lanes as usize, place, lane_stride);
            (address, place) = (address + block.lanes as usize, place.wrapping_add_signed(step_stride));
        }
    }
}

fn copy<T: Copy + Into<f64>>(tape: &Tape, blocks: &[Block], array: &Array<'_>, from: &[T], cells: &mut [f64]) {
    for_each_run(tape, blocks, array.offset, &array.strides, |run, mut place, stride| {
        for cell in &mut cells[run] {
            *cell = from[place].into();
            place = place.wrapping_add_signed(stride);
        }
    });
}

fn ask(tape: &Tape, block: &Block, scorer: &dyn Scorer, cells: &mut [f64]) {
    let (first, step, direction) = tape.parts_of(block);
    let mut arguments: SmallVec<[u32; 8]> = first.iter().map(|&argument| argument as u32).collect();
    for run in cells[block.cells()].chunks_exact_mut(block.lanes as usize) {
        scorer.fill_row(&arguments, direction, run);
        arguments.iter_mut().zip(step).for_each(|(argument, &step)| *argument = argument.wrapping_add_signed(step));
    }
}

/// Adds one score's cells to the caller's array.
pub(super) fn add_to_array(tape: &Tape, blocks: &[Block], cells: &[f64], target: &mut ArrayMut<'_>) {
    for_each_run(tape, blocks, 0, &target.strides, |run, mut place, stride| {
        for cell in &cells[run] {
            target.cells[place] += cell;
            place = place.wrapping_add_signed(stride);
        }
    });
}

/// Calls `visit` with the address and arguments of every part in the blocks.
pub(super) fn for_each_part(tape: &Tape, blocks: &[Block], mut visit: impl FnMut(usize, &[u32])) {
    let mut arguments = SmallVec::<[u32; 8]>::new();
    for block in blocks {
        let (first, step, direction) = tape.parts_of(block);
        for (index, address) in (0..).zip(block.cells()) {
            let (run, lane) = (index / block.lanes as i32, index % block.lanes as i32);
            arguments.clear();
            arguments
                .extend((0..first.len()).map(|axis| (first[axis] + run * step[axis] + lane * direction[axis]) as u32));
            visit(address, &arguments);
        }
    }
}

/// Calls `visit` with each run of cells, the value of one argument at its start, and that value's change per cell.
#[inline(always)]
pub(super) fn for_each_run_of_argument(
    tape: &Tape,
    score: usize,
    axis: Option<usize>,
    visit: impl FnMut(std::ops::Range<usize>, usize, isize),
) {
    let arity = tape.geometry.tables[score].direction.len();
    let strides: SmallVec<[isize; 8]> = (0..arity).map(|at| isize::from(Some(at) == axis)).collect();
    for_each_run(tape, &tape.blocks[score], 0, &strides, visit);
}
