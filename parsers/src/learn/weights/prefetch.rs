//! Fetching weights before they are needed.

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
            let mut byte = 0;
            while byte < last {
                fetch(first.wrapping_add(byte));
                byte += CACHE_LINE;
            }
            fetch(first.wrapping_add(last));
        }
    }
}
