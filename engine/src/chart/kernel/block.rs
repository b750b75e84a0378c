//! What a kernel is asked to do: rectangular pieces of one rule's loops.

use std::ops::{Deref, Range};

/// Cells at regular distances from one block to the next, and along a block's three axes.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::chart) struct View {
    pub at: isize,
    pub next: isize,
    pub row: isize,
    pub step: isize,
    pub lane: isize,
}

/// Blocks whose places and shapes change evenly from one to the next. In each, for each row and lane:
/// `head += constant · Π after · Σ over the steps of Π vectors · Π scalars`.
///
/// Vectors have neighbouring cells in neighbouring lanes, and scalars one cell for all lanes. The head and the factors
/// after the sum are of either sort, and do not move with the steps. A head with one cell for all lanes takes their sum.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Blocks {
    pub count: usize,
    /// The rows, steps and lanes of the first, and what each one has more than the one before.
    pub shape: [isize; 3],
    pub growth: [isize; 3],
    /// The head, the vectors, the scalars, and the factors after the sum.
    pub views: Vec<View>,
    pub vectors: usize,
    pub scalars: usize,
}

impl Blocks {
    #[inline(always)]
    pub fn shape_of(&self, index: usize) -> [usize; 3] {
        let length = |axis: usize| (self.shape[axis] + index as isize * self.growth[axis]) as usize;
        [length(0), length(1), length(2)]
    }

    /// Where the factors after the sum start in `views`.
    #[inline(always)]
    pub fn first_after(&self) -> usize {
        1 + self.vectors + self.scalars
    }

    /// Adds a factor, as the last of its sort.
    pub fn add(&mut self, view: View) {
        let (place, count) = match (view.step, view.lane) {
            (0, _) => (self.views.len(), &mut 0),
            (_, 0) => (self.first_after(), &mut self.scalars),
            _ => (1 + self.vectors, &mut self.vectors),
        };
        *count += 1;
        self.views.insert(place, view);
    }

    /// One past the last cell that a kernel touches through a view. `None` if a block is empty, or a cell is before 0.
    #[inline]
    pub(super) fn reach(&self, number: usize) -> Option<usize> {
        let (view, is_summed) = (&self.views[number], (1..self.first_after()).contains(&number));
        let is_vector = if is_summed { number <= self.vectors } else { view.lane != 0 };
        let mut reach = 0;
        // All is linear in the block's number, so the first and the last bound the others.
        for index in [0, self.count.checked_sub(1)? as i128].into_iter().take(self.count) {
            let more = |axis: usize| self.shape[axis] as i128 + index * self.growth[axis] as i128 - 1;
            let (rows, steps, lanes) = (more(0), more(1), more(2));
            if (rows | steps | lanes | index) >> 31 != 0 {
                return None;
            }
            let (rows, steps) = (rows as i64, if is_summed { steps as i64 } else { 0 });
            let at = view.at as i128 + index as i64 as i128 * view.next as i128;
            let (down, on) = (rows as i128 * view.row as i128, steps as i128 * view.step as i128);
            usize::try_from(at + down.min(0) + on.min(0)).ok()?;
            reach =
                usize::try_from(at + down.max(0) + on.max(0) + if is_vector { lanes } else { 0 } + 1).ok()?.max(reach);
        }
        Some(reach)
    }
}

/// Blocks that are not empty, with a bound on the cells that they touch. Kernels take nothing else.
#[derive(Clone, Debug, Default)]
pub(in crate::chart) struct Checked {
    blocks: Blocks,
    reach: Option<usize>,
}

impl Checked {
    #[inline]
    pub fn edit<T>(&mut self, change: impl FnOnce(&mut Blocks) -> T) -> T {
        self.reach = None;
        let (outcome, blocks) = (change(&mut self.blocks), &self.blocks);
        if blocks.views.len() >= blocks.first_after() {
            self.reach = (0..blocks.views.len()).try_fold(0, |reach, view| Some(blocks.reach(view)?.max(reach)));
        }
        outcome
    }

    /// Panics unless these of the blocks exist, and lie within so many cells.
    #[inline(always)]
    pub(super) fn check(&self, indices: &Range<usize>, cells: usize) {
        let fits = self.reach.is_some_and(|reach| reach <= cells) && indices.end <= self.blocks.count;
        assert!(fits && indices.start < indices.end, "the plan keeps every block within the chart");
    }
}

impl Deref for Checked {
    type Target = Blocks;

    #[inline(always)]
    fn deref(&self) -> &Blocks {
        &self.blocks
    }
}

/// How to run some of the blocks.
#[derive(Clone, Debug)]
pub(in crate::chart) struct Call<'a, Cell> {
    pub indices: Range<usize>,
    pub constant: Cell,
    /// If there are any, each block has its own in place of that.
    pub constants: &'a [Cell],
    /// Overwrites the head.
    pub assigns: bool,
    /// Looks first at the factors after the sum, and leaves out the sums that they would multiply by zero.
    pub skips: bool,
    /// Takes the last block first.
    pub descends: bool,
}

impl<Cell> Call<'_, Cell> {
    /// One that adds to the head.
    #[inline(always)]
    pub fn new(indices: Range<usize>, constant: Cell) -> Self {
        Self { indices, constant, constants: &[], assigns: false, skips: false, descends: false }
    }

    /// The block that comes at one of the indices' turn.
    #[inline(always)]
    pub(super) fn index(&self, turn: usize) -> usize {
        if self.descends { self.indices.start + self.indices.end - 1 - turn } else { turn }
    }
}
