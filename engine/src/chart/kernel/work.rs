//! What the dense kernels are given: some blocks that have been checked, and the chart's cells.

use super::{Algebra, Blocks, Call, View};

pub(super) struct Work<'a, A: Algebra> {
    pub cells: *mut A::Cell,
    pub blocks: &'a Blocks,
    pub call: &'a Call<A::Cell>,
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
    /// The block whose turn it is.
    #[inline(always)]
    pub fn index(&self, turn: usize) -> usize {
        self.call.index(turn)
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
