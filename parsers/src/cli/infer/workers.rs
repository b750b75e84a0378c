//! The timed part of `infer`: from scores in memory to answers in memory, on every thread.

use crate::Result;
use crate::cli::flags::Threads;
use crate::workbench::inference::{Answers, Method, Solver, Task};
use rayon::ThreadPool;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Sentences are answered in groups, which are written out before the next, so that memory stays constant.
/// One thread's marginals should stay in its cache.
const MOST_CELLS: usize = 1 << 16;
const MOST_DERIVATIONS: usize = 1 << 12;
/// Long inputs make short shares, so that all threads have work.
const MOST_PARTS: usize = 1 << 17;

/// Tasks go to a thread in shares of this many at most. A share is a batch, which is the same whatever the threads.
const SHARE: usize = 256;

pub(super) struct Workers {
    solvers: Vec<Mutex<Solver>>,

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
        Ok(Self { solvers, pool, cells: Vec::new(), elapsed: Duration::ZERO })
    }

    /// How many of the tasks make the next group.
    pub fn group_size(&self, tasks: &[Task<'_>]) -> usize {
        let shares = if self.pool.is_some() { 4 * self.solvers.len() } else { 1 };
        let mut size = 0;
        for _ in 0..shares {
            size += share_size(&tasks[size..]);
            // Large answers are not piled up.
            let is_large = tasks[0].0.questions.forest || tasks[0].1 > MOST_CELLS;
            if is_large && size >= self.solvers.len() {
                break;
            }
        }
        size
    }

    pub fn answer(&mut self, mut tasks: &[Task<'_>]) -> Vec<Result<Answers>> {
        let started = Instant::now();
        let needed = tasks.iter().map(|task| task.1).sum();
        if self.cells.len() < needed {
            // Freed first, and not touched, so that each thread faults in its own pages.
            self.cells = Vec::new();
            self.cells = vec![0.0; needed];
        }
        let (mut rest, mut shares) = (&mut self.cells[..], Vec::new());
        while let Some(share @ [_, ..]) = tasks.split_off(..share_size(tasks)) {
            shares.push((share, rest.split_off_mut(..share.iter().map(|task| task.1).sum()).unwrap_or_default()));
        }
        let threads_each = if shares.len() == 1 { self.solvers.len() } else { 1 };
        let answer = |thread: usize, (share, cells): (&[Task<'_>], &mut [f64])| {
            let mut solver = self.solvers[thread].lock().unwrap_or_else(PoisonError::into_inner);
            solver.engine().set_threads(threads_each);
            solver.answer_all(share, cells)
        };
        let answers = match self.pool.as_ref().filter(|_| shares.len() > 1) {
            None => shares.into_iter().flat_map(|share| answer(0, share)).collect(),
            Some(pool) => pool.install(|| {
                let shares = shares.into_par_iter().with_max_len(1);
                shares.flat_map_iter(|share| answer(rayon::current_thread_index().unwrap_or(0), share)).collect()
            }),
        };
        self.elapsed += started.elapsed();
        answers
    }
}

/// How many of the tasks make the next share.
fn share_size(tasks: &[Task<'_>]) -> usize {
    let (mut cells, mut derivations, mut parts) = (0usize, 0usize, 0usize);
    let fitting = tasks.iter().take(SHARE).take_while(|(request, needed)| {
        let lists = [request.questions.k_best, request.questions.samples, Some(1)];
        derivations = lists.into_iter().flatten().fold(derivations, usize::saturating_add);
        cells += needed;
        parts =
            parts.saturating_add(request.sentence.sizes().iter().max().map_or(1, |size| size.saturating_mul(*size)));
        // Forests are large, and are kept until they are written.
        cells <= MOST_CELLS && derivations <= MOST_DERIVATIONS && parts <= MOST_PARTS && !request.questions.forest
    });
    match fitting.count() {
        // Whole vectors of inputs.
        count @ 16.. if count < tasks.len() => count / 16 * 16,
        count => count.max(1).min(tasks.len()),
    }
}
