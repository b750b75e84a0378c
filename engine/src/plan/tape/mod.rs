//! A plan unrolled for given sizes: a list of row operations on one buffer of cells.
//!
//! The kernels rely on this invariant, which [`Tape::unroll`] establishes by sizing each row to the hull of the very
//! accesses that it stores: for every term, step and lane, the head's address and each access's are below `cells`.

mod allocate;
mod arguments;
mod discover;
mod geometry;
mod places;
mod sharing;

use super::{Layout, Nest};
use crate::Error;
use crate::limits::Budget;
use crate::program::{PredicateId, Program};
pub(crate) use arguments::Edge;
use arguments::Quad;
use geometry::Geometry;
use geometry::SizedNest;
use places::Places;
use smallvec::SmallVec;
use std::any::Any;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// What a tape makes of a score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Presence {
    Absent,
    /// Its parts show in derivations, and take up no cells.
    Weightless,
    Loaded,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TapeKey {
    pub sizes: SmallVec<[i64; 4]>,
    /// By predicate.
    pub presences: SmallVec<[Presence; 16]>,
    /// Whether the scores that are read once share a few cells, to be loaded just before each term.
    pub streamed: bool,
}

pub(super) enum Failure {
    Cycle(String),
    Stopped(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Stopped(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Cycle(cycle) => Error::Declined(cycle),
            Failure::Stopped(error) => error,
        }
    }
}

/// Where an operand lies at a term's first step and lane, and how it moves with the step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Access {
    pub row: i32,
    pub row_step: i32,
    pub lane: i32,
    pub lane_step: i32,
    /// That of `row` and `lane`, once the rows have their cells.
    pub address: u32,
    pub is_broadcast: bool,
}

impl Access {
    /// The row and the lane within it, `step` steps and `offset` lanes into the term.
    #[inline(always)]
    pub fn at(&self, step: u32, offset: u32) -> (usize, i32) {
        let row = self.row.wrapping_add(self.row_step.wrapping_mul(step as i32));
        let lane = self.lane.wrapping_add(self.lane_step.wrapping_mul(step as i32));
        (row as usize, lane.wrapping_add(if self.is_broadcast { 0 } else { offset as i32 }))
    }
}

/// `head[lane] += Π factors[lane] · Σ_step Π summed[step][lane]`, over a run of lanes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Term {
    pub nest: u32,
    /// The address of the first lane.
    pub head: u32,
    pub first_lane: i32,
    pub lanes: u32,
    pub steps: u32,
    /// Where its accesses start: the summed operands, then the factors.
    pub accesses: u32,
    /// Where its first hyperedge is described: by its variables while unrolling, and by its arguments on the tape.
    point: u32,
    pub summed: u8,
    pub factors: u8,
    /// Whether a summed operand is broadcast.
    pub has_broadcast: bool,
    /// How many of the next terms take this one's sum as theirs.
    pub followers: u8,
    /// Whether it is one of an earlier term's followers.
    pub follows: bool,
}

impl Term {
    /// How far into the term a lane of its row is.
    #[inline(always)]
    pub fn offset_of(&self, lane: i32) -> Option<u32> {
        Some(lane.wrapping_sub(self.first_lane) as u32).filter(|&offset| offset < self.lanes)
    }
}

/// `steps` runs of `lanes` consecutive cells that hold parts of one score.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub score: PredicateId,
    pub address: u32,
    pub lanes: u32,
    pub steps: u32,
    /// Where the first part's arguments start, followed by their change from one run to the next.
    arguments: u32,
}

impl Block {
    pub fn cells(&self) -> Range<usize> {
        self.address as usize..self.address as usize + self.lanes as usize * self.steps as usize
    }
}

pub(crate) struct Tape {
    pub key: TapeKey,
    pub layout: Arc<Layout>,
    pub geometry: Geometry,
    /// In the order of evaluation.
    pub terms: Vec<Term>,
    pub accesses: Vec<Access>,
    /// By row: the address that its lane 0 would have, modulo 2^32. Row 0 starts at 0, for addressing cells directly.
    pub row_starts: Vec<u32>,
    /// By row: whether its one term has neither items nor parts, so that a derivation has nothing to find there.
    pub bare_rows: Vec<bool>,
    /// The goal's row, if any derivation is possible.
    pub goal: Option<usize>,
    /// By predicate: the blocks to load before the first term.
    pub blocks: Vec<Vec<Block>>,
    /// On a streamed tape, the blocks to load just before a term, with its index.
    pub streamed_blocks: Vec<(u32, Block)>,
    /// By predicate: the cells of its `blocks`, which lie end to end.
    pub cells_of: Vec<Range<usize>>,
    /// Scores lie below this address, and items from it on.
    pub score_cells: usize,
    pub cells: usize,
    /// What the executor has worked out about this tape.
    pub annex: OnceLock<Box<dyn Any + Send + Sync>>,
    /// By row: where its terms start in `row_terms`.
    row_term_starts: Vec<u32>,
    row_terms: Vec<u32>,
    /// The arguments of blocks.
    integers: Vec<i32>,
    /// The arguments of terms.
    quads: Vec<Quad>,
    places: Places,
}

impl Tape {
    pub(super) fn unroll(
        program: &Program,
        layout: &Arc<Layout>,
        key: &TapeKey,
        budget: &Budget,
    ) -> Result<Self, Failure> {
        let geometry = Geometry::new(program, layout, key, budget)?;
        let found = discover::discover(program, layout, &geometry, key, budget)?;
        let tape = allocate::allocate(found, layout.clone(), geometry, key.clone())?;
        debug_assert!(tape.stays_in_bounds());
        Ok(tape)
    }

    #[inline(always)]
    pub fn address(&self, (row, lane): (usize, i32)) -> usize {
        self.row_starts[row].wrapping_add_signed(lane) as usize
    }

    #[inline(always)]
    pub fn accesses_of(&self, term: &Term) -> &[Access] {
        &self.accesses[term.accesses as usize..][..usize::from(term.summed + term.factors)]
    }

    /// The indices of the terms that add to a row.
    #[inline]
    pub fn terms_of(&self, row: usize) -> &[u32] {
        &self.row_terms[self.row_term_starts[row] as usize..self.row_term_starts[row + 1] as usize]
    }

    #[inline]
    pub fn sized(&self, term: &Term) -> &SizedNest {
        &self.geometry.nests[term.nest as usize]
    }

    /// The arguments of a block's first part, and their change from run to run and from lane to lane.
    #[inline]
    pub fn parts_of(&self, block: &Block) -> (&[i32], &[i32], &[i32]) {
        let direction = &self.geometry.tables[block.score.index()].direction;
        let (first, step) = self.integers[block.arguments as usize..][..2 * direction.len()].split_at(direction.len());
        (first, step, direction)
    }

    pub fn bytes(&self) -> usize {
        let blocks = self.blocks.iter().map(Vec::len).sum::<usize>() + self.streamed_blocks.len();
        let integers = 2 * self.row_starts.len() + self.row_terms.len() + self.integers.len();
        let terms = size_of_val(&self.terms[..]) + size_of_val(&self.accesses[..]) + size_of_val(&self.quads[..]);
        terms + blocks * size_of::<Block>() + 4 * integers + self.bare_rows.len()
    }

    /// Roughly the vector loads of one pass.
    pub(super) fn cost(&self) -> u64 {
        let loads = |term: &Term| u64::from(term.steps) * u64::from(term.summed) + u64::from(term.factors) + 8;
        self.terms.iter().map(|term| loads(term) * u64::from(term.lanes.div_ceil(8))).sum()
    }

    /// The pairs of nests whose terms share a sum of several steps.
    pub(super) fn sharing(&self) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for (index, leader) in self.terms.iter().enumerate().filter(|pair| pair.1.steps > 1) {
            let followers = &self.terms[index + 1..][..leader.followers.into()];
            pairs.extend(
                followers.iter().map(|term| (leader.nest.min(term.nest) as usize, leader.nest.max(term.nest) as usize)),
            );
        }
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    fn stays_in_bounds(&self) -> bool {
        self.terms.iter().all(|term| {
            let ends = |access: &Access, step| [0, term.lanes - 1].map(|offset| self.address(access.at(step, offset)));
            let fits = |access| {
                (0..term.steps)
                    .all(|step| matches!(ends(access, step), [first, last] if first <= last && last < self.cells))
            };
            term.head as usize + term.lanes as usize <= self.cells && self.accesses_of(term).iter().all(fits)
        })
    }
}

/// Where a term's values of the slots after the sizes lie among the integers that unrolling keeps.
fn point_range(term: &Term, nest: &Nest) -> Range<usize> {
    term.point as usize..term.point as usize + nest.lane_slot + 1 - nest.row_slots.start
}
