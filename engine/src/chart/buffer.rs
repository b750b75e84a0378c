//! Scratch memory for a tape's cells.

use super::kernels::PADDING;
use crate::plan::Tape;
use bytemuck::Pod;
use pulp::Arch;
use std::ops::{Deref, DerefMut};

const CACHE_LINE: usize = 64;

/// Cells that start on a cache line, with room for a vector past the last.
#[derive(Default)]
pub(super) struct Buffer<T> {
    memory: Vec<T>,
    cells: std::ops::Range<usize>,
}

impl<T: Pod> Buffer<T> {
    /// Makes room for the tape, and sets every cell from `first` on.
    pub fn reset(&mut self, tape: &Tape, first: usize, value: T) {
        let (length, slack) = (tape.cells + PADDING, CACHE_LINE / size_of::<T>());
        if self.memory.len() < length + slack {
            // Freed first, so that the old and the new never count together.
            self.memory = Vec::new();
            self.memory = vec![T::zeroed(); length + slack];
        }
        let start = self.memory.as_ptr().align_offset(CACHE_LINE).min(slack);
        self.cells = start..start + length;
        Arch::new().dispatch(|| self[first..].fill(value));
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &self.memory[self.cells.clone()]
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.memory[self.cells.clone()]
    }
}
