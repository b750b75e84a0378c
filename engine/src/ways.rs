//! "The ways to derive this item": all that k-best lists, samples and forests need from an executor.

use crate::program::{PredicateId, RuleId};

/// An item, in whatever numbering suits the source.
pub(crate) type NodeKey = u64;

/// One use of a score or of a relation's tuple. Equal parts have equal keys.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WayPart {
    pub key: u64,
    pub score: f64,
}

/// A hyperedge into an item, with its tails and parts in the order of the rule's body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way<'a> {
    pub rule: RuleId,
    pub tails: &'a [NodeKey],
    pub parts: &'a [WayPart],
}

/// A filled chart, which finds hyperedges on demand, or a stored hypergraph.
pub(crate) trait Ways {
    /// The goal, if it has a derivation.
    fn goal(&self) -> Option<NodeKey>;

    /// The item's log weight in the semiring that the source was filled in: best score, or log inside.
    fn inside(&self, node: NodeKey) -> f64;

    /// Visits the hyperedges whose tails are all derivable and whose parts are all allowed.
    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>));

    /// Appends the item's arguments.
    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId;

    /// Appends the part's arguments.
    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId;
}

impl Ways for &dyn Ways {
    fn goal(&self) -> Option<NodeKey> {
        (**self).goal()
    }

    fn inside(&self, node: NodeKey) -> f64 {
        (**self).inside(node)
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        (**self).ways(node, visit);
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        (**self).item(node, arguments)
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        (**self).part(key, arguments)
    }
}
