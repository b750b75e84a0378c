//! A forest's value in any semiring.

use super::Forest;
use super::passes::Algebra;
use crate::Error;
use crate::semiring::{Count, Counting, Semiring};
use std::ops::Range;

/// Sweeps round a cycle stop at the first of these two bounds, though never before the longest path has been followed.
const MOST_SWEEPS: usize = 100_000;
const MOST_PRODUCTS: usize = 20_000_000;

impl Forest {
    /// The sum over all derivations of the product of their parts' weights.
    ///
    /// On a cycle the sum is repeated until [`Semiring::has_converged`]. A non-local score is weighed as if it were a
    /// part, with the item that its hyperedge derives as the fact.
    pub fn evaluate<S: Semiring>(&self, scores: &[f64], semiring: &S) -> Result<S::Value, Error> {
        self.check_scores(scores)?;
        if scores.contains(&f64::NEG_INFINITY) {
            let allowed = self.restrict(scores, |_| true)?;
            return allowed.evaluate(allowed.scores(), semiring);
        }
        let weights = self.parts().zip(scores).map(|(part, &score)| semiring.weight(part, score)).collect();
        Ok(self.inside(&mut Pass { forest: self, semiring, weights })?.pop().unwrap_or_else(|| semiring.zero()))
    }

    /// The number of derivations that are not forbidden.
    pub fn count(&self, scores: &[f64]) -> Result<Count, Error> {
        self.evaluate(scores, &Counting)
    }
}

struct Pass<'a, S: Semiring> {
    forest: &'a Forest,
    semiring: &'a S,
    /// By part.
    weights: Vec<S::Value>,
}

impl<S: Semiring> Algebra for Pass<'_, S> {
    type Value = S::Value;

    fn zero(&self) -> S::Value {
        self.semiring.zero()
    }

    fn sum(&mut self, node: usize, values: &[S::Value]) -> S::Value {
        let (semiring, mut sum) = (self.semiring, self.semiring.zero());
        for edge in self.forest.node(node).edges() {
            let non_local = (edge.non_local() != 0.0).then(|| semiring.weight(edge.head().item(), edge.non_local()));
            let tails = edge.tails().iter().map(|&tail| &values[tail as usize]);
            let mut factors =
                tails.chain(edge.parts().iter().map(|&part| &self.weights[part as usize])).chain(&non_local);
            match (factors.next(), factors.next()) {
                (Some(first), Some(second)) => {
                    let product =
                        factors.fold(semiring.times(first, second), |product, next| semiring.times(&product, next));
                    semiring.add_to(&mut sum, &product);
                }
                (Some(only), None) => semiring.add_to(&mut sum, only),
                (None, _) => semiring.add_to(&mut sum, &semiring.one()),
            }
        }
        sum
    }

    fn close(&mut self, nodes: Range<usize>, values: &mut [S::Value]) -> Result<(), Error> {
        if let Some(value) = self.semiring.infinite_sum() {
            values[nodes].fill(value);
            return Ok(());
        }
        let edges = self.forest.graph.edges_in(nodes.clone()).count();
        for _ in 0..(MOST_PRODUCTS / edges).min(MOST_SWEEPS) + nodes.len() + 1 {
            self.forest.budget.check_interrupt()?;
            let mut converged = true;
            for node in nodes.clone() {
                let value = self.sum(node, values);
                converged &= self.semiring.has_converged(&values[node], &value).ok_or_else(|| self.declined(&nodes))?;
                values[node] = value;
            }
            if converged {
                return Ok(());
            }
        }
        Err(Error::Diverges { cycle: self.forest.describe_component(&nodes) })
    }
}

impl<S: Semiring> Pass<'_, S> {
    fn declined(&self, nodes: &Range<usize>) -> Error {
        Error::Declined(format!(
            "the items form the cycle {}, and the semiring has no `has_converged` to tell when a sum round it is complete",
            self.forest.describe_component(nodes)
        ))
    }
}
