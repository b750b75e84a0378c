//! Spanning trees within an engine's limits.

use super::SpanningTrees;
use crate::{Error, ErrorKind, Result};
use semichart::Engine;
use std::borrow::Cow;

/// Bytes for each arc that any question may hold beside its own tables: the scores, a copy, and an answer.
const SHARED_TABLES: usize = 3 * size_of::<f64>();

/// [`SpanningTrees`] whose questions keep to an engine's memory limit, and stop at its interrupt flag.
#[derive(Clone)]
pub struct BoundedTrees<'a> {
    pub(super) arcs: Cow<'a, SpanningTrees>,
    engine: Option<&'a Engine>,
}

impl<'a> BoundedTrees<'a> {
    /// As [`SpanningTrees::new`], but too many words are refused before any score is asked for.
    pub fn new(engine: &'a Engine, n: usize, multi_root: bool, score: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        Self::check_length(engine, n)?;
        Ok(Self { arcs: Cow::Owned(SpanningTrees::new(n, multi_root, score)?), engine: Some(engine) })
    }

    /// Fails if [`Self::new`] would refuse `n` words.
    pub(crate) fn check_length(engine: &Engine, n: usize) -> Result<()> {
        check_memory(engine, SpanningTrees::memory(n))
    }

    pub(super) fn unbounded(arcs: &'a SpanningTrees) -> Self {
        Self { arcs: Cow::Borrowed(arcs), engine: None }
    }

    /// Other arcs, within the same bounds.
    pub(super) fn over<'b>(&'b self, arcs: &'b SpanningTrees) -> BoundedTrees<'b> {
        BoundedTrees { arcs: Cow::Borrowed(arcs), engine: self.engine }
    }

    #[inline]
    pub(super) fn check_interrupt(&self) -> Result<()> {
        Ok(self.engine.map_or(Ok(()), Engine::check_interrupt)?)
    }

    /// Fails unless there is room for tables that take this many bytes for each arc.
    pub(super) fn check_tables(&self, bytes: usize) -> Result<()> {
        let needed = self.arcs.incoming.len().saturating_mul(bytes + SHARED_TABLES);
        self.engine.map_or(Ok(()), |engine| check_memory(engine, needed))
    }

    /// Fails unless there is room to list this many trees.
    pub(super) fn check_list(&self, trees: usize) -> Result<()> {
        let n = self.arcs.nodes - 1;
        let needed = SpanningTrees::memory(n).saturating_add(trees.saturating_mul(12 * n + 64));
        self.engine.map_or(Ok(()), |engine| check_memory(engine, needed))
    }
}

fn check_memory(engine: &Engine, needed: usize) -> Result<()> {
    let limit = engine.limits().memory;
    if needed <= limit {
        return Ok(());
    }
    let cause = format!("mst needs about {} MiB of memory, and the limit is {}", needed >> 20, limit >> 20);
    Err(Error::of_kind(ErrorKind::Limit, cause)
        .with_advice("--max-memory")
        .of_limit(semichart::Limit::Memory, needed as u64))
}
