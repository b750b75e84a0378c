//! The kernel for blocks with one step, which have no sum to keep in registers.
//!
//! Every pointer here is to a row of a view of a block that has been checked, so its lanes lie in the chart.
#![allow(unsafe_code)]

use super::tile::Tile;
use super::work::{Row, Work};
use super::{Algebra, Blocks, View};
use pulp::{Scalar, Simd, WithSimd};

pub(super) const MOST_VECTORS: usize = 3;

/// The head has a cell for each lane, and `VECTORS` of the factors have.
pub(super) struct Pointwise<'a, A: Algebra, const VECTORS: usize>(pub &'a Work<'a, A>);

/// Whether a factor has a cell for each lane.
#[inline(always)]
pub(super) fn is_vector(blocks: &Blocks, view: usize) -> bool {
    if view < blocks.first_after() { view <= blocks.vectors } else { blocks.views[view].lane != 0 }
}

impl<A: Algebra, const VECTORS: usize> WithSimd for Pointwise<'_, A, VECTORS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (work, blocks) = (self.0, self.0.blocks);
        let (mut row, mut views, mut count, mut has_scalars) = (work.row(), [View::default(); VECTORS], 0, false);
        for view in 1..blocks.views.len() {
            has_scalars |= !is_vector(blocks, view);
            if is_vector(blocks, view) {
                views[count] = blocks.views[view];
                count += 1;
            }
        }
        assert!(count == VECTORS);
        for turn in work.first..work.end {
            let [rows, _, lanes] = work.enter(turn, &mut row);
            for number in 0..rows {
                row.number = number as isize;
                let (head, mut vectors) = (row.pointer(row.head), [row.cells; VECTORS]);
                for vector in 0..VECTORS {
                    vectors[vector] = row.pointer(&views[vector]);
                }
                let mut scalar = row.constant;
                for view in 1..if has_scalars { blocks.views.len() } else { 0 } {
                    if !is_vector(blocks, view) {
                        scalar = A::product(scalar, unsafe { *row.pointer(&blocks.views[view]) });
                    }
                }
                if lanes >= A::width::<S>() {
                    along(simd, &row, lanes, head, scalar, vectors);
                } else {
                    for lane in 0..lanes {
                        let tile = Tile::<A, Scalar, 1>::within(Scalar, lane);
                        unsafe { tile.store(head, value(&row, &tile, head, A::splat(Scalar, scalar), vectors)) };
                    }
                }
            }
        }
    }
}

/// One row, which fills at least one vector.
#[inline(always)]
fn along<A: Algebra, S: Simd, const VECTORS: usize>(
    simd: S,
    row: &Row<'_, A>,
    lanes: usize,
    head: *mut A::Cell,
    scalar: A::Cell,
    vectors: [*mut A::Cell; VECTORS],
) {
    let (width, scalar) = (A::width::<S>(), A::splat(simd, scalar));
    // The last vector may overlap the one before, so it reads the head before that one writes it.
    let last = Tile::<A, S, 1>::within(simd, lanes - width);
    let (tail, mut lane) = (value(row, &last, head, scalar, vectors), 0);
    while lane + 2 * width < lanes {
        let tile = Tile::<A, S, 2>::within(simd, lane);
        unsafe { tile.store(head, value(row, &tile, head, scalar, vectors)) };
        lane += 2 * width;
    }
    if lane + width < lanes {
        let tile = Tile::<A, S, 1>::within(simd, lane);
        unsafe { tile.store(head, value(row, &tile, head, scalar, vectors)) };
    }
    unsafe { last.store(head, tail) };
}

#[inline(always)]
fn value<A: Algebra, S: Simd, const V: usize, const VECTORS: usize>(
    row: &Row<'_, A>,
    tile: &Tile<A, S, V>,
    head: *mut A::Cell,
    scalar: A::Vector<S>,
    vectors: [*mut A::Cell; VECTORS],
) -> [A::Vector<S>; V] {
    let mut product = [scalar; V];
    for vector in vectors {
        product = tile.times(product, unsafe { tile.load(vector, true) });
    }
    if row.assigns { product } else { tile.plus(product, unsafe { tile.load(head, true) }) }
}
