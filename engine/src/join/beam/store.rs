//! The items and hyperedges that a search has kept, and the tables that find them.

use crate::Fact;
use crate::join::code::Join;
use crate::join::index::Numbers;
use crate::join::plan::Plan;
use crate::program::PredicateId;

/// No node or edge.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Scores {
    /// The score of the item's best derivation.
    pub inside: f64,
    /// The score of the best way to reach the item from the start, side conditions included.
    pub prefix: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub scores: Scores,
    pub predicate: PredicateId,
    /// Where in `frames` its arguments are.
    arguments: u32,
    arity: u8,
    /// Whether joins have used it, after which its scores may not change.
    pub active: bool,
    /// Whether it has its hyperedge from the derivation that is being kept.
    pub kept: bool,
    pub best_inside: u32,
    pub best_prefix: u32,
    last_edge: u32,
    /// The side condition from which its first hyperedge descends.
    pub origin: u32,
}

#[derive(Clone, Copy, Debug)]
struct Edge {
    join: u32,
    frame: u32,
    previous: u32,
}

/// Nodes are numbered in the order of their steps.
#[derive(Debug, Default)]
pub(super) struct Store {
    pub nodes: Vec<Node>,
    edges: Vec<Edge>,
    frames: Vec<u32>,
    /// The nodes of this step, and those that later steps may derive again.
    recent: Numbers,
    lasting: Numbers,
}

impl Store {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.frames.clear();
        self.recent.clear();
        self.lasting.clear();
    }

    pub fn start_step(&mut self) {
        self.recent.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
            + size_of_val(&self.edges[..])
            + size_of_val(&self.frames[..])
            + self.recent.bytes()
            + self.lasting.bytes()
    }

    #[inline]
    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline]
    pub fn item(&self, node: u32) -> Fact<'_> {
        let node = self.node(node);
        Fact { predicate: node.predicate, arguments: &self.frames[node.arguments as usize..][..node.arity.into()] }
    }

    /// An edge's join and frame.
    pub fn edge<'a>(&'a self, plan: &'a Plan, edge: u32) -> (&'a Join, &'a [u32]) {
        let edge = self.edges[edge as usize];
        let join = &plan.joins[edge.join as usize];
        (join, &self.frames[edge.frame as usize..][..join.registers])
    }

    /// A node's hyperedges, the latest first.
    pub fn edges(&self, node: u32) -> impl Iterator<Item = u32> {
        let previous = |&edge: &u32| Some(self.edges[edge as usize].previous).filter(|&edge| edge != NONE);
        std::iter::successors(Some(self.node(node).last_edge), previous)
    }

    /// The node that has this item already. If there is none, the item is noted for the next node to be added.
    #[inline]
    pub fn find_or_reserve(&mut self, item: Fact<'_>, within_step: bool) -> Option<u32> {
        let known = if within_step { &self.recent } else { &self.lasting }.find(item, |node| self.item(node));
        if known.is_none() {
            if within_step { &mut self.recent } else { &mut self.lasting }.insert(item, self.nodes.len() as u32);
        }
        known
    }

    #[inline]
    fn push_edge(&mut self, join: u32, frame: &[u32], previous: u32) -> u32 {
        self.edges.push(Edge { join, frame: self.frames.len() as u32, previous });
        self.frames.extend_from_slice(frame);
        self.edges.len() as u32 - 1
    }

    /// Adds the head of a hyperedge as a new node.
    #[inline]
    pub fn add_node(&mut self, join: &Join, frame: &[u32], scores: Scores, kept: bool) -> u32 {
        let arguments = self.frames.len() as u32 + u32::from(join.head.start);
        let edge = self.push_edge(join.id, frame, NONE);
        let origin = |anchor| if join.predicted { anchor } else { self.node(anchor).origin };
        self.nodes.push(Node {
            scores,
            predicate: join.head.predicate,
            arguments,
            arity: join.head.arity,
            active: false,
            kept,
            best_inside: edge,
            best_prefix: edge,
            last_edge: edge,
            origin: join.anchor(frame).map_or(NONE, origin),
        });
        self.nodes.len() as u32 - 1
    }

    /// Whether the node has this hyperedge already, found through another side condition.
    pub fn has_edge(&self, plan: &Plan, node: u32, join: &Join, frame: &[u32]) -> bool {
        let mut edges = self.edges(node).map(|edge| self.edge(plan, edge));
        join.identity.is_some()
            && edges.any(|(other, its)| other.rule == join.rule && other.identity(its).eq(join.identity(frame)))
    }

    /// Gives a node one more way to be reached, which joins its hyperedges if it is `new`.
    pub fn merge(&mut self, node: u32, join: u32, frame: &[u32], scores: Scores, new: bool) {
        if !new && scores.prefix <= self.node(node).scores.prefix {
            return;
        }
        let edge = self.push_edge(join, frame, self.node(node).last_edge);
        let node = &mut self.nodes[node as usize];
        if new {
            node.last_edge = edge;
        }
        if scores.inside > node.scores.inside {
            (node.scores.inside, node.best_inside) = (scores.inside, edge);
        }
        if scores.prefix > node.scores.prefix {
            (node.scores.prefix, node.best_prefix) = (scores.prefix, edge);
        }
    }
}
