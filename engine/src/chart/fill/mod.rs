//! Runs a plan's loops on a group of inputs. The inside and the outside pass are the same code, on different sweeps.

mod blocks;
mod chains;
mod cycles;
mod load;
mod pieces;
mod scales;
mod streams;
mod transfer;
mod unload;

pub(crate) use unload::Sink;

use super::kernel::{Algebra, Checked, Entries, Liveness, Place};
use super::numbers::{Cell, Numbers, Scale};
use super::placed::Placed;
use super::plan::{Filling, Holder, Sweep};
use super::scores::Scores;
use super::series::{Line, Remembered, Role};
use super::solutions::Solutions;
use crate::Error;
use crate::limits::Budget;
use crate::refusal::Failure;
use load::{Loaded, Weights};
use pulp::Arch;
use rayon::{ThreadPool, ThreadPoolBuilder};

use std::ops::Range;
use std::sync::Arc;

const CACHE_LINE: usize = 64;
/// A chart with fewer cells than this is filled before other threads could start.
const FEWEST_CELLS_TO_SHARE: usize = 1 << 18;

/// Is shown the chart once a stage of a table is filled from scores that will not be kept.
pub(super) type Watcher<'w, N> = &'w mut dyn FnMut(&Fill<'_, N>, usize, i64) -> Result<(), Stop>;

type Join<N> = (Arc<Entries>, Arc<Weights<N>>);

pub(super) enum Stop {
    /// The kind of number cannot hold the sums exactly.
    OutOfRange,
    Failed(Failure),
}

impl<E: Into<Failure>> From<E> for Stop {
    fn from(failure: E) -> Self {
        Self::Failed(failure.into())
    }
}

impl Stop {
    /// For a caller that has no wider kind of number left to try.
    pub fn into_failure(self) -> Failure {
        match self {
            Self::OutOfRange => crate::refusal::Refusal::Unlike.into(),
            Self::Failed(failure) => failure,
        }
    }
}

/// What is kept from one input to the next.
#[derive(Default)]
pub(super) struct Memory {
    words: Vec<u64>,
    scales: Vec<Scale>,
    liveness: Vec<Liveness>,
    loaded: Loaded,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    /// The cells of the stage that is being filled, for symbol 0.
    runs: Vec<Range<usize>>,
    lines: Vec<Line>,
    places: Vec<Place>,
    sums: Vec<Scale>,
    scores: Vec<f64>,
    piece: Checked,
    shared: Checked,
    /// By table, on scaled reals: the scale of all its stages so far, if they have one exponent.
    common_scales: Vec<Option<Scale>>,
}

impl Memory {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.scales.capacity() * size_of::<Scale>()
    }

    /// Call this whenever the caller may have changed its arrays.
    pub fn forget_scores(&mut self) {
        self.loaded = Loaded::default();
    }
}

/// What a chart is filled from.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub placed: &'a Placed,
    /// One for each input.
    pub scores: &'a [Scores<'a>],
    /// By clause, if any set is joined.
    pub solutions: &'a [Arc<Solutions>],
    pub arch: Arch,
    pub threads: usize,
    pub budget: &'a Budget,
}

pub(super) struct Fill<'a, N: Numbers> {
    pub group: Group<'a>,
    /// The tables, and then scratch space for the kernels.
    pub cells: &'a mut [Cell<N>],
    /// By stage of all tables, on scaled reals.
    scales: &'a mut [Scale],
    /// By table, if any set is joined.
    pub liveness: &'a mut [Liveness],
    loaded: &'a mut Loaded,
    scratch: &'a mut Scratch,

    /// By nest, once it is needed.
    joins: Vec<Option<Join<N>>>,
    /// The cells of the stage that is being filled, if it has yet to be cleared. A block that covers them saves that.
    stale_cells: usize,
    /// Whether any score forbids enough parts for kernels to look.
    has_mask: bool,
    /// The other threads, if the job is long enough for them. They end with it, so that a process may fork.
    pool: Option<ThreadPool>,
    /// For each input, the goal's outside weight.
    seeds: Vec<Cell<N>>,
    /// The greatest score that is not bad, where the kind of number tells.
    pub greatest_score: f64,
}

fn pool(group: Group<'_>) -> Option<ThreadPool> {
    let is_worthwhile =
        group.threads > 1 && group.placed.cells >= FEWEST_CELLS_TO_SHARE && !group.placed.plan.recurrence.is_joined;
    is_worthwhile.then(|| ThreadPoolBuilder::new().num_threads(group.threads - 1).build().ok()).flatten()
}

impl<'a, N: Numbers> Fill<'a, N> {
    /// Loads the scores, and runs the inside pass.
    pub fn new(memory: &'a mut Memory, group: Group<'a>, watcher: Watcher<'_, N>) -> Result<Self, Stop> {
        let (placed, plan) = (group.placed, &group.placed.plan);
        let copies = placed
            .nests
            .iter()
            .map(|nest| nest.pattern.operands.iter().filter(|own| !matches!(own.lane, 0 | 1)).count());
        let cells = placed.cells + (copies.max().unwrap_or(0) + 2) * pieces::PIECE;
        let words = (cells * size_of::<Cell<N>>() + 2 * CACHE_LINE) / size_of::<u64>();
        if memory.words.len() < words {
            // Freed first, so that the old and the new never count together. Pages that no table uses stay untouched.
            memory.words = Vec::new();
            memory.words = vec![0; words];
            memory.forget_scores();
        }
        let start = memory.words.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / size_of::<u64>());
        let bytes = &mut bytemuck::cast_slice_mut::<_, u8>(&mut memory.words[start..])[..cells * size_of::<Cell<N>>()];
        if N::SCALING.is_some() && memory.scales.len() < placed.stages {
            memory.scales.resize(placed.stages, Scale::EMPTY);
        }
        memory.scratch.common_scales.clear();
        memory
            .scratch
            .common_scales
            .resize(if N::SCALING.is_some() { placed.tables.len() } else { 0 }, Some(Scale::EMPTY));
        if plan.recurrence.is_joined {
            memory.liveness.resize_with(placed.tables.len(), Liveness::default);
            for ((liveness, table), own) in memory.liveness.iter_mut().zip(&placed.tables).zip(&plan.tables) {
                liveness.reset(table.symbols, if own.serves.is_some() { 1 } else { table.stages.clone().count() });
            }
        }
        let mut fill = Self {
            group,
            cells: bytemuck::cast_slice_mut(bytes),
            scales: &mut memory.scales,
            liveness: if plan.recurrence.is_joined { &mut memory.liveness } else { &mut [] },
            loaded: &mut memory.loaded,
            scratch: &mut memory.scratch,

            joins: if plan.recurrence.is_joined { vec![None; plan.nests.len()] } else { Vec::new() },
            stale_cells: 0,
            has_mask: false,
            pool: pool(group),
            seeds: Vec::new(),
            greatest_score: f64::NEG_INFINITY,
        };
        fill.load_scores()?;
        fill.sweep(&plan.inside, watcher)?;
        Ok(fill)
    }

    /// Fills the tables of marginals, each input's times its weight.
    pub fn outside(&mut self, weights: &[f64]) -> Result<(), Stop> {
        let seed = |(input, &weight): (usize, &f64)| match self.goal_cell(input) {
            goal if goal == N::Algebra::ZERO => goal,
            goal => N::share(weight, goal),
        };
        self.seeds = weights.iter().enumerate().map(seed).collect();
        self.sweep(&self.group.placed.plan.outside, &mut |_, _, _| Ok(()))
    }

    #[inline(always)]
    fn is_joined(&self) -> bool {
        !self.liveness.is_empty()
    }

    fn goal_cell(&self, input: usize) -> Cell<N> {
        let table = &self.group.placed.tables[0];
        let is_there = !table.stages.is_empty() && (!self.is_joined() || self.liveness[0].has(0, 0));
        if is_there { self.cells[table.start + input] } else { N::Algebra::ZERO }
    }

    /// The log weight of an input's goal.
    pub fn goal(&self, input: usize) -> f64 {
        self.log(self.goal_cell(input), self.group.placed.tables[0].first_stage)
    }

    fn sweep(&mut self, sweeps: &[Sweep], watcher: Watcher<'_, N>) -> Result<(), Stop> {
        let series = &mut self.group.placed.series()[..];
        for sweep in sweeps {
            let is_one_table = matches!(&sweep.groups[..], [group] if group.len() == 1 && group[0].cyclic.is_empty() && group[0].streams.is_empty());
            let mut most = if is_one_table && !self.is_joined() { chains::FIRST_STAGES } else { 0 };
            let mut stages = self.group.placed.stages_of(sweep);
            while let Some(stage) = stages.next() {
                self.check_interrupt()?;
                if most > 1
                    && let done @ 2.. = self.fill_chain(sweep, series, stage, &mut most)?
                {
                    stages.nth(done - 2);
                    continue;
                }
                for group in &sweep.groups {
                    for filling in group {
                        if self.group.placed.tables[filling.table].stages.contains(&stage) {
                            for &table in &filling.streams {
                                self.load_stage(table, stage)?;
                            }
                            self.fill_stage(filling, series, stage)?;
                            if !filling.streams.is_empty() {
                                watcher(self, filling.table, stage)?;
                            }
                        }
                    }
                    if group.len() > 1 || !group[0].cyclic.is_empty() {
                        self.settle(group, series, stage)?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn check_interrupt(&self) -> Result<(), Error> {
        self.group.budget.check_interrupt()
    }

    #[inline(always)]
    fn fill_stage(&mut self, filling: &Filling, series: &mut [Remembered], stage: i64) -> Result<(), Stop> {
        let (table, holder) = (filling.table, self.group.placed.plan.tables[filling.table].holder);
        self.open(table, stage);
        self.start_scale(table, stage, holder);
        if holder == Holder::Outside(0) {
            self.seed(table);
        }
        self.run_nests(&filling.direct, series, stage)?;
        self.close_scale(table, stage, holder, 1)
    }

    #[inline(always)]
    fn open(&mut self, table: usize, stage: i64) {
        let cells = self.group.placed.runs(table, stage, &mut self.scratch.runs);
        match self.liveness.get_mut(table) {
            Some(liveness) => liveness.latest.clear(),
            None => self.stale_cells = cells,
        }
    }

    #[inline(always)]
    fn run_nests(&mut self, nests: &[usize], series: &mut [Remembered], stage: i64) -> Result<(), Stop> {
        for &nest in nests {
            if self.group.placed.nests[nest].stages.contains(&stage) {
                self.run_nest(nest, &mut series[nest], stage)?;
            }
        }
        if self.stale_cells > 0 {
            self.clear_stage();
        }
        Ok(())
    }

    fn clear_stage(&mut self) {
        self.stale_cells = 0;
        for run in &self.scratch.runs {
            super::kernel::clear::<N::Algebra>(self.group.arch, &mut self.cells[run.clone()]);
        }
    }

    fn seed(&mut self, table: usize) {
        let start = self.group.placed.tables[table].start;
        self.cells[start..][..self.seeds.len()].copy_from_slice(&self.seeds);
        self.stale_cells = 0;
        if self.is_joined() {
            self.liveness[table].add(0, 0);
        }
        self.seed_scale(table);
    }

    /// The entries and weights of a nest's join.
    fn join(&mut self, number: usize) -> Result<Join<N>, Stop> {
        if let Some(join) = &self.joins[number] {
            return Ok(join.clone());
        }
        let (nest, operands) =
            (&self.group.placed.plan.nests[number], &self.group.placed.nests[number].pattern.operands);
        let inner = operands.iter().filter(|operand| matches!(operand.role, Role::Vector | Role::Scalar)).count();
        let entries =
            self.group.solutions[nest.clause].entries(&Vec::from_iter(operands.iter().map(|own| own.place)), inner);
        let join = (entries, self.tuple_weights(nest.clause)?);
        Ok(self.joins[number].insert(join).clone())
    }
}
