//! The bare hypergraph: numbers only, in flat arrays.

use crate::RuleId;
use std::ops::Range;

/// Its tails and then its parts are `Graph::links[start..]`.
#[derive(Clone, Copy, Debug)]
pub(super) struct PackedEdge {
    start: u32,
    rule: u16,
    tails: u8,
    parts: u8,
}

/// Hyperedges grouped by their heads.
///
/// In a forest, a tail comes before its head unless the two are in one of `cycles`, and the goal comes last.
#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    /// By node, the end of its edges.
    pub edge_ends: Vec<u32>,
    edges: Vec<PackedEdge>,
    links: Vec<u32>,
    /// By edge, a score of its own. It ends early where the rest are 0.
    non_local: Vec<f64>,
    /// The strongly connected components that have a cycle, in order.
    pub cycles: Vec<Range<usize>>,
}

/// Consecutive nodes that are evaluated together.
pub(super) enum Stretch {
    Acyclic(Range<usize>),
    Cyclic(Range<usize>),
}

impl Graph {
    pub const MOST_RULES: usize = 1 << u16::BITS;
    pub const MOST_OPERANDS: usize = u8::MAX as usize;

    /// An empty graph with room for all of `other`.
    pub fn with_room_for(other: &Self) -> Self {
        Self {
            edge_ends: Vec::with_capacity(other.edge_ends.len()),
            edges: Vec::with_capacity(other.edges.len()),
            links: Vec::with_capacity(other.links.len()),
            ..Self::default()
        }
    }

    pub fn shrink_to_fit(&mut self) {
        self.edge_ends.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.links.shrink_to_fit();
        self.non_local.shrink_to_fit();
    }

    pub fn clear(&mut self) {
        self.edge_ends.clear();
        self.edges.clear();
        self.links.clear();
        self.non_local.clear();
        self.cycles.clear();
    }

    pub fn node_count(&self) -> usize {
        self.edge_ends.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub fn goal(&self) -> Option<usize> {
        self.node_count().checked_sub(1)
    }

    pub fn bytes(&self) -> usize {
        4 * (self.edge_ends.len() + self.links.len()) + size_of_val(&self.edges[..]) + 8 * self.non_local.len()
    }

    /// Adds an edge to the node that the next `end_node` closes.
    #[inline]
    pub fn push_edge(
        &mut self,
        rule: RuleId,
        tails: impl IntoIterator<Item = u32>,
        parts: impl IntoIterator<Item = u32>,
    ) {
        let start = self.links.len();
        tails.into_iter().for_each(|tail| self.links.push(tail));
        let middle = self.links.len();
        parts.into_iter().for_each(|part| self.links.push(part));
        let (tails, parts) = ((middle - start) as u8, (self.links.len() - middle) as u8);
        self.edges.push(PackedEdge { start: start as u32, rule: rule.0 as u16, tails, parts });
    }

    /// Gives the latest edge a score of its own.
    #[inline]
    pub fn set_non_local(&mut self, score: f64) {
        if score != 0.0 {
            self.non_local.resize(self.edges.len() - 1, 0.0);
            self.non_local.push(score);
        }
    }

    /// Those of the first edges; the rest are 0.
    pub fn non_local_scores(&self) -> &[f64] {
        &self.non_local
    }

    pub fn scale_non_local(&mut self, factor: f64) {
        self.non_local.iter_mut().for_each(|score| *score *= factor);
    }

    pub fn clear_non_local(&mut self) {
        self.non_local.clear();
    }

    #[inline]
    pub fn end_node(&mut self) {
        self.edge_ends.push(self.edges.len() as u32);
    }

    #[inline]
    pub fn edges_of(&self, node: usize) -> Range<usize> {
        let start = if node == 0 { 0 } else { self.edge_ends[node - 1] };
        start as usize..self.edge_ends[node] as usize
    }

    /// Each edge of these nodes, after its head.
    pub fn edges_in(&self, nodes: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        nodes.flat_map(|node| self.edges_of(node).map(move |edge| (node, edge)))
    }

    #[inline]
    pub fn rule(&self, edge: usize) -> RuleId {
        RuleId(self.edges[edge].rule.into())
    }

    #[inline]
    pub fn tails(&self, edge: usize) -> &[u32] {
        let edge = self.edges[edge];
        &self.links[edge.start as usize..][..edge.tails.into()]
    }

    #[inline]
    pub fn parts(&self, edge: usize) -> &[u32] {
        let edge = self.edges[edge];
        &self.links[edge.start as usize + usize::from(edge.tails)..][..edge.parts.into()]
    }

    #[inline]
    pub fn non_local(&self, edge: usize) -> f64 {
        self.non_local.get(edge).copied().unwrap_or(0.0)
    }

    /// The edge's own log weight.
    #[inline]
    pub fn weight(&self, edge: usize, scores: &[f64]) -> f64 {
        add_at(self.non_local(edge), self.parts(edge), scores)
    }

    /// The edge's log weight, with the values of its tails.
    #[inline]
    pub fn total(&self, edge: usize, scores: &[f64], values: &[f64]) -> f64 {
        add_at(self.weight(edge, scores), self.tails(edge), values)
    }

    /// All nodes, tails first.
    pub fn stretches(&self) -> impl DoubleEndedIterator<Item = Stretch> {
        (0..=self.cycles.len()).flat_map(|index| {
            let start = index.checked_sub(1).map_or(0, |previous| self.cycles[previous].end);
            let cycle = self.cycles.get(index).cloned();
            let end = cycle.as_ref().map_or(self.node_count(), |cycle| cycle.start);
            [Some(Stretch::Acyclic(start..end)), cycle.map(Stretch::Cyclic)].into_iter().flatten()
        })
    }
}

/// `start` plus the values at these places.
#[inline]
pub(super) fn add_at(start: f64, places: &[u32], values: &[f64]) -> f64 {
    // Spelled out, since an unrolled loop costs more to enter than these few terms do to add.
    let at = |place: u32| values[place as usize];
    match *places {
        [] => start,
        [a] => start + at(a),
        [a, b] => start + at(a) + at(b),
        [a, b, c, d] => start + at(a) + at(b) + at(c) + at(d),
        _ => places.iter().fold(start, |sum, &place| sum + at(place)),
    }
}
