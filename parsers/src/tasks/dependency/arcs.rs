//! Sets of arcs, tables of arc scores, and first-order search in them.

use super::mst::BoundedTrees;
use crate::formats::conllu::tree::{has_crossing, word_on_cycle};
use crate::{Error, Result};
use semichart::{Array, ArrayMut, Derivation, Engine, Input, PredicateId, Rules};
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

/// The arcs that a parser may use in one sentence, numbered by dependent and then by head.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arcs {
    /// The first arc of each word, and the number of arcs.
    starts: Vec<u32>,
    heads: Vec<u32>,
}

impl Arcs {
    /// The arcs for which `keep(head, dep)` holds.
    pub fn new(n: usize, mut keep: impl FnMut(u32, u32) -> bool) -> Self {
        Self::select(n, |_| 0..n as u32 + 1, |head, dep| head != dep && keep(head, dep))
    }

    /// Those of these arcs for which `keep(head, dep)` holds.
    #[must_use]
    pub fn filter(&self, keep: impl FnMut(u32, u32) -> bool) -> Self {
        Self::select(self.n(), |dep| self.heads(dep).iter().copied(), keep)
    }

    fn select<I: ExactSizeIterator<Item = u32>>(
        n: usize,
        heads_of: impl Fn(u32) -> I,
        mut keep: impl FnMut(u32, u32) -> bool,
    ) -> Self {
        let (mut starts, mut heads) = (Vec::with_capacity(n + 1), Vec::with_capacity(4 * n));
        starts.push(0);
        for dep in 1..=n as u32 {
            // Each head is written and then perhaps overwritten, as a branch on `keep` cannot be predicted.
            let (mut count, candidates) = (heads.len(), heads_of(dep));
            heads.resize(count + candidates.len(), 0);
            for head in candidates {
                heads[count] = head;
                count += usize::from(keep(head, dep));
            }
            heads.truncate(count);
            starts.push(count as u32);
        }
        Self { starts, heads }
    }

    /// All arcs but those that contradict a given head. `given` may be empty.
    pub fn all(n: usize, given: &[Option<u32>]) -> Self {
        Self::new(n, |head, dep| agrees(given, head, dep))
    }

    /// These arcs and those of some known heads.
    #[must_use]
    pub fn with(&self, known: &[Option<u32>]) -> Self {
        Self::new(self.n(), |head, dep| known[dep as usize - 1] == Some(head) || self.index(head, dep).is_some())
    }

    /// The number of words.
    pub fn n(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of arcs.
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    /// The heads that a word may have, in order.
    #[inline]
    pub fn heads(&self, dep: u32) -> &[u32] {
        &self.heads[self.starts[dep as usize - 1] as usize..self.starts[dep as usize] as usize]
    }

    /// The number of an arc, if it is in the set.
    #[inline]
    pub fn index(&self, head: u32, dep: u32) -> Option<usize> {
        let start = *self.starts[..self.n()].get((dep as usize).checked_sub(1)?)?;
        self.heads(dep).binary_search(&head).ok().map(|at| start as usize + at)
    }

    /// Each `(head, dep)`, in the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = (u32, u32)> {
        (1..=self.n() as u32).flat_map(|dep| self.heads(dep).iter().map(move |&head| (head, dep)))
    }

    /// A table with `score(number, head, dep)` for these arcs, and minus infinity for the others.
    pub fn table(&self, mut score: impl FnMut(usize, u32, u32) -> f64) -> Table {
        let mut table = Table::filled(self.n(), f64::NEG_INFINITY);
        self.iter().enumerate().for_each(|(index, (head, dep))| *table.at(head, dep) = score(index, head, dep));
        table
    }
}

/// Whether an arc fits the known heads, which may be empty.
#[inline]
pub(crate) fn agrees(known: &[Option<u32>], head: u32, dep: u32) -> bool {
    known.get(dep as usize - 1).copied().flatten().is_none_or(|known| known == head)
}

/// A position of a sentence of `n` words, counted from the other end. The root stays.
pub(crate) fn mirror(n: usize, position: u32) -> u32 {
    if position == 0 { 0 } else { n as u32 + 1 - position }
}

/// What each word has, from the last word to the first.
pub(crate) fn mirrored<T: Copy>(values: &[T], change: impl Fn(T) -> T) -> Vec<T> {
    values.iter().rev().copied().map(change).collect()
}

/// A number for every pair of head and dependent.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    side: usize,
    cells: Vec<f64>,
}

impl Table {
    pub fn filled(n: usize, value: f64) -> Self {
        Self { side: n + 1, cells: vec![value; (n + 1) * (n + 1)] }
    }

    /// The number of words.
    pub fn n(&self) -> usize {
        self.side - 1
    }

    #[inline]
    pub fn get(&self, head: u32, dep: u32) -> f64 {
        self.cells[head as usize * self.side + dep as usize]
    }

    #[inline]
    pub fn at(&mut self, head: u32, dep: u32) -> &mut f64 {
        &mut self.cells[head as usize * self.side + dep as usize]
    }

    /// The sum over the arcs of a tree.
    pub fn total(&self, heads: &[u32]) -> f64 {
        heads.iter().zip(1..).map(|(&head, dep)| self.get(head, dep)).sum()
    }

    /// As the score `arc` of an input.
    pub fn array(&self) -> Result<Array<'_>> {
        Ok(Array::new(&self.cells, &[self.side; 2])?)
    }

    pub fn array_mut(&mut self) -> Result<ArrayMut<'_>> {
        Ok(ArrayMut::new(&mut self.cells, &[self.side; 2])?)
    }

    pub fn spanning_trees<'e>(&self, engine: &'e Engine, multi_root: bool) -> Result<BoundedTrees<'e>> {
        BoundedTrees::new(engine, self.n(), multi_root, |head, dep| self.cells[head * self.side + dep])
    }
}

/// The heads in a derivation, from the first two arguments of each use of `arc`.
pub(crate) fn heads_of(derivation: &Derivation, arc: PredicateId, n: usize) -> Vec<u32> {
    let mut heads = vec![0; n];
    derivation.parts_of(arc).for_each(|arc| heads[arc[1] as usize - 1] = arc[0]);
    heads
}

/// The trees that first-order search ranges over.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TreeClass {
    pub crossing: bool,
    pub multi_root: bool,
}

/// `eisner.rules` with one root and with many, each with its score `arc`.
static PROJECTIVE: LazyLock<Result<[(Rules, PredicateId); 2]>> = LazyLock::new(|| {
    let load = |multi_root: bool| {
        let rules = crate::files::load_rules("eisner", &[("multi_root".to_owned(), multi_root.to_string())])?;
        let arc = rules.predicate("arc").map(|arc| arc.id()).ok_or_else(|| Error::new("eisner has no arcs"))?;
        Ok::<_, Error>((rules, arc))
    };
    Ok([load(false)?, load(true)?])
});

impl TreeClass {
    /// `eisner.rules` with these scores, and its score `arc`.
    pub fn projective_input(self, scores: &Table) -> Result<(Input<'_>, PredicateId)> {
        let (rules, arc) = &PROJECTIVE.as_ref().map_err(Error::clone)?[usize::from(self.multi_root)];
        Ok((Input::new(rules).size("n", scores.n()).array("arc", scores.array()?), *arc))
    }

    /// Refuses a sentence whose spanning trees are past a limit, before any arc is scored.
    pub fn check_length(self, engine: &Engine, n: usize) -> Result<()> {
        if self.crossing { BoundedTrees::check_length(engine, n) } else { Ok(()) }
    }

    /// The heads of the best tree, if there is a tree.
    pub fn best(self, engine: &mut Engine, scores: &Table) -> Result<Option<Vec<u32>>> {
        if self.crossing {
            return Ok(scores.spanning_trees(engine, self.multi_root)?.best()?.map(|tree| tree.heads));
        }
        let (input, arc) = self.projective_input(scores)?;
        Ok(engine.best(&input)?.map(|best| heads_of(&best, arc, scores.n())))
    }

    /// Log Z, and the probability of each arc.
    pub fn marginals(self, engine: &mut Engine, scores: &Table) -> Result<(f64, Table)> {
        if self.crossing {
            let (log_z, cells) = scores.spanning_trees(engine, self.multi_root)?.marginals()?;
            return Ok((log_z, Table { side: scores.side, cells }));
        }
        let (input, arc) = self.projective_input(scores)?;
        let mut marginals = Table::filled(scores.n(), 0.0);
        let log_z = engine.marginals_into(&input, &mut [(arc, marginals.array_mut()?)])?;
        Ok((log_z, marginals))
    }

    /// Whether these heads are all known, and make a tree of this class.
    pub fn contains(self, heads: &[Option<u32>]) -> bool {
        let roots = heads.iter().filter(|&&head| head == Some(0)).count();
        let is_tree = heads.iter().all(Option::is_some) && word_on_cycle(heads).is_none();
        is_tree && (roots == 1 || self.multi_root) && (self.crossing || !has_crossing(heads))
    }

    /// The known heads, changed as little as can be so that a tree of this class has them all.
    pub fn nearest(self, engine: &mut Engine, known: &[Option<u32>]) -> Result<Vec<Option<u32>>> {
        if self.contains(known) {
            return Ok(known.to_vec());
        }
        let best = self.best(engine, &likeness(known))?.unwrap_or_default();
        Ok(known.iter().zip(best).map(|(known, head)| known.and(Some(head))).collect())
    }
}

/// Scores under which the best tree has the most known arcs, and lifts the others as little as it can.
pub(crate) fn likeness(known: &[Option<u32>]) -> Table {
    let n = known.len();
    let mut table = Arcs::all(n, &[]).table(|_, head, dep| -f64::from(head.abs_diff(dep)) / (n * n * n) as f64);
    for (&head, dep) in known.iter().zip(1..) {
        let ancestors = std::iter::successors(head, |&word| *known.get((word as usize).checked_sub(1)?)?);
        for (ancestor, steps) in ancestors.zip(1..) {
            *table.at(ancestor, dep) = if steps == 1 { n as f64 } else { 1.0 / f64::from(steps) };
        }
    }
    table
}
