//! The threads that do the work, while the calling thread lets go of the GIL and listens for Ctrl-C.

use crate::error::{Error, raise};
use pyo3::prelude::*;
use rayon::iter::{IndexedParallelIterator, IntoParallelIterator, ParallelIterator};
use rayon::{ThreadPool, ThreadPoolBuilder};
use semichart::{Engine, Executor, Limits};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Settings {
    /// 0 leaves the choice to rayon.
    threads: usize,
    limits: Limits,
    /// With the process that started it.
    pool: Option<(u32, Arc<ThreadPool>)>,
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
pub fn set_limits(py: Python<'_>, memory: usize, items: usize) {
    let limits = &mut Settings::lock(py).limits;
    (limits.memory, limits.items) = (memory, items);
}

#[pyfunction]
pub fn get_limits(py: Python<'_>) -> (usize, usize) {
    let limits = Settings::lock(py).limits;
    (limits.memory, limits.items)
}

/// One call from Python, as its threads see it.
pub struct Job {
    pub limits: Limits,
    pub interrupt: Arc<AtomicBool>,
}

impl Job {
    /// Does the work in the pool. If a signal handler raises an exception, the work is told to stop, and waited for.
    pub fn run<R: Send>(
        py: Python<'_>,
        work: impl FnOnce(&Self) -> semichart_parsers::Result<R> + Send,
    ) -> PyResult<R> {
        let (pool, job) = {
            let mut settings = Settings::lock(py);
            (settings.pool()?, &Self { limits: settings.limits, interrupt: Arc::default() })
        };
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
                            job.interrupt.store(true, Ordering::Relaxed);
                            signal = Some(raised);
                        }
                    }
                    outcome => break outcome,
                }
            }
        });
        signal.map_or_else(|| outcome.expect("the scope passes on a panic").map_err(raise), Err)
    }

    /// Gives an engine this job's settings.
    pub fn prepare(&self, mut engine: Engine) -> Engine {
        engine.set_executor(Executor::Auto);
        engine.set_limits(self.limits);
        engine.set_interrupt(self.interrupt.clone());
        engine
    }

    /// Works on each item with the engine of whichever thread is free.
    pub fn map<T, R: Send>(
        &self,
        items: impl IntoParallelIterator<Item = T, Iter: IndexedParallelIterator>,
        work: impl Fn(&mut Engine, T) -> semichart_parsers::Result<R> + Sync,
    ) -> Vec<semichart_parsers::Result<R>> {
        thread_local!(static ENGINE: Cell<Option<Engine>> = const { Cell::new(None) });
        let with_engine = |item| {
            if self.interrupt.load(Ordering::Relaxed) {
                return Err(semichart::Error::Interrupted.into());
            }
            let mut engine = self.prepare(ENGINE.take().unwrap_or_default());
            let outcome = work(&mut engine, item);
            ENGINE.set(Some(engine));
            outcome
        };
        items.into_par_iter().with_max_len(1).map(with_engine).collect()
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
    pub fn of_each(outcomes: Vec<semichart_parsers::Result<T>>) -> Vec<Self> {
        outcomes
            .into_iter()
            .map(|outcome| outcome.map_or_else(|error| Self::Failure(raise(error)), Self::Answer))
            .collect()
    }
}
