//! Which hyperedges can take part in a derivation.

use crate::forest::graph::Graph;

/// Values grouped by a small key, in the order given.
pub(in crate::forest) struct Groups {
    starts: Vec<u32>,
    values: Vec<u32>,
}

impl Groups {
    /// `pairs` gives each key with a value, and is run twice.
    pub fn new<I: Iterator<Item = (u32, u32)>>(keys: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; keys + 2];
        pairs().for_each(|(key, _)| starts[key as usize + 2] += 1);
        for key in 1..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut values = vec![0; starts[keys + 1] as usize];
        pairs().for_each(|(key, value)| {
            let next = &mut starts[key as usize + 1];
            values[*next as usize] = value;
            *next += 1;
        });
        Self { starts, values }
    }

    pub fn of(&self, key: usize) -> &[u32] {
        &self.values[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// By edge, whether it is allowed and all its tails have derivations from allowed edges.
pub(super) fn derivable_edges(
    edges: &Graph,
    heads: &[u32],
    nodes: usize,
    allowed: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let (mut derived, mut fired, mut waiting) = (vec![false; nodes], vec![false; heads.len()], Vec::new());
    let ready = |edge: usize, derived: &[bool]| edges.tails(edge).iter().all(|&tail| derived[tail as usize]);
    // Executors add an edge after those that derive its tails, so this pass seldom leaves any waiting.
    for edge in (0..heads.len()).filter(|&edge| allowed(edge)) {
        if ready(edge, &derived) {
            (fired[edge], derived[heads[edge] as usize]) = (true, true);
        } else {
            waiting.push(edge as u32);
        }
    }
    if waiting.is_empty() {
        return fired;
    }
    let uses = Groups::new(nodes, || {
        waiting.iter().flat_map(|&edge| edges.tails(edge as usize).iter().map(move |&tail| (tail, edge)))
    });
    while let Some(edge) = waiting.pop() {
        let (edge, head) = (edge as usize, heads[edge as usize] as usize);
        if ready(edge, &derived) {
            fired[edge] = true;
            if !std::mem::replace(&mut derived[head], true) {
                waiting.extend_from_slice(uses.of(head));
            }
        }
    }
    fired
}

/// By edge of a forest, whether some derivation of the goal from allowed edges uses it.
pub(in crate::forest) fn usable_edges(graph: &Graph, allowed: impl Fn(usize) -> bool) -> Vec<bool> {
    let heads: Vec<u32> = graph.edges_in(0..graph.node_count()).map(|(head, _)| head as u32).collect();
    let derivable = derivable_edges(graph, &heads, graph.node_count(), allowed);
    let (mut usable, mut reached) = (vec![false; heads.len()], vec![false; graph.node_count()]);
    let mut pending = Vec::from_iter(graph.goal());
    while let Some(node) = pending.pop() {
        for edge in graph.edges_of(node).filter(|&edge| derivable[edge]) {
            usable[edge] = true;
            let tails = graph.tails(edge).iter().map(|&tail| tail as usize);
            pending.extend(tails.filter(|&tail| !std::mem::replace(&mut reached[tail], true)));
        }
    }
    usable
}
