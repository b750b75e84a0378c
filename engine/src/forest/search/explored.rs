//! The corner of a hypergraph that a search has looked at, so that the source is asked about each item once.

use super::NON_LOCAL;
use crate::forest::FactTable;
use crate::ways::{NodeKey, Ways};
use crate::{Derivation, RuleId};
use hashbrown::HashMap;
use std::ops::Range;

const UNOPENED: u32 = u32::MAX;

pub(super) struct ExploredEdge {
    rule: RuleId,
    /// Places in `keys`: the tails, and then the parts.
    start: u32,
    tails: u16,
    parts: u16,
    /// Its own log weight.
    pub weight: f64,
    /// Its log weight with the inside weights of its tails.
    pub total: f64,
}

/// Nodes are numbered as they are opened. Few of a node's edges are ever followed, so tails are opened on demand.
pub(super) struct Explored<'a, W> {
    pub source: &'a W,
    numbers: HashMap<NodeKey, u32>,
    /// By node.
    edge_ranges: Vec<Range<u32>>,
    pub node_keys: Vec<NodeKey>,
    items: FactTable,
    pub edges: Vec<ExploredEdge>,
    keys: Vec<u64>,
    /// Beside each of `keys`, its node or its place in `parts`.
    opened: Vec<u32>,
    parts: FactTable,
}

impl<'a, W: Ways> Explored<'a, W> {
    /// The goal is node 0.
    pub fn new(source: &'a W, goal: NodeKey) -> Self {
        let (numbers, edge_ranges, node_keys, items, edges, keys, opened, parts) = Default::default();
        let mut explored = Self { source, numbers, edge_ranges, node_keys, items, edges, keys, opened, parts };
        explored.open(goal);
        explored
    }

    pub fn bytes(&self) -> usize {
        2 * (size_of_val(&self.edges[..]) + 12 * self.keys.len() + 48 * self.edge_ranges.len() + self.parts.bytes())
    }

    #[inline]
    pub fn edges_of(&self, node: u32) -> Range<usize> {
        let edges = &self.edge_ranges[node as usize];
        edges.start as usize..edges.end as usize
    }

    #[inline]
    pub fn arity(&self, edge: usize) -> usize {
        self.edges[edge].tails.into()
    }

    pub fn tail_key(&self, edge: usize, position: usize) -> NodeKey {
        self.keys[self.edges[edge].start as usize + position]
    }

    #[inline]
    pub fn tail(&mut self, edge: usize, position: usize) -> u32 {
        let at = self.edges[edge].start as usize + position;
        if self.opened[at] == UNOPENED {
            self.opened[at] = self.open(self.keys[at]);
        }
        self.opened[at]
    }

    fn open(&mut self, key: NodeKey) -> u32 {
        let next = self.edge_ranges.len() as u32;
        let node = *self.numbers.entry(key).or_insert(next);
        if node != next {
            return node;
        }
        let (source, first) = (self.source, self.edges.len() as u32);
        source.ways(key, &mut |way| {
            let start = self.keys.len();
            self.keys.extend_from_slice(way.tails);
            self.keys.extend(way.parts.iter().map(|part| part.key).filter(|&key| key != NON_LOCAL));
            let weight = way.parts.iter().fold(0.0, |sum, part| sum + part.score);
            let total = way.tails.iter().fold(weight, |sum, &tail| sum + source.inside(tail));
            let (tails, parts) = (way.tails.len() as u16, (self.keys.len() - start - way.tails.len()) as u16);
            self.edges.push(ExploredEdge { rule: way.rule, start: start as u32, tails, parts, weight, total });
        });
        self.opened.resize(self.keys.len(), UNOPENED);
        self.edge_ranges.push(first..self.edges.len() as u32);
        self.node_keys.push(key);
        self.items.push_with(|arguments| source.item(key, arguments));
        node
    }

    /// Adds the step that derives `node` by `edge`.
    #[inline]
    pub fn write_step(&mut self, node: u32, edge: usize, derivation: &mut Derivation) {
        let ExploredEdge { rule, start, tails, parts, .. } = self.edges[edge];
        derivation.push_step(rule, tails.into(), |arguments| self.items.write(node as usize, arguments));
        let first_part = start as usize + usize::from(tails);
        for at in first_part..first_part + usize::from(parts) {
            if self.opened[at] == UNOPENED {
                self.opened[at] = self.parts.push_with(|arguments| self.source.part(self.keys[at], arguments));
            }
            derivation.push_part(|arguments| self.parts.write(self.opened[at] as usize, arguments));
        }
    }
}
