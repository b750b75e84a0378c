//! What a search of a rule file needs from a model.

use super::{Fold, Side};
use crate::Result;
use crate::learn::Gradient;
use semichart::forest::Edge;
use semichart::{Derivation, Engine, Fact, Input};

/// One example's scores under the present weights, bound to a rule file by name.
///
/// `fold` is for a score that stands for several, as an arc's does for those of its labels.
pub trait Scoring {
    /// Asks a question of the input for one side. [`Side::bend`] gives a part's score there.
    fn with_input<T>(&self, side: Side, fold: Fold, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T>;

    /// One part's score in that input.
    fn score(&self, side: Side, fold: Fold, part: Fact<'_>) -> f64;

    /// Notes that one side uses a part this often.
    fn record(&mut self, side: Side, fold: Fold, part: Fact<'_>, uses: f64);

    /// Adds the features of the parts that were noted, each times its uses and its side's [sign](Side::sign).
    fn gather(&mut self, gradient: &mut Gradient);

    /// Notes every part's marginal on one side, and returns log Z. Dense arrays can do it faster.
    fn expect(&mut self, engine: &mut Engine, side: Side) -> Result<f64> {
        self.expect_by_list(engine, side)
    }

    /// The same, through [`record`](Self::record).
    fn expect_by_list(&mut self, engine: &mut Engine, side: Side) -> Result<f64> {
        let marginals = self.with_input(side, Fold::Sum, |input| Ok(engine.marginals(input)?))?;
        marginals.iter().for_each(|(part, uses)| self.record(side, Fold::Sum, part, uses));
        Ok(marginals.log_z())
    }

    /// The true score of the whole derivations that were last noted on one side, given the score that the engine found.
    ///
    /// A model that steers the search with more than a mask takes that out here, or returns minus infinity.
    fn settle(&mut self, _side: Side, score: f64) -> f64 {
        score
    }

    /// Whether a derivation from the observed side has all that was observed. A mask alone cannot demand a part.
    fn is_complete(&self, _derivation: &Derivation) -> bool {
        true
    }

    /// Whether every prefix on the observed side can be completed, and has its true score. A beam is then faster.
    fn has_no_dead_ends(&self) -> bool {
        false
    }

    /// For cube pruning: the signature and the non-local score of a hyperedge over derivations with these signatures.
    fn combine(&self, _edge: Edge<'_>, _tails: &[u64]) -> (u64, f64) {
        (0, 0.0)
    }

    /// Notes that one side uses the non-local features of such a hyperedge this often.
    fn record_edge(&mut self, _side: Side, _edge: Edge<'_>, _tails: &[u64], _uses: f64) {}
}
