//! Large arrays that are read at random.

use bytemuck::Pod;
use memmap2::MmapMut;
use std::ops::{Deref, DerefMut};

/// The size of a huge page on most machines.
const HUGE_PAGE: usize = 2 << 20;

/// An array on huge pages where the system has them: with small ones, nearly every look-up misses the page cache too.
#[derive(Debug)]
pub(super) enum Cells<T> {
    Heap(Vec<T>),
    Mapped { memory: MmapMut, length: usize },
}

impl<T: Pod> Cells<T> {
    pub fn zeroed(length: usize) -> Self {
        let bytes = length * size_of::<T>();
        let mapped = (bytes >= HUGE_PAGE / 2).then(|| MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE)).ok());
        let Some(memory) = mapped.flatten() else { return Self::Heap(vec![T::zeroed(); length]) };
        #[cfg(target_os = "linux")]
        memory.advise(memmap2::Advice::HugePage).ok();
        Self::Mapped { memory, length }
    }
}

impl<T: Pod> Clone for Cells<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeroed(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T: Pod> Deref for Cells<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(cells) => cells,
            Self::Mapped { memory, length } => bytemuck::cast_slice(&memory[..length * size_of::<T>()]),
        }
    }
}

impl<T: Pod> DerefMut for Cells<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(cells) => cells,
            Self::Mapped { memory, length } => bytemuck::cast_slice_mut(&mut memory[..*length * size_of::<T>()]),
        }
    }
}

/// Asks the processor to fetch `width` cells from each index on, without waiting for them.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(super) fn prefetch<T>(cells: &[T], indices: impl Iterator<Item = usize>, width: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        const CACHE_LINE: usize = 64;
        let fetch = |cell| sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(cell);
        let last = (width - 1) * size_of::<T>();
        for index in indices {
            let first = cells.as_ptr().wrapping_add(index).cast::<i8>();
            for line in 0..=last.div_ceil(CACHE_LINE) {
                fetch(first.wrapping_add(last.min(line * CACHE_LINE)));
            }
        }
    }
}
