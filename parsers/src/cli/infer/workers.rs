//! The timed part of `infer`: from scores in memory to answers in memory, on every thread.

use crate::Result;
use crate::cli::flags::Threads;
use crate::workbench::inference::{Answers, Method, Request, Solver};
use rayon::ThreadPool;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use semichart::Limits;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Sentences are answered in groups, which are written out before the next, so that memory stays constant.
/// A lone thread's marginals should stay in its cache; several threads need enough work to share.
const MOST_CELLS_ALONE: usize = 1 << 15;
const MOST_CELLS_SHARED: usize = 1 << 17;
const MOST_DERIVATIONS: usize = 1 << 12;

/// A request, and the number of cells that its marginals take.
pub(super) type Task<'a> = (Request<'a>, usize);

pub(super) struct Workers {
    solvers: Vec<Mutex<Solver>>,
    limits: Limits,
    /// One thread needs none.
    pub pool: Option<ThreadPool>,
    /// The marginals of the last group, task after task.
    pub cells: Vec<f64>,
    pub elapsed: Duration,
}

impl Workers {
    pub fn new(method: Method, threads: Threads) -> Result<Self> {
        let solvers = (0..threads.count()).map(|_| Solver::new(method).map(Mutex::new)).collect::<Result<Vec<_>>>()?;
        let pool = (solvers.len() > 1).then(|| threads.pool()).transpose()?;
        Ok(Self { solvers, limits: method.limits, pool, cells: Vec::new(), elapsed: Duration::ZERO })
    }

    /// How many of the tasks make the next group.
    pub fn group_size(&self, tasks: &[Task<'_>]) -> usize {
        let threads = self.solvers.len();
        let most_cells = if threads == 1 { MOST_CELLS_ALONE } else { threads * MOST_CELLS_SHARED };
        let (mut cells, mut derivations) = (0usize, 0usize);
        let fitting = tasks.iter().take_while(|(request, needed)| {
            let lists = [request.questions.k_best, request.questions.samples, Some(1)];
            derivations = lists.into_iter().flatten().fold(derivations, usize::saturating_add);
            cells += needed;
            cells <= most_cells && derivations <= threads * MOST_DERIVATIONS
        });
        // Forests are large, and are kept until they are written.
        let fitting = if tasks[0].0.questions.forest { 0 } else { fitting.count() };
        fitting.max(threads).min(tasks.len())
    }

    pub fn answer(&mut self, tasks: &[Task<'_>]) -> Vec<Result<Answers>> {
        let started = Instant::now();
        let needed = tasks.iter().map(|task| task.1).sum();
        if self.cells.len() < needed {
            // Freed first, and not touched, so that each thread faults in its own pages.
            self.cells = Vec::new();
            self.cells = vec![0.0; needed];
        }
        let mut rest = &mut self.cells[..];
        let work = tasks.iter().map(|(request, cells)| (request, rest.split_off_mut(..*cells).unwrap_or_default()));
        let answer = |thread: usize, (request, cells): (&Request<'_>, &mut [f64])| {
            cells.fill(0.0);
            request.shapes.cells(self.limits)?;
            self.solvers[thread].lock().unwrap_or_else(PoisonError::into_inner).answer(request, cells)
        };
        let answers = match &self.pool {
            None => work.map(|work| answer(0, work)).collect(),
            Some(pool) => pool.install(|| {
                let work = work.collect::<Vec<_>>().into_par_iter().with_max_len(8);
                work.map(|work| answer(rayon::current_thread_index().unwrap_or(0), work)).collect()
            }),
        };
        self.elapsed += started.elapsed();
        answers
    }
}
