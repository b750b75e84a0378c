//! The items and hyperedges that a search has kept, and the tables that find them.

use super::join::{Join, hash};
use super::plan::{Plan, Role};
use crate::Fact;
use crate::program::PredicateId;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// No node, edge or link.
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
    /// For each index and key, the latest of a chain of `links`.
    chains: HashTable<(u64, u32)>,
    /// A node and the link before it. With a graph-structured stack, one chain is one set of predictor states.
    links: Vec<(u32, u32)>,
    /// Nodes by their item's hash: those of this step, and those that later steps may derive again.
    recent: HashTable<(u64, u32)>,
    lasting: HashTable<(u64, u32)>,
}

impl Store {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.edges.clear();
        self.frames.clear();
        self.chains.clear();
        self.links.clear();
        self.recent.clear();
        self.lasting.clear();
    }

    pub fn start_step(&mut self) {
        self.recent.clear();
    }

    pub fn bytes(&self) -> usize {
        let tables = self.chains.capacity() + self.recent.capacity() + self.lasting.capacity();
        size_of_val(&self.nodes[..])
            + size_of_val(&self.edges[..])
            + size_of_val(&self.frames[..])
            + size_of_val(&self.links[..])
            + tables * size_of::<(u64, u32)>()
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
    pub fn find_or_reserve(&mut self, item: Fact<'_>, role: &Role) -> Option<u32> {
        let table = if role.within_step { &mut self.recent } else { &mut self.lasting };
        let key = hash(item.predicate.index(), item.arguments.iter().copied());
        let same = |&(other, node): &(u64, u32)| {
            other == key && {
                let node = &self.nodes[node as usize];
                node.predicate == item.predicate && self.frames[node.arguments as usize..].starts_with(item.arguments)
            }
        };
        match table.entry(key, same, |entry| entry.0) {
            Entry::Occupied(entry) => Some(entry.get().1),
            Entry::Vacant(entry) => {
                entry.insert((key, self.nodes.len() as u32));
                None
            }
        }
    }

    #[inline]
    fn push_edge(&mut self, join: u32, frame: &[u32], previous: u32) -> u32 {
        self.edges.push(Edge { join, frame: self.frames.len() as u32, previous });
        self.frames.extend_from_slice(frame);
        self.edges.len() as u32 - 1
    }

    /// Adds the head of a hyperedge as a new node.
    #[inline]
    pub fn add_node(&mut self, plan: &Plan, join_id: u32, frame: &[u32], scores: Scores) -> u32 {
        let join = &plan.joins[join_id as usize];
        let arguments = self.frames.len() as u32 + u32::from(join.head.start);
        let edge = self.push_edge(join_id, frame, NONE);
        let origin = |anchor| if join.predicted { anchor } else { self.node(anchor).origin };
        self.nodes.push(Node {
            scores,
            predicate: join.head.predicate,
            arguments,
            arity: join.head.arity,
            active: false,
            kept: false,
            best_inside: edge,
            best_prefix: edge,
            last_edge: edge,
            origin: join.anchor(frame).map_or(NONE, origin),
        });
        self.nodes.len() as u32 - 1
    }

    /// Whether the node has this hyperedge already, found through another side condition.
    pub fn has_edge(&self, plan: &Plan, node: u32, join: &Join, frame: &[u32]) -> bool {
        fn identity<'a>(join: &'a Join, frame: &'a [u32]) -> impl Iterator<Item = u32> {
            join.identity.iter().flatten().map(|&register| frame[usize::from(register)])
        }
        let mut edges = self.edges(node).map(|edge| self.edge(plan, edge));
        join.identity.is_some()
            && edges.any(|(other, its)| other.rule == join.rule && identity(other, its).eq(identity(join, frame)))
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

    /// Lets joins find the node.
    #[inline]
    pub fn activate(&mut self, node: u32, role: &Role) {
        self.nodes[node as usize].active = true;
        for (index, columns) in &role.indexes {
            let arguments = self.item(node).arguments;
            let key = hash(*index, columns.iter().map(|&column| arguments[column]));
            let entry = self.chains.entry(key, |entry| entry.0 == key, |entry| entry.0);
            let latest = &mut entry.or_insert((key, NONE)).into_mut().1;
            self.links.push((node, std::mem::replace(latest, self.links.len() as u32)));
        }
    }

    /// The first link of the chain with this hash. Unequal keys may share a chain.
    #[inline]
    pub fn chain(&self, key: u64) -> u32 {
        self.chains.find(key, |entry| entry.0 == key).map_or(NONE, |entry| entry.1)
    }

    /// A link's node, and the next link.
    #[inline]
    pub fn follow(&self, link: u32) -> Option<(u32, u32)> {
        self.links.get(link as usize).copied()
    }
}
