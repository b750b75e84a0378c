//! Streams sentences through all cores, in order and in constant memory.

use super::flags::Threads;
use crate::{Error, Result};
use rayon::ThreadPool;
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use semichart::{Engine, Limits};
use std::cmp::Reverse;
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const READ_AHEAD: usize = 512;

/// The most trees that each thread holds before they are written.
pub(super) const TREES_PER_THREAD: usize = 512;

/// Sentences that another thread reads ahead.
pub(super) struct Batches<T>(Receiver<Result<T>>);

impl<T: Send + 'static> Batches<T> {
    pub fn new(mut reader: impl Iterator<Item = Result<T>> + Send + 'static) -> Self {
        let (sender, receiver) = sync_channel(READ_AHEAD);
        std::thread::spawn(move || reader.try_for_each(|sentence| sender.send(sentence).ok()));
        Self(receiver)
    }

    /// Up to `most` sentences, and the error that cut them short.
    ///
    /// It waits for one sentence only, so that a program that sends one at a time gets each answer at once.
    pub fn next(&self, most: usize) -> Option<(Vec<T>, Option<Error>)> {
        let mut batch = Vec::new();
        for sentence in std::iter::once(self.0.recv().ok()?).chain(self.0.try_iter()).take(most) {
            match sentence {
                Ok(sentence) => batch.push(sentence),
                Err(error) => return Some((batch, Some(error))),
            }
        }
        Some((batch, None))
    }
}

/// Threads, each with an engine.
pub(super) struct Workers {
    pub pool: ThreadPool,
    engines: Vec<Mutex<Engine>>,
    /// The time spent in `map`.
    pub spent: Duration,
}

impl Workers {
    pub fn new(threads: Threads, limits: Limits) -> Result<Self> {
        let engine = |_| {
            let mut engine = Engine::new();
            engine.set_limits(limits);
            Mutex::new(engine)
        };
        Ok(Self { pool: threads.pool()?, engines: (0..threads.count()).map(engine).collect(), spent: Duration::ZERO })
    }

    /// Works on the longest sentences first: those of one length share a plan, which then stays in the cache.
    pub fn map<T: Sync, R: Send>(
        &mut self,
        batch: &[T],
        length: impl Fn(&T) -> usize,
        work: impl Fn(&mut Engine, &T) -> R + Sync,
    ) -> Vec<R> {
        let with_engine = |&at: &usize| {
            let engine = &self.engines[rayon::current_thread_index().unwrap_or(0)];
            (at, work(&mut engine.lock().unwrap_or_else(PoisonError::into_inner), &batch[at]))
        };
        let start = Instant::now();
        let mut order = Vec::from_iter(0..batch.len());
        order.sort_by_key(|&at| Reverse(length(&batch[at])));
        let mut results: Vec<_> = self.pool.install(|| order.par_iter().with_max_len(1).map(with_engine).collect());
        results.sort_unstable_by_key(|result| result.0);
        let results = results.into_iter().map(|result| result.1).collect();
        self.spent += start.elapsed();
        results
    }
}
