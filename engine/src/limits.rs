//! The bounds on one job.

use crate::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// What one input may cost. A job past a limit ends in [`Error::Limit`]; it is never approximated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes for the chart, or for the agenda's items and hyperedges. 2 GiB by default.
    pub memory: usize,
    /// Items that the agenda may derive. 5 million by default.
    pub items: usize,
    /// How deeply the terms that rules build may nest, which stops a file that builds them without end. 2,500 by default.
    pub term_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: 2 << 30, items: 5_000_000, term_depth: 2500 }
    }
}

/// The limits and the interrupt flag, as executors see them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Budget {
    pub limits: Limits,
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Budget {
    #[inline]
    pub fn check_interrupt(&self) -> Result<(), Error> {
        match &self.interrupt {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(Error::Interrupted),
            _ => Ok(()),
        }
    }

    pub fn check_memory(&self, what: &str, bytes: f64) -> Result<(), Error> {
        if bytes > self.limits.memory as f64 {
            return Err(Error::memory(what, bytes, false, self.limits.memory));
        }
        Ok(())
    }
}
