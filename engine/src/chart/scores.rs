//! Moves scores from the caller's layout into the tape's, and marginals back.

use super::kernels::prefetch;
use crate::input::{Array, ArrayMut, Cells, Input, LARGEST_SCORE, Scorer, Source};
use crate::plan::{Block, Tape};
use pulp::Arch;
use smallvec::SmallVec;

/// Stands in for NaN and plus infinity. It outweighs any sum of valid scores, so the best derivation
/// shows whether a bad part can be used at all.
pub(super) const BAD: f64 = 1e280;

/// How many cells before its use a caller's cell is asked for.
const LOOKAHEAD: usize = 256;

pub(super) fn is_tainted(log_weight: f64) -> bool {
    log_weight > BAD * 1e-10
}

/// Loads every score that is not streamed. True if some cell is [`BAD`].
pub(super) fn load_all(tape: &Tape, input: &Input<'_>, cells: &mut [f64]) -> bool {
    let mut has_bad = false;
    for (score, source) in input.sources.iter().enumerate().filter(|pair| !tape.blocks[pair.0].is_empty()) {
        let own = tape.cells_of[score].clone();
        let listed = match source {
            Source::Array(array) => tape.places(score, &array.strides).map(|places| (array, places)),
            _ => None,
        };
        match listed {
            Some((array, places)) => match array.cells {
                Cells::F64(from) => gather(from, array.offset, &places, &mut cells[own.clone()]),
                Cells::F32(from) => gather(from, array.offset, &places, &mut cells[own.clone()]),
            },
            None => load(tape, &tape.blocks[score], source, cells),
        }
        has_bad |= mark_bad(&mut cells[own]);
    }
    has_bad
}

/// A flat loop that asks for cache lines well ahead, since waiting for memory is most of its cost.
fn gather<T: Copy + Into<f64>>(from: &[T], offset: usize, places: &[i32], cells: &mut [f64]) {
    let at = |place: i32| offset.wrapping_add_signed(place as isize);
    let (first, later) = places.split_at(places.len().min(LOOKAHEAD));
    first.iter().for_each(|&place| prefetch(from, at(place)));
    for ((cell, &place), &coming) in cells.iter_mut().zip(places).zip(later) {
        prefetch(from, at(coming));
        *cell = from[at(place)].into();
    }
    for (cell, &place) in cells[later.len()..].iter_mut().zip(&places[later.len()..]) {
        *cell = from[at(place)].into();
    }
}

pub(super) fn load_streamed(tape: &Tape, block: &Block, input: &Input<'_>, cells: &mut [f64]) {
    load(tape, std::slice::from_ref(block), input.source(block.score), cells);
    mark_bad(&mut cells[block.cells()]);
}

fn mark_bad(cells: &mut [f64]) -> bool {
    let is_valid = |cell: f64| cell <= LARGEST_SCORE;
    // Not `all`, whose early exit would keep the loop from being vectorized.
    let has_bad = Arch::new().dispatch(|| cells.iter().fold(0, |bad, &cell| bad | u64::from(!is_valid(cell)))) != 0;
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

fn copy<T: Copy + Into<f64>>(tape: &Tape, blocks: &[Block], array: &Array<'_>, from: &[T], cells: &mut [f64]) {
    tape.for_each_run(blocks, &array.strides, |run, place, stride| {
        let mut place = array.offset.wrapping_add_signed(place);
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
pub(super) fn add_to_array(tape: &Tape, score: usize, cells: &[f64], target: &mut ArrayMut<'_>) {
    let sums = &mut target.cells;
    match tape.places(score, &target.strides) {
        Some(places) => {
            let own = &cells[tape.cells_of[score].clone()];
            own.iter().zip(&*places).for_each(|(&cell, &place)| sums.add(place as usize, cell));
        }
        None => tape.for_each_run(&tape.blocks[score], &target.strides, |run, place, stride| {
            (0..).zip(&cells[run]).for_each(|(lane, &cell)| sums.add((place + lane * stride) as usize, cell));
        }),
    }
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
