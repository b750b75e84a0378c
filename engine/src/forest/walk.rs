//! Handles on a forest's nodes and hyperedges.

use super::Forest;
use crate::{Fact, RuleId};
use std::fmt;

impl Forest {
    /// The goal's node, which is the last; `None` if the forest is empty.
    pub fn goal(&self) -> Option<Node<'_>> {
        self.graph.goal().map(|index| self.node(index))
    }

    /// Every node. A tail comes before its head, unless the two are on a cycle.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + ExactSizeIterator {
        (0..self.node_count()).map(|index| self.node(index))
    }

    /// Every hyperedge, in the order of [`Edge::index`].
    pub fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        self.nodes().flat_map(Node::edges)
    }

    /// The node at one place in [`nodes`](Self::nodes). Panics if there are not that many.
    #[inline]
    pub fn node(&self, index: usize) -> Node<'_> {
        assert!(index < self.node_count(), "the forest has no node {index}");
        Node { forest: self, index: index as u32 }
    }

    #[inline]
    pub(super) fn edge(&self, head: usize, index: usize) -> Edge<'_> {
        Edge { forest: self, head: head as u32, index: index as u32 }
    }
}

/// An item in a [`Forest`]. After cube pruning, an item has one node for each of its signatures.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    forest: &'a Forest,
    index: u32,
}

impl<'a> Node<'a> {
    /// Its place in [`Forest::nodes`].
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The item that it stands for.
    #[inline]
    pub fn item(self) -> Fact<'a> {
        self.forest.items.get(self.index())
    }

    /// The ways to derive it; there is at least one.
    pub fn edges(self) -> impl DoubleEndedIterator<Item = Edge<'a>> + ExactSizeIterator {
        self.forest.graph.edges_of(self.index()).map(move |edge| self.forest.edge(self.index(), edge))
    }
}

/// One application of a rule in a [`Forest`].
#[derive(Clone, Copy)]
pub struct Edge<'a> {
    forest: &'a Forest,
    head: u32,
    index: u32,
}

impl<'a> Edge<'a> {
    /// Its number, below [`Forest::edge_count`].
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// The node that it derives.
    #[inline]
    pub fn head(self) -> Node<'a> {
        Node { forest: self.forest, index: self.head }
    }

    /// The rule that it applies.
    #[inline]
    pub fn rule(self) -> RuleId {
        self.forest.graph.rule(self.index())
    }

    /// The items in the rule's body, in the order written, as places in [`Forest::nodes`]. Side conditions have none.
    #[inline]
    pub fn tails(self) -> &'a [u32] {
        self.forest.graph.tails(self.index())
    }

    /// The scores and tuples in the rule's body, in the order written, as places in [`Forest::parts`].
    #[inline]
    pub fn parts(self) -> &'a [u32] {
        self.forest.graph.parts(self.index())
    }

    /// The score that cube pruning gave it, which is added to those of its parts; 0 in any other forest.
    #[inline]
    pub fn non_local(self) -> f64 {
        self.forest.graph.non_local(self.index())
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Node").field("index", &self.index).field("item", &self.item()).finish()
    }
}

impl fmt::Debug for Edge<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut edge = formatter.debug_struct("Edge");
        edge.field("head", &self.head).field("rule", &self.rule());
        edge.field("tails", &self.tails()).field("parts", &self.parts()).finish()
    }
}
