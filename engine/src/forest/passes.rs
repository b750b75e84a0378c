//! The three ways through a forest: inside, outside, and the walk down one derivation.

use super::graph::Stretch;
use super::{Forest, check_growth};
use crate::Error;
use crate::limits::Budget;
use std::ops::Range;

/// About what one step of a derivation takes, while it is being built.
pub(super) const BYTES_PER_STEP: usize = 128;

/// What the inside pass computes for each node.
pub(super) trait Algebra {
    type Value: Clone;

    /// The value of a node that has not been reached.
    fn zero(&self) -> Self::Value;

    /// A node's value, from those of its edges' tails.
    fn sum(&mut self, node: usize, values: &[Self::Value]) -> Self::Value;

    /// Raises the values of nodes that derive one another, from the sums that never go round to the whole.
    fn close(&mut self, cycle: Range<usize>, values: &mut [Self::Value]) -> Result<(), Error>;
}

impl Forest {
    /// Each node's value, tails first.
    #[inline]
    pub(super) fn inside<A: Algebra>(&self, algebra: &mut A) -> Result<Vec<A::Value>, Error> {
        self.reserve(size_of::<A::Value>(), 0)?;
        let mut values = vec![algebra.zero(); self.node_count()];
        for stretch in self.graph.stretches() {
            match stretch {
                Stretch::Acyclic(nodes) => {
                    for node in nodes {
                        self.budget.check_interrupt()?;
                        values[node] = algebra.sum(node, &values);
                    }
                }
                Stretch::Cyclic(nodes) => {
                    let entries: Vec<_> = nodes.clone().map(|node| algebra.sum(node, &values)).collect();
                    values[nodes.clone()].clone_from_slice(&entries);
                    algebra.close(nodes, &mut values)?;
                }
            }
        }
        Ok(values)
    }

    /// Passes values from heads to tails. `close` completes those of a cycle, once all above it have spread theirs.
    /// `spread` gets a node, its value, and the cycle that it is on, which may be empty.
    #[inline]
    pub(super) fn outside<T: Copy>(
        &self,
        mut values: Vec<T>,
        mut close: impl FnMut(&Range<usize>, &mut [T]) -> Result<(), Error>,
        mut spread: impl FnMut(usize, T, &Range<usize>, &mut [T]),
    ) -> Result<(), Error> {
        for stretch in self.graph.stretches().rev() {
            match stretch {
                Stretch::Acyclic(nodes) => {
                    for node in nodes.rev() {
                        self.budget.check_interrupt()?;
                        spread(node, values[node], &(0..0), &mut values);
                    }
                }
                Stretch::Cyclic(nodes) => {
                    let mut own = values[nodes.clone()].to_vec();
                    close(&nodes, &mut own)?;
                    nodes.clone().zip(own).for_each(|(node, value)| spread(node, value, &nodes, &mut values));
                }
            }
        }
        Ok(())
    }

    /// Refuses a question that needs this many bytes for each node and each edge, if that is past the limit.
    #[inline]
    pub(super) fn reserve(&self, by_node: usize, by_edge: usize) -> Result<(), Error> {
        let bytes = by_node * self.node_count() + by_edge * self.edge_count();
        self.budget.check_memory("a pass over the forest", bytes as f64)?;
        self.budget.check_interrupt()
    }
}

/// Fills `steps` with one derivation, breadth first. `expand` appends a step's children, and returns the bytes that
/// its owner holds: a derivation that uses items more than once can be exponentially larger than its forest.
#[inline]
pub(super) fn walk_down<T: Copy>(
    root: T,
    steps: &mut Vec<T>,
    (budget, what): (&Budget, &str),
    mut expand: impl FnMut(T, &mut Vec<T>) -> usize,
) -> Result<(), Error> {
    steps.clear();
    steps.push(root);
    let mut next = 0;
    while let Some(&step) = steps.get(next) {
        let held = expand(step, steps);
        if next % 1024 == 0 {
            check_growth(budget, what, held + steps.len() * BYTES_PER_STEP)?;
        }
        next += 1;
    }
    Ok(())
}
