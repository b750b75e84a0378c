//! Large arrays that are read at random.

use bytemuck::Pod;
use memmap2::MmapMut;
use std::ops::{Deref, DerefMut};

/// The size of a huge page on most machines.
const HUGE_PAGE: usize = 2 << 20;

/// An array on huge pages where the system has them: with small ones, nearly every look-up also misses the TLB.
#[derive(Debug)]
pub(crate) enum Pages<T> {
    Heap(Vec<T>),
    Mapped { memory: MmapMut, length: usize },
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(length: usize) -> Self {
        Self::try_zeroed(length).unwrap_or_else(|| Self::Heap(vec![T::zeroed(); length]))
    }

    /// `None` if the system refuses. A large array costs only the pages that are written.
    pub fn try_zeroed(length: usize) -> Option<Self> {
        let bytes = length.checked_mul(size_of::<T>())?;
        if bytes < HUGE_PAGE / 2 {
            return Some(Self::Heap(vec![T::zeroed(); length]));
        }
        let memory = MmapMut::map_anon(bytes.checked_next_multiple_of(HUGE_PAGE)?).ok()?;
        #[cfg(target_os = "linux")]
        memory.advise(memmap2::Advice::HugePage).ok();
        Some(Self::Mapped { memory, length })
    }
}

impl<T> From<Vec<T>> for Pages<T> {
    fn from(cells: Vec<T>) -> Self {
        Self::Heap(cells)
    }
}

impl<T: Pod> Clone for Pages<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeroed(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(cells) => cells,
            Self::Mapped { memory, length } => bytemuck::cast_slice(&memory[..length * size_of::<T>()]),
        }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(cells) => cells,
            Self::Mapped { memory, length } => bytemuck::cast_slice_mut(&mut memory[..*length * size_of::<T>()]),
        }
    }
}
