//! The two kernels for dense blocks: one row at a time, or four at a time as a matrix product.
//!
//! Every pointer here is to a row and step of a view of a block that has been checked, so its lanes lie in the chart.
#![allow(unsafe_code)]

use super::pointwise::{MOST_VECTORS, Pointwise, is_vector};
use super::tile::{Tile, for_each_tile};
use super::work::{Row, Work};
use super::{Algebra, Blocks, Call, Checked, dispatch};
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

const ROWS_AT_ONCE: usize = 4;
/// In place of a number of factors: as many as the blocks have.
const ANY: usize = usize::MAX;

impl Checked {
    #[inline(always)]
    pub fn run<A: Algebra>(&self, arch: Arch, cells: &mut [A::Cell], call: &Call<'_, A::Cell>) {
        self.check(&call.indices, cells.len());
        unsafe { self.run_unchecked::<A>(arch, cells.as_mut_ptr(), call) }
    }

    /// The call must have passed [`check`](Self::check) for these cells.
    #[inline]
    pub(super) unsafe fn run_unchecked<A: Algebra>(&self, arch: Arch, cells: *mut A::Cell, call: &Call<'_, A::Cell>) {
        let (blocks, Range { start: mut first, end }) = (&**self, call.indices.clone());
        let has_one_step = self.shape[1] == 1 && self.growth[1] == 0 && self.views[0].lane != 0;
        let vectors =
            if has_one_step { (1..self.views.len()).filter(|&view| is_vector(self, view)).count() } else { ANY };
        if vectors <= MOST_VECTORS {
            let work = &Work::<A> { cells, blocks, call, first, end, first_row: 0 };
            let lanes = self.shape_of(first)[2].max(self.shape_of(end - 1)[2]);
            return match vectors {
                0 => dispatch::<A, _>(arch, lanes, Pointwise::<A, 0>(work)),
                1 => dispatch::<A, _>(arch, lanes, Pointwise::<A, 1>(work)),
                2 => dispatch::<A, _>(arch, lanes, Pointwise::<A, 2>(work)),
                _ => dispatch::<A, _>(arch, lanes, Pointwise::<A, MOST_VECTORS>(work)),
            };
        }
        while first < end {
            // One kernel takes the blocks that fill the same vectors. If they overwrite their heads, each may read the
            // one before, which must then be whole even if it takes two kernels.
            let ([rows, _, lanes], mut next) = (self.shape_of(call.index(first)), first + 1);
            let class = |lanes: usize| lanes.min(super::WIDEST).leading_zeros();
            match self.growth[2] {
                _ if call.assigns && rows >= ROWS_AT_ONCE => {}
                0 => next = end,
                _ => {
                    next += (next..end)
                        .take_while(|&turn| class(self.shape_of(call.index(turn))[2]) == class(lanes))
                        .count()
                }
            }
            let work = Work::<A> { cells, blocks, call, first, end: next, first_row: 0 };
            first = next;
            match (self.vectors, self.scalars) {
                _ if const { !A::IS_TUNED } => dispatch::<A, _>(arch, lanes, Rows::<A, ANY, ANY>(&work)),
                (2, 0) => dispatch::<A, _>(arch, lanes, Rows::<A, 2, 0>(&work)),
                (1, 1) if rows >= ROWS_AT_ONCE && self.growth[0] == 0 && self.is_matrix_product() && !call.skips => {
                    dispatch::<A, _>(arch, lanes, Product(&work));
                    if rows % ROWS_AT_ONCE != 0 {
                        dispatch::<A, _>(
                            arch,
                            lanes,
                            Rows::<A, 1, 1>(&Work { first_row: rows - rows % ROWS_AT_ONCE, ..work }),
                        );
                    }
                }
                (1, 1) => dispatch::<A, _>(arch, lanes, Rows::<A, 1, 1>(&work)),
                (2, 1) => dispatch::<A, _>(arch, lanes, Rows::<A, 2, 1>(&work)),
                (1, 2) if const { A::IS_FUSED } => dispatch::<A, _>(arch, lanes, Rows::<A, 1, 2>(&work)),
                (3, 0) if const { A::IS_FUSED } => dispatch::<A, _>(arch, lanes, Rows::<A, 3, 0>(&work)),
                _ => dispatch::<A, _>(arch, lanes, Rows::<A, ANY, ANY>(&work)),
            }
        }
    }

    /// With one vector and one scalar: whether the rows share the vector, so that a tile of several saves loads.
    #[inline(always)]
    fn is_matrix_product(&self) -> bool {
        self.views[0].lane != 0 && self.views[1].row == 0
    }
}

impl<A: Algebra> Row<'_, A> {
    #[inline(always)]
    fn after<S: Simd, const V: usize>(&self, tile: &Tile<A, S, V>) -> [A::Vector<S>; V] {
        let mut product = tile.splat(self.constant);
        for view in self.after {
            product = tile.times(product, unsafe { tile.load(self.pointer(view), view.lane != 0) });
        }
        product
    }

    #[inline(always)]
    fn finish<S: Simd, const V: usize>(&self, tile: &Tile<A, S, V>, head: *mut A::Cell, sum: [A::Vector<S>; V]) {
        let after = self.after(tile);
        if self.head.lane == 0 {
            return unsafe { tile.add_product(head, false, sum, after) };
        }
        let before = if self.assigns { tile.splat(A::ZERO) } else { unsafe { tile.load(head, true) } };
        unsafe { tile.store(head, tile.plus_times(before, sum, after)) }
    }

    #[inline(always)]
    fn sum_of_any<S: Simd, const V: usize>(
        &self,
        tile: &Tile<A, S, V>,
        blocks: &Blocks,
        steps: usize,
    ) -> [A::Vector<S>; V] {
        let ((vectors, scalars), mut sum) =
            (blocks.views[1..blocks.first_after()].split_at(blocks.vectors), tile.splat(A::ZERO));
        for step in 0..steps as isize {
            let mut scalar = A::splat(tile.simd, A::ONE);
            for view in scalars {
                let cell = unsafe { *self.pointer(view).wrapping_offset(step * view.step) };
                scalar = A::times(tile.simd, scalar, A::splat(tile.simd, cell));
            }
            let mut product = [scalar; V];
            for view in vectors {
                product = tile
                    .times(product, unsafe { tile.load(self.pointer(view).wrapping_offset(step * view.step), true) });
            }
            sum = tile.plus(sum, product);
        }
        sum
    }
}

/// The same for exactly so many vectors, at least one, and scalars; two or three in all.
#[inline(always)]
fn sum<A: Algebra, S: Simd, const V: usize, const VECTORS: usize, const SCALARS: usize>(
    tile: &Tile<A, S, V>,
    mut pointers: [*mut A::Cell; 3],
    strides: [isize; 3],
    steps: usize,
) -> [A::Vector<S>; V] {
    let (mut sum, last) = (tile.splat(A::ZERO), VECTORS + SCALARS - 1);
    for _ in 0..steps {
        let mut product = unsafe { tile.load(pointers[last], last < VECTORS) };
        for index in (1..last).rev() {
            product = tile.times(product, unsafe { tile.load(pointers[index], index < VECTORS) });
        }
        sum = tile.plus_times(sum, product, unsafe { tile.load(pointers[0], true) });
        for index in 0..last + 1 {
            pointers[index] = pointers[index].wrapping_offset(strides[index]);
        }
    }
    sum
}

/// Each row by itself.
struct Rows<'a, A: Algebra, const VECTORS: usize, const SCALARS: usize>(&'a Work<'a, A>);

impl<A: Algebra, const VECTORS: usize, const SCALARS: usize> WithSimd for Rows<'_, A, VECTORS, SCALARS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { VECTORS != ANY && VECTORS + SCALARS > 2 && size_of::<A::Vector<S>>() == size_of::<A::Cell>() } {
            // Too rare without vectors to be worth compiling.
            return dispatch::<A, _>(Arch::Scalar, 1, Rows::<A, ANY, ANY>(self.0));
        }
        let (work, blocks, skips) = (self.0, self.0.blocks, self.0.call.skips);
        let (mut row, factors) = (work.row(), &blocks.views[1..][..if VECTORS == ANY { 0 } else { VECTORS + SCALARS }]);
        for turn in work.first..work.end {
            let [rows, steps, lanes] = work.enter(turn, &mut row);
            for number in work.first_row..rows {
                row.number = number as isize;
                let (head, mut pointers, mut strides) = (row.pointer(row.head), [row.cells; 3], [0; 3]);
                for (factor, view) in factors.iter().enumerate() {
                    (pointers[factor], strides[factor]) = (row.pointer(view), view.step);
                }
                for_each_tile!(simd, lanes, if A::IS_TUNED { 4 } else { 2 }, [1 2 3 4], |tile| {
                    let steps = if skips && tile.is_zero(row.after(&tile)) { 0 } else { steps };
                    let total = match const { VECTORS == ANY } {
                        true => row.sum_of_any(&tile, blocks, steps),
                        false => sum::<A, S, _, VECTORS, SCALARS>(&tile, pointers, strides, steps),
                    };
                    row.finish(&tile, head, total);
                });
            }
        }
    }
}

/// As many whole groups of rows as there are.
struct Product<'a, A: Algebra>(&'a Work<'a, A>);

impl<A: Algebra> WithSimd for Product<'_, A> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (work, vector, scalar, mut row) = (self.0, self.0.blocks.views[1], self.0.blocks.views[2], self.0.row());
        for turn in work.first..work.end {
            let [rows, steps, lanes] = work.enter(turn, &mut row);
            for_each_tile!(simd, lanes, if A::IS_FUSED { 3 } else { 2 }, [1 2 3], |tile| {
                for group in 0..rows / ROWS_AT_ONCE {
                    row.number = (group * ROWS_AT_ONCE) as isize;
                    let mut sums = [tile.splat(A::ZERO); ROWS_AT_ONCE];
                    let (mut across, mut down) = (row.pointer(&vector), row.pointer(&scalar));
                    for _ in 0..steps {
                        let vectors = unsafe { tile.load(across, true) };
                        for (row, sum) in sums.iter_mut().enumerate() {
                            let scalars = unsafe { tile.load(down.wrapping_offset(row as isize * scalar.row), false) };
                            *sum = tile.plus_times(*sum, scalars, vectors);
                        }
                        (across, down) = (across.wrapping_offset(vector.step), down.wrapping_offset(scalar.step));
                    }
                    // Not a loop, which would keep the sums in memory.
                    let [a, b, c, d] = sums;
                    row.finish_and_advance(&tile, a);
                    row.finish_and_advance(&tile, b);
                    row.finish_and_advance(&tile, c);
                    row.finish_and_advance(&tile, d);
                }
            });
        }
    }
}

impl<A: Algebra> Row<'_, A> {
    #[inline(always)]
    fn finish_and_advance<S: Simd, const V: usize>(&mut self, tile: &Tile<A, S, V>, sum: [A::Vector<S>; V]) {
        let head = self.pointer(self.head);
        let before = if self.assigns { tile.splat(A::ZERO) } else { unsafe { tile.load(head, true) } };
        unsafe { tile.store(head, tile.plus_times(before, sum, self.after(tile))) };
        self.number += 1;
    }
}
