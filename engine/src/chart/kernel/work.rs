//! What the dense kernels are given: some blocks that have been checked, and the chart's cells.

use super::{Algebra, Blocks, Call, View};

pub(super) struct Work<'a, A: Algebra> {
    pub cells: *mut A::Cell,
    pub blocks: &'a Blocks,
    pub call: &'a Call<'a, A::Cell>,
    /// The turns, which are among the call's indices.
    pub first: usize,
    pub end: usize,
    pub first_row: usize,
}

/// One row of one block.
pub(super) struct Row<'a, A: Algebra> {
    pub cells: *mut A::Cell,
    pub index: isize,
    pub number: isize,
    pub head: &'a View,
    pub after: &'a [View],
    pub constant: A::Cell,
    pub assigns: bool,
}

impl<A: Algebra> Work<'_, A> {
    /// Moves the row to the block whose turn it is, and returns that block's shape.
    #[inline(always)]
    pub fn enter(&self, turn: usize, row: &mut Row<'_, A>) -> [usize; 3] {
        let index = self.call.index(turn);
        (row.index, row.constant) = (index as isize, self.call.constants.get(index).copied().unwrap_or(row.constant));
        self.blocks.shape_of(index)
    }

    #[inline(always)]
    pub fn row(&self) -> Row<'_, A> {
        let (head, after) = (&self.blocks.views[0], &self.blocks.views[self.blocks.first_after()..]);
        let (constant, assigns) = (self.call.constant, self.call.assigns && head.lane != 0);
        Row { cells: self.cells, index: 0, number: 0, head, after, constant, assigns }
    }
}

impl<A: Algebra> Row<'_, A> {
    #[inline(always)]
    pub fn pointer(&self, view: &View) -> *mut A::Cell {
        self.cells.wrapping_offset(view.at + self.index * view.next + self.number * view.row)
    }
}
