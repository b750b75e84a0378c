//! The threads that do the work, while the calling thread lets go of the GIL and listens for Ctrl-C.

use crate::error::{Error, raise};
use pyo3::prelude::*;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};
use semichart::{Engine, Limits};
use semichart_parsers::Result;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// An engine with more scratch memory than this is not kept for the next job.
const MOST_KEPT_BYTES: usize = 256 << 20;

#[derive(Default)]
struct Settings {
    /// 0 leaves the choice to rayon.
    threads: usize,
    limits: Limits,
    /// With the process that started it.
    pool: Option<(u32, Arc<ThreadPool>)>,
    /// The jobs that have begun and not ended.
    running: usize,
}

impl Settings {
    /// It is locked only under the GIL, so `os.fork` never copies it locked.
    fn lock(_: Python<'_>) -> MutexGuard<'static, Self> {
        static SETTINGS: LazyLock<Mutex<Settings>> = LazyLock::new(Mutex::default);
        let mut settings = SETTINGS.lock().unwrap_or_else(PoisonError::into_inner);
        // A forked child has its parent's pool without the threads, which it can neither use nor stop.
        std::mem::forget(settings.pool.take_if(|pool| pool.0 != std::process::id()));
        settings
    }

    fn pool(&mut self) -> PyResult<Arc<ThreadPool>> {
        if let Some((_, pool)) = &self.pool {
            return Ok(pool.clone());
        }
        let pool = ThreadPoolBuilder::new().num_threads(self.threads).thread_name(|_| "semichart".into()).build();
        let pool = pool.map_err(|error| Error::new_err(format!("cannot start the threads: {error}")))?;
        Ok(self.pool.insert((std::process::id(), Arc::new(pool))).1.clone())
    }
}

#[pyfunction]
pub fn set_threads(py: Python<'_>, threads: usize) {
    let mut settings = Settings::lock(py);
    (settings.threads, settings.pool) = (threads, None);
}

#[pyfunction]
pub fn get_threads(py: Python<'_>) -> PyResult<usize> {
    Ok(Settings::lock(py).pool()?.current_num_threads())
}

#[pyfunction]
pub fn set_limits(py: Python<'_>, memory: usize, items: usize, term_depth: usize) {
    let limits = &mut Settings::lock(py).limits;
    (limits.memory, limits.items, limits.term_depth) = (memory, items, term_depth);
}

#[pyfunction]
pub fn get_limits(py: Python<'_>) -> (usize, usize, usize) {
    let limits = Settings::lock(py).limits;
    (limits.memory, limits.items, limits.term_depth)
}

/// For a forked child to ask once: whether a job was running, and may have left its owner's locks held.
#[pyfunction]
pub fn was_busy_at_fork(py: Python<'_>) -> bool {
    std::mem::take(&mut Settings::lock(py).running) > 0
}

/// The engines of one rule file, parser or grammar, which keep their scratch memory from one job to the next.
#[derive(Default)]
pub struct Engines(Mutex<Vec<Engine>>);

impl Engines {
    fn lock(&self) -> MutexGuard<'_, Vec<Engine>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One call from Python, as its threads see it.
pub struct Job {
    pub limits: Limits,
    pub interrupt: Arc<AtomicBool>,
    pub threads: usize,
    engines: Engines,
}

impl Job {
    /// An owner's engines change hands only under the GIL, so `os.fork` never copies them locked.
    fn with<R>(py: Python<'_>, kept: &Engines, work: impl FnOnce(&Self, &ThreadPool) -> PyResult<R>) -> PyResult<R> {
        let (pool, limits) = {
            let mut settings = Settings::lock(py);
            let pool = settings.pool()?;
            settings.running += 1;
            (pool, settings.limits)
        };
        let engines = Engines(Mutex::new(std::mem::take(&mut kept.lock())));
        let job = Self { limits, interrupt: Arc::default(), threads: pool.current_num_threads(), engines };
        let outcome = work(&job, &pool);
        let mut kept = kept.lock();
        kept.append(&mut job.engines.lock());
        kept.retain(|engine| engine.scratch_bytes() <= MOST_KEPT_BYTES);
        kept.truncate(job.threads);
        let running = &mut Settings::lock(py).running;
        *running = running.saturating_sub(1);
        outcome
    }

    /// Does the work in the pool. If a signal handler raises an exception, the work is told to stop, and waited for.
    pub fn run<R: Send>(py: Python<'_>, kept: &Engines, work: impl FnOnce(&Self) -> Result<R> + Send) -> PyResult<R> {
        Self::with(py, kept, |job, pool| {
            if pool.current_thread_index().is_some() {
                // A callback has called back in, and its thread may be the pool's only one.
                return py.detach(|| work(job)).map_err(raise);
            }
            let (sender, mut receiver) = mpsc::channel();
            let mut signal = None;
            let outcome = pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(work(job))));
                loop {
                    let receiver = &mut receiver;
                    match py.detach(move || receiver.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
                        Err(RecvTimeoutError::Timeout) => {
                            if let Err(raised) = py.check_signals() {
                                job.stop();
                                signal = Some(raised);
                            }
                        }
                        outcome => break outcome,
                    }
                }
            });
            signal.map_or_else(|| outcome.expect("the scope passes on a panic").map_err(raise), Err)
        })
    }

    /// Does work that calls Python at every turn on the caller's thread, with the GIL. Python itself hears Ctrl-C.
    pub fn run_here<R>(
        py: Python<'_>,
        kept: &Engines,
        work: impl FnOnce(&mut Engine, &Callbacks<'_>) -> PyResult<R>,
    ) -> PyResult<R> {
        Self::with(py, kept, |job, _| {
            let callbacks = Callbacks { job, raised: Raised::default() };
            let outcome = job.with_engine(|engine| work(engine, &callbacks));
            callbacks.raised.or(outcome)
        })
    }

    fn stop(&self) {
        self.interrupt.store(true, Ordering::Relaxed);
    }

    /// Gives an engine this job's settings.
    pub fn prepare(&self, mut engine: Engine) -> Engine {
        engine.set_limits(self.limits);
        engine.set_interrupt(self.interrupt.clone());
        engine
    }

    pub fn with_engine<R>(&self, work: impl FnOnce(&mut Engine) -> R) -> R {
        let idle = self.engines.lock().pop();
        let mut engine = self.prepare(idle.unwrap_or_default());
        let outcome = work(&mut engine);
        self.engines.lock().push(engine);
        outcome
    }

    /// Works on each item with whichever thread is free.
    pub fn map<T, R: Send>(
        &self,
        items: impl IntoParallelIterator<Item = T, Iter: IndexedParallelIterator>,
        work: impl Fn(&mut Engine, T) -> Result<R> + Sync,
    ) -> Vec<Result<R>> {
        let unless_stopped = |item| {
            if self.interrupt.load(Ordering::Relaxed) {
                return Err(semichart::Error::Interrupted.into());
            }
            self.with_engine(|engine| work(engine, item))
        };
        items.into_par_iter().with_max_len(1).map(unless_stopped).collect()
    }
}

/// Calls into Python from within the engine. The first exception stops the job, and comes out as itself.
pub struct Callbacks<'a> {
    job: &'a Job,
    raised: Raised,
}

impl Callbacks<'_> {
    pub fn call<R>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> Option<R> {
        let answer = self.raised.call(callback);
        if answer.is_none() {
            self.job.stop();
        }
        answer
    }
}

/// The first exception from a Python callback, kept while Rust code that cannot carry it unwinds.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// Calls into Python, unless an earlier call has failed.
    pub fn call<R>(&self, callback: impl FnOnce(Python<'_>) -> PyResult<R>) -> Option<R> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if lock().is_some() {
            return None;
        }
        Python::attach(callback).map_err(|error| *lock() = Some(error)).ok()
    }

    /// The callback's exception outranks whatever came of the work.
    pub fn or<R>(self, outcome: PyResult<R>) -> PyResult<R> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(outcome, Err)
    }
}

/// One sentence's answer, or the exception that takes its place.
#[derive(IntoPyObject)]
pub enum Outcome<T> {
    Answer(T),
    Failure(PyErr),
}

impl<T> Outcome<T> {
    pub fn of_each(outcomes: Vec<Result<T>>) -> Vec<Self> {
        outcomes
            .into_iter()
            .map(|outcome| outcome.map_or_else(|error| Self::Failure(raise(error)), Self::Answer))
            .collect()
    }
}
