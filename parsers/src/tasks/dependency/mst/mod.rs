//! Inference over all dependency trees, crossing arcs included, when a tree's score is the sum of its arcs'.
//!
//! No rule file can express this: the best tree comes from Chu-Liu-Edmonds, and sums from the matrix-tree theorem.

mod best;
mod count;
mod elimination;
mod number;
mod sample;

use crate::{Error, Result};
use elimination::Elimination;
use number::{Dual, Number, Wide};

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

/// The distribution over the spanning trees of one sentence.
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
        Ok(Self { nodes, multi_root, incoming })
    }

    /// About the most bytes that a question about `n` words takes, for callers who keep a limit.
    pub fn memory(n: usize) -> usize {
        n.saturating_add(1).saturating_pow(2).saturating_mul(128)
    }

    fn arcs_into(&self, dep: usize) -> &[f64] {
        &self.incoming[dep * self.nodes..][..self.nodes]
    }

    fn scored(&self, heads: Vec<u32>) -> ScoredTree {
        let score = heads.iter().zip(1..).fold(0.0, |sum, (&head, dep)| sum + self.arcs_into(dep)[head as usize]);
        ScoredTree { score, heads }
    }

    /// Forbids every arc into `dep` but the one from `head`.
    fn fix(&mut self, head: usize, dep: usize) {
        let arcs = self.incoming[dep * self.nodes..][..self.nodes].iter_mut().enumerate();
        arcs.filter(|(other, _)| *other != head).for_each(|(_, score)| *score = f64::NEG_INFINITY);
    }

    /// The logarithm of the sum of the exponentials of all trees' scores; minus infinity if there is no tree.
    pub fn log_z(&self) -> f64 {
        match self.eliminate_in_range(|weight: f64, _, _| weight) {
            Some(plain) => plain.log_z(),
            None => Elimination::new(self, |weight: Wide, _, _| weight).map_or(f64::NEG_INFINITY, |wide| wide.log_z()),
        }
    }

    /// Log Z, and the table of each arc's probability, which is all zeros if there is no tree.
    pub fn marginals(&self) -> (f64, Vec<f64>) {
        let probability = |value: f64| value.clamp(0.0, 1.0);
        if let Some(plain) = self.eliminate_in_range(|weight: f64, _, _| weight) {
            return (plain.log_z(), plain.marginals(probability));
        }
        match Elimination::new(self, |weight: Wide, _, _| weight) {
            Some(wide) => (wide.log_z(), wide.marginals(|value| probability(value.to_f64()))),
            None => (f64::NEG_INFINITY, vec![0.0; self.incoming.len()]),
        }
    }

    /// The table of each arc's covariance with the sum of `value(head, dep)` over a tree's arcs.
    ///
    /// This is the Hessian of log Z times `value`, and so the gradient of `Σ value · marginal`.
    pub fn covariances(&self, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        if let Some(plain) = self.eliminate_in_range(|weight: f64, head, dep| Dual::tilted(weight, value(head, dep))) {
            return plain.marginals(|dual| dual.slope);
        }
        let wide = Elimination::new(self, |weight: Wide, head, dep| Dual::tilted(weight, value(head, dep)));
        wide.map_or_else(|| vec![0.0; self.incoming.len()], |wide| wide.marginals(|dual| dual.slope.to_f64()))
    }

    /// The entropy in nats; `None` if there is no tree.
    pub fn entropy(&self) -> Option<f64> {
        // Scores are taken from the best tree's, word by word, so that large ones do not cancel.
        let mut centred = self.clone();
        for (&head, arcs) in self.best()?.heads.iter().zip(centred.incoming.chunks_mut(self.nodes).skip(1)) {
            let centre = arcs[head as usize];
            arcs.iter_mut().for_each(|score| *score -= centre);
        }
        let (log_z, marginals) = centred.marginals();
        let used = marginals.iter().enumerate().filter(|&(_, &marginal)| marginal > 0.0);
        let mean: f64 = used.map(|(at, marginal)| marginal * centred.arcs_into(at % self.nodes)[at / self.nodes]).sum();
        Some((log_z - mean).max(0.0))
    }

    /// The expectation of `-ln q`, which is infinite if `q` forbids a likely tree; `None` if there is no tree.
    ///
    /// Panics if `q` has fewer words.
    pub fn cross_entropy(&self, q: &Self) -> Option<f64> {
        let (entropy, log_z) = (self.entropy()?, q.log_z());
        let used = self.marginals().1.into_iter().enumerate().filter(|arc| arc.1 > 0.0);
        let mean: f64 = used.map(|(at, marginal)| marginal * q.arcs_into(at % self.nodes)[at / self.nodes]).sum();
        Some(if mean.is_finite() && log_z.is_finite() { (log_z - mean).max(entropy) } else { f64::INFINITY })
    }

    /// The tree that is expected to have the most heads right, with its own score.
    pub fn minimum_risk(&self) -> Option<ScoredTree> {
        let (marginals, mut gains) = (self.marginals().1, self.clone());
        for (at, score) in gains.incoming.iter_mut().enumerate().filter(|arc| arc.1.is_finite()) {
            *score = marginals[at % self.nodes * self.nodes + at / self.nodes];
        }
        gains.best().map(|tree| self.scored(tree.heads))
    }

    fn eliminate_in_range<T: Number>(&self, lift: impl Fn(f64, usize, usize) -> T) -> Option<Elimination<T>> {
        Elimination::new(self, lift).filter(Elimination::fits_f64)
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
    ))
}
