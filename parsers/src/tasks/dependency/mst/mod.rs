//! Inference over all dependency trees, crossing arcs included, when a tree's score is the sum of its arcs'.
//!
//! No rule file can express this: the best tree comes from Chu-Liu-Edmonds, and sums from the matrix-tree theorem.

mod best;
mod bounded;
mod count;
mod elimination;
mod information;
mod number;
mod sample;
mod sums;
mod whole;

pub use bounded::BoundedTrees;

use crate::{Error, Result};
use num_bigint::BigUint;

/// A larger score could overflow a sum.
const LARGEST_SCORE: f64 = 1e250;

/// A tree and its score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScoredTree {
    /// The sum of its arcs' scores.
    pub score: f64,
    /// The head of each word; 0 is the root.
    pub heads: Vec<u32>,
}

/// The distribution over the spanning trees of one sentence. [`BoundedTrees`] is the same within an engine's limits.
///
/// Tables over arcs have `(n + 1)²` cells, with the arc from `head` to `dep` at `head * (n + 1) + dep`.
///
/// ```
/// use semichart_parsers::dependency::mst::SpanningTrees;
///
/// let arc = [[0.0, 5.0, 4.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]];
/// let trees = SpanningTrees::new(2, false, |head, dep| arc[head][dep])?;
/// assert_eq!(trees.best().unwrap().heads, [0, 1]);
/// assert!((trees.log_z() - 6.126928).abs() < 1e-6);
/// # Ok::<(), semichart_parsers::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SpanningTrees {
    /// The words and the root.
    nodes: usize,
    multi_root: bool,
    /// The arcs into one word are neighbours: `dep * nodes + head`. Minus infinity where there can be no arc.
    incoming: Vec<f64>,
    /// No finite score is larger in size.
    reach: f64,
}

impl SpanningTrees {
    /// Trees over `n` words. `score(head, dep)` is asked once for each arc that a tree can use.
    ///
    /// Minus infinity forbids an arc; NaN or plus infinity is an error.
    pub fn new(n: usize, multi_root: bool, mut score: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        let nodes = n + 1;
        let mut incoming = vec![f64::NEG_INFINITY; nodes * nodes];
        for dep in 1..nodes {
            for head in (0..nodes).filter(|&head| head != dep) {
                let value = score(head, dep);
                if value != f64::NEG_INFINITY && (value.is_nan() || value.abs() > LARGEST_SCORE) {
                    return Err(bad_score(head, dep, value));
                }
                incoming[dep * nodes + head] = value;
            }
        }
        let reach = incoming.iter().filter(|score| score.is_finite()).fold(0.0, |reach, score| score.abs().max(reach));
        Ok(Self { nodes, multi_root, incoming, reach })
    }

    /// About the most bytes that a question about `n` words takes, for callers who keep a limit.
    pub fn memory(n: usize) -> usize {
        n.saturating_add(1).saturating_pow(2).saturating_mul(128)
    }

    fn arcs_into(&self, dep: usize) -> &[f64] {
        &self.incoming[dep * self.nodes..][..self.nodes]
    }

    fn scored(&self, heads: Vec<u32>) -> ScoredTree {
        ScoredTree { score: whole::exact_sum(self.scores_of(&heads)), heads }
    }

    fn scores_of(&self, heads: &[u32]) -> impl Iterator<Item = f64> + Clone {
        heads.iter().zip(1..).map(|(&head, dep)| self.arcs_into(dep)[head as usize])
    }

    /// The same arcs with other scores, none of which is larger in size than 1.
    fn rescored(&self, score: impl Fn(usize, usize) -> f64) -> Self {
        let cell =
            |(at, &old): (usize, &f64)| if old.is_finite() { score(at % self.nodes, at / self.nodes) } else { old };
        Self { incoming: self.incoming.iter().enumerate().map(cell).collect(), reach: 1.0, ..*self }
    }

    /// Forbids every arc into `dep` but the one from `head`.
    fn fix(&mut self, head: usize, dep: usize) {
        let arcs = self.incoming[dep * self.nodes..][..self.nodes].iter_mut().enumerate();
        arcs.filter(|(other, _)| *other != head).for_each(|(_, score)| *score = f64::NEG_INFINITY);
    }

    fn ask<T>(&self, question: impl FnOnce(&BoundedTrees<'_>) -> Result<T>) -> T {
        question(&BoundedTrees::unbounded(self)).expect("only an engine's limits and interrupts make a question fail")
    }

    /// The best tree, if there is a tree.
    pub fn best(&self) -> Option<ScoredTree> {
        self.ask(|trees| trees.best())
    }

    /// The `k` best trees, best first; fewer if there are no more.
    pub fn k_best(&self, k: usize) -> Vec<ScoredTree> {
        self.ask(|trees| trees.k_best(k))
    }

    /// Independent samples, the same for the same seed; none if there is no tree.
    pub fn samples(&self, count: usize, seed: u64) -> Vec<ScoredTree> {
        self.ask(|trees| trees.samples(count, seed))
    }

    /// The logarithm of the sum of the exponentials of all trees' scores; minus infinity if there is no tree.
    pub fn log_z(&self) -> f64 {
        self.ask(|trees| trees.log_z())
    }

    /// Log Z, and the table of each arc's probability, which is all zeros if there is no tree.
    pub fn marginals(&self) -> (f64, Vec<f64>) {
        self.ask(|trees| trees.marginals())
    }

    /// The table of each arc's covariance with the sum of `value(head, dep)` over a tree's arcs.
    ///
    /// This is the Hessian of log Z times `value`, and so the gradient of `Σ value · marginal`.
    pub fn covariances(&self, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        self.ask(|trees| trees.covariances(value))
    }

    /// The entropy in nats; `None` if there is no tree.
    pub fn entropy(&self) -> Option<f64> {
        self.ask(|trees| trees.entropy())
    }

    /// The expectation of `-ln q`, which is infinite if `q` forbids a possible tree; `None` if there is no tree.
    ///
    /// Panics if `q` has fewer words.
    pub fn cross_entropy(&self, q: &Self) -> Option<f64> {
        self.ask(|trees| trees.cross_entropy(&BoundedTrees::unbounded(q)))
    }

    /// The tree that is expected to have the most heads right, with its own score.
    pub fn minimum_risk(&self) -> Option<ScoredTree> {
        self.ask(|trees| trees.minimum_risk())
    }

    /// The number of trees with no forbidden arc. More than 300 words are refused.
    pub fn count(&self) -> Result<BigUint> {
        BoundedTrees::unbounded(self).count()
    }

    /// The same, when the arc from `head` to `dep` has a choice of `labels(head, dep)` labels.
    pub fn count_labelled(&self, labels: impl Fn(usize, usize) -> u32) -> Result<BigUint> {
        BoundedTrees::unbounded(self).count_labelled(labels)
    }
}

fn bad_score(head: usize, dep: usize, value: f64) -> Error {
    let value = match value {
        f64::INFINITY => "plus infinity".to_owned(),
        _ if value.is_nan() => "NaN".to_owned(),
        _ => format!("{value:e}, which is too large to sum"),
    };
    Error::new(format_args!(
        "arc({head}, {dep}) is {value}, and a tree can use it; a score is a finite number, or minus infinity to forbid the arc"
    )).of_part("arc", &[head as u32, dep as u32])
}
