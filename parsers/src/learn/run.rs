//! The loop over examples: order, progress, interruption, and what is skipped.

use super::{Lesson, Outcome, Trainer};
use crate::{Error, ErrorKind, Result};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Hears how training goes. An error from it ends the training. `()` hears nothing.
pub trait Observer {
    /// Something for a person to read.
    fn note(&mut self, _text: &str) -> Result<()> {
        Ok(())
    }

    /// Called every few examples.
    fn progress(&mut self, _stage: &str, _done: usize, _total: usize) -> Result<()> {
        Ok(())
    }
}

impl Observer for () {}

/// `None` for an example that is past a limit.
pub fn within_limits<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })
}

/// What became of the examples in one epoch. Lists are in the order of the examples.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// All that were visited.
    pub examples: usize,
    /// Those whose rivals outscored what was observed.
    pub mistakes: usize,
    /// Those whose observed structure outscored all that the search found.
    pub search_errors: usize,
    /// Those for which no derivation has what was observed.
    pub underivable: Vec<usize>,
    /// Those that passed a limit.
    pub refused: Vec<(usize, Error)>,
}

/// The state of one training run. The same seed gives the same model.
pub struct Run<O> {
    /// Who is told of the progress.
    pub observer: O,
    /// The engine that the examples are searched with.
    pub engine: Engine,
    random: Pcg64Mcg,
    interrupt: Option<Arc<AtomicBool>>,
}

impl<O: Observer> Run<O> {
    /// A run that ends with an error once `interrupt` is raised.
    pub fn new(seed: u64, engine: Engine, interrupt: Option<Arc<AtomicBool>>, observer: O) -> Self {
        Self { observer, engine, random: Pcg64Mcg::seed_from_u64(seed), interrupt }
    }

    /// A seed for some other source of chance.
    pub fn seed(&mut self) -> u64 {
        self.random.random()
    }

    /// Tells the observer something.
    pub fn note(&mut self, text: impl Display) -> Result<()> {
        self.observer.note(&text.to_string())
    }

    /// Notes `what: count`, unless the count is 0.
    pub fn note_count(&mut self, count: usize, what: impl Display) -> Result<()> {
        if count == 0 { Ok(()) } else { self.note(format_args!("{what}: {count}")) }
    }

    /// Visits `0..total` in a new random order, reporting progress and heeding the interrupt.
    pub fn pass(
        &mut self,
        stage: &str,
        total: usize,
        mut visit: impl FnMut(usize, &mut Engine) -> Result<()>,
    ) -> Result<()> {
        let mut order: Vec<usize> = (0..total).collect();
        order.shuffle(&mut self.random);
        for (index, done) in order.into_iter().zip(1..) {
            if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                return Err(Error::of_kind(ErrorKind::Interrupted, "interrupted"));
            }
            visit(index, &mut self.engine)?;
            if done % 64 == 0 || done == total {
                self.observer.progress(stage, done, total)?;
            }
        }
        Ok(())
    }

    /// Makes a step for each of the examples `0..total`, from what `teach` gathers.
    ///
    /// An error of the kind [`ErrorKind::Limit`] only skips its example, unless it skips them all.
    pub fn epoch(
        &mut self,
        stage: &str,
        trainer: &mut Trainer,
        total: usize,
        mut teach: impl FnMut(usize, &mut Engine, &mut Lesson<'_>) -> Result<Outcome>,
    ) -> Result<Tally> {
        let mut tally = Tally { examples: total, ..Tally::default() };
        self.pass(stage, total, |index, engine| {
            match trainer.learn(|lesson| teach(index, engine, lesson)) {
                Ok(outcome) if !outcome.is_derivable() => tally.underivable.push(index),
                Ok(outcome) if outcome.is_search_error() => tally.search_errors += 1,
                Ok(outcome) => tally.mistakes += usize::from(outcome.is_mistake()),
                Err(error) if error.kind() == ErrorKind::Limit => tally.refused.push((index, error)),
                Err(error) => return Err(error),
            }
            Ok(())
        })?;
        trainer.end_epoch();
        tally.underivable.sort_unstable();
        tally.refused.sort_by_key(|refused| refused.0);
        match tally.refused.first() {
            Some((_, first)) if tally.refused.len() == total => Err(first.clone()),
            _ => Ok(tally),
        }
    }
}

/// The model from the epoch that has done best so far; the latest among equals.
pub struct Best<M>(Option<(f64, usize, M)>);

impl<M> Default for Best<M> {
    fn default() -> Self {
        Self(None)
    }
}

impl<M> Best<M> {
    /// Keeps the model if no earlier one had more merit, and then returns it.
    pub fn offer(&mut self, epoch: usize, merit: f64, model: M) -> Option<&M> {
        let is_best = self.0.as_ref().is_none_or(|best| merit >= best.0);
        is_best.then(|| &self.0.insert((merit, epoch, model)).2)
    }

    /// The best epoch and its model, or an error if there was no epoch.
    pub fn finish(self) -> Result<(usize, M)> {
        self.0.map(|(_, epoch, model)| (epoch, model)).ok_or_else(|| Error::usage("--epochs must be at least 1"))
    }
}
