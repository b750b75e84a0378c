//! Where a score's cells lie in a caller's array.

use super::{Block, Tape};
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A score's array and that of its marginals may have different strides.
const LISTS_PER_SCORE: usize = 2;

struct List {
    score: usize,
    strides: SmallVec<[isize; 4]>,
    places: Arc<Vec<i32>>,
}

/// The lists made so far, oldest first.
#[derive(Default)]
pub(super) struct Places(Mutex<Vec<List>>);

impl Places {
    fn lock(&self) -> MutexGuard<'_, Vec<List>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[inline(always)]
fn distance(index: &[i32], strides: &[isize]) -> isize {
    index.iter().zip(strides).map(|(&at, &stride)| (at as isize).wrapping_mul(stride)).fold(0, isize::wrapping_add)
}

impl Tape {
    /// Calls `visit` with each run of cells, the place of its first in an array with these strides, and its stride there.
    #[inline(always)]
    pub fn for_each_run(&self, blocks: &[Block], strides: &[isize], mut visit: impl FnMut(Range<usize>, isize, isize)) {
        let Some(first) = blocks.first() else { return };
        let lane_stride = distance(self.parts_of(first).2, strides);
        for block in blocks {
            let (first, step, _) = self.parts_of(block);
            let step_stride = if block.steps > 1 { distance(step, strides) } else { 0 };
            let (mut address, mut place) = (block.address as usize, distance(first, strides));
            for _ in 0..block.steps {
                visit(address..address + block.lanes as usize, place, lane_stride);
                (address, place) = (address + block.lanes as usize, place.wrapping_add(step_stride));
            }
        }
    }

    /// The place of each of a score's cells in an array with these strides, unless they pass 32 bits.
    pub fn places(&self, score: usize, strides: &[isize]) -> Option<Arc<Vec<i32>>> {
        if let Some(known) = self.places.lock().iter().find(|list| list.score == score && *list.strides == *strides) {
            return Some(known.places.clone());
        }
        let extents = self.geometry.tables[score].extents.iter();
        let reach: f64 = extents.zip(strides).map(|(&extent, &stride)| (extent as f64 * stride as f64).abs()).sum();
        if reach > f64::from(i32::MAX) {
            return None;
        }
        let (mut places, start) = (vec![0; self.cells_of[score].len()], self.cells_of[score].start);
        self.for_each_run(&self.blocks[score], strides, |run, mut place, stride| {
            for listed in &mut places[run.start - start..run.end - start] {
                (*listed, place) = (place as i32, place + stride);
            }
        });
        let (places, mut lists) = (Arc::new(places), self.places.lock());
        if lists.iter().filter(|list| list.score == score).count() == LISTS_PER_SCORE {
            let oldest = lists.iter().position(|list| list.score == score)?;
            lists.remove(oldest);
        }
        lists.push(List { score, strides: strides.into(), places: places.clone() });
        Some(places)
    }

    pub(in crate::plan) fn bytes_of_places(&self) -> usize {
        self.places.lock().iter().map(|list| size_of_val(&list.places[..])).sum()
    }
}
