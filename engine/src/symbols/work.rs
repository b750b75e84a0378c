//! One group, made ready for a kernel: which splits each key is alive at, and where their blocks are.

use super::algebra::Algebra;
use super::cells::Cells;
use super::join::Join;
use super::load::Layout;
use super::schedule::{Group, Place};
use smallvec::SmallVec;

/// One factor of one split: its row's table of blocks, and how far into a block the group's first lane is.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub table: &'a [u32],
    pub shift: usize,
}

#[derive(Debug, Default)]
pub(super) struct Liveness {
    /// For each symbol of one factor, a bit for each split at which it has a block.
    by_symbol: Vec<u32>,
    by_key: Vec<u32>,
    live: Vec<(u32, u32)>,
}

pub(super) struct Work<'a> {
    pub join: &'a Join,
    pub weights: &'a [f64],
    pub values: &'a [f64],
    /// Each key that is alive at some split, with a bit for each such split.
    pub live: &'a [(u32, u32)],
    /// By split, then by inner factor.
    pub views: Vec<View<'a>>,
    /// By split, what brings its product to the head's scale.
    pub scales: SmallVec<[f64; 32]>,
    pub outer: Option<View<'a>>,
    pub head: View<'a>,
    pub lanes: usize,
}

impl<'a> Work<'a> {
    /// `None` if the group derives nothing.
    #[inline(always)]
    pub fn new<A: Algebra>(
        layout: &'a Layout,
        cells: &'a Cells,
        group: &Group,
        liveness: &'a mut Liveness,
    ) -> Option<Self> {
        let (target, step) = (group.target, &layout.problem.steps[group.target.step as usize]);
        let view = |&place: &Place| View { table: cells.table(place.row), shift: cells.shift(place) };
        let (join, mut views, mut scales, mut outer) = (&*step.join, Vec::new(), SmallVec::new(), None);
        for places in layout.schedule.splits(group, &layout.problem).filter(|places| cells.are_live(places)) {
            views.extend(places[..join.width].iter().map(view));
            scales.push(if A::IS_REAL { cells.rescaling(places, target.row).exp2() } else { A::ONE });
            outer = places.get(join.width).map(view);
        }
        if scales.is_empty() {
            return None;
        }
        Some(Self {
            join,
            weights: if A::IS_REAL { &join.real_weights } else { &join.log_weights },
            values: &cells.values,
            live: liveness.find(join, &views, scales.len()),
            views,
            scales,
            outer,
            head: view(&Place { row: target.row, lane: target.first_lane }),
            lanes: target.lanes as usize,
        })
    }
}

impl Liveness {
    #[inline(always)]
    fn find(&mut self, join: &Join, views: &[View<'_>], splits: usize) -> &[(u32, u32)] {
        self.by_key.clear();
        self.by_key.resize(join.key_count(), u32::MAX >> (32 - splits));
        for factor in 0..join.width {
            self.by_symbol.clear();
            self.by_symbol.resize(views[factor].table.len(), 0);
            for split in 0..splits {
                for (bits, &block) in self.by_symbol.iter_mut().zip(views[split * join.width + factor].table) {
                    *bits |= u32::from(block != 0) << split;
                }
            }
            for (bits, key) in self.by_key.iter_mut().zip(join.keys.chunks_exact(join.width)) {
                *bits &= self.by_symbol[key[factor] as usize];
            }
        }
        self.live.resize(self.live.len().max(join.key_count()), (0, 0));
        // Without a branch, which would be mispredicted half the time.
        let mut count = 0;
        for (key, &bits) in (0..).zip(&self.by_key) {
            self.live[count] = (key, bits);
            count += usize::from(bits != 0);
        }
        &self.live[..count]
    }
}
