//! Packed forests: every derivation of the goal, as a hypergraph that can be scored again and again.
//!
//! The structure and the weights are kept apart. A [`Forest`] lists each distinct part once, and every question takes
//! one score per part, so a forest can be built once and decoded under many models.
//!
//! ```
//! use semichart::{Engine, Input, Rules};
//!
//! let rules = Rules::parse("steps", "
//!     size n.  range Place = 0..n.
//!     score step(from: Place, to: Place).
//!     item reach(place: Place).
//!     reach(0).
//!     reach(j) :- reach(i), step(i, j) if i < j.
//!     goal :- reach(n).")?;
//! let forest = Engine::new().forest(&Input::new(&rules).size("n", 3).zero("step"))?;
//! assert_eq!(forest.count(forest.scores())?.to_u64(), Some(4));
//!
//! let squares: Vec<f64> = forest.parts().map(|step| f64::from(step.arguments[1] - step.arguments[0]).powi(2)).collect();
//! assert_eq!(forest.best(&squares)?.map(|best| best.score()), Some(9.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod build;
mod cube;
mod cycles;
mod distribution;
mod facts;
mod graph;
mod lists;
mod log_weight;
mod passes;
mod prune;
mod search;
mod semiring_pass;
mod statistics;
mod stored;
mod viterbi;
mod walk;

pub use cube::{CubePruned, NonLocal};
pub use walk::{Edge, Node};

pub(crate) use build::{Extractor, ForestBuilder, check_growth};
pub(crate) use facts::FactTable;
pub(crate) use search::{FirstWay, evaluate, k_best, samples};
pub(crate) use statistics::{gain_of_part, surprise};

use crate::input::LARGEST_SCORE;
use crate::limits::Budget;
use crate::{Error, Fact, Limits, Rules};
use graph::Graph;
use log_weight::LARGEST_PLAIN_SCORE;

/// The items and hyperedges that some derivation of the goal uses. It is empty if the goal has no derivation.
///
/// Each question takes `scores`, one log weight for each of [`parts`](Self::parts). Pass [`scores`](Self::scores) for
/// those that the forest was built with. Minus infinity forbids a part; NaN and plus infinity are errors.
///
/// It keeps the limits and the interrupt flag of the engine or beam that built it, and each question obeys them.
#[derive(Clone, Debug)]
pub struct Forest {
    rules: Rules,
    graph: Graph,
    /// By node.
    items: FactTable,
    parts: FactTable,
    /// By part.
    scores: Vec<f64>,
    pub(crate) budget: Budget,
}

impl Forest {
    /// The rule file whose predicates and rules it refers to.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Whether the goal has no derivation.
    pub fn is_empty(&self) -> bool {
        self.node_count() == 0
    }

    /// Whether some item can be derived from itself.
    pub fn is_cyclic(&self) -> bool {
        !self.graph.cycles.is_empty()
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    /// The number of hyperedges.
    pub fn edge_count(&self) -> usize {
        self.graph.edge_count()
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.items.bytes() + self.parts.bytes() + size_of_val(&self.scores[..])
    }

    /// Each distinct part, once, in the order of every slice of scores or marginals.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Fact<'_>> + Clone {
        self.parts.iter()
    }

    /// The part at one place in [`parts`](Self::parts). Panics if there are not that many.
    #[inline]
    pub fn part(&self, index: usize) -> Fact<'_> {
        self.parts.get(index)
    }

    /// The scores that it was built with, and is saved with.
    pub fn scores(&self) -> &[f64] {
        &self.scores
    }

    /// Replaces [`scores`](Self::scores).
    pub fn set_scores(&mut self, scores: &[f64]) -> Result<(), Error> {
        self.check_scores(scores)?;
        self.scores.copy_from_slice(scores);
        Ok(())
    }

    /// Multiplies its own scores and its hyperedges' non-local scores by a positive number, as for a temperature.
    pub fn scale(&mut self, factor: f64) -> Result<(), Error> {
        let mut scores = self.scores.iter().chain(self.graph.non_local_scores());
        if !(factor > 0.0 && scores.all(|&score| score.is_infinite() || is_score((score * factor).abs()))) {
            return Err(Error::Input(format!("the scores of the forest cannot be scaled by {factor:e}")));
        }
        self.scores.iter_mut().for_each(|score| *score *= factor);
        self.graph.scale_non_local(factor);
        Ok(())
    }

    /// Bounds the memory that each question may take, beside the forest itself.
    pub fn set_limits(&mut self, limits: Limits) {
        self.budget.limits = limits;
    }

    /// Checks the scores, and says whether plain numbers can sum them. Whether a cycle diverges must not depend on the
    /// size of what enters it, so cycles always take wide ones.
    fn is_plain(&self, scores: &[f64]) -> Result<bool, Error> {
        let is_modest = |score: f64| (score.abs() <= LARGEST_PLAIN_SCORE) | (score == f64::NEG_INFINITY);
        let are_modest = |scores: &[f64]| scores.iter().fold(true, |all, &score| all & is_modest(score));
        self.check_length("scores", scores)?;
        if are_modest(scores) && are_modest(self.graph.non_local_scores()) {
            return Ok(!self.is_cyclic());
        }
        self.check_scores(scores).map(|()| false)
    }

    fn check_length(&self, what: &str, values: &[f64]) -> Result<(), Error> {
        let (parts, given) = (self.scores.len(), values.len());
        if parts != given {
            return Err(Error::Input(format!("the forest has {parts} parts, and was given {given} {what}")));
        }
        Ok(())
    }

    fn check_scores(&self, scores: &[f64]) -> Result<(), Error> {
        self.check_length("scores", scores)?;
        let Some(bad) = scores.iter().position(|&score| !is_score(score)) else { return Ok(()) };
        let part = self.part(bad);
        let name = self.rules.program().predicate(part.predicate).name.clone();
        Err(Error::BadScore { name, arguments: part.arguments.to_vec(), value: scores[bad] })
    }
}

/// False of NaN too.
fn is_score(value: f64) -> bool {
    value <= LARGEST_SCORE
}
