//! Puts the nodes under the goal in the order of evaluation, by Tarjan's algorithm for strongly connected components.
//!
//! petgraph's version recurses, and would need the hypergraph copied into a graph.

use crate::Error;
use crate::forest::graph::Graph;
use crate::limits::Budget;
use std::ops::Range;

const UNSEEN: u32 = u32::MAX;
/// The rank of a node whose component is complete.
const DONE: u32 = u32::MAX - 1;

/// A graph in a forest's order, with the old number of each of its nodes and parts.
#[derive(Default)]
pub(super) struct Ordered {
    pub graph: Graph,
    pub nodes: Vec<u32>,
    pub parts: Vec<u32>,
}

/// Ordering a graph that is already in order changes nothing, so a saved forest opens with the same numbers.
pub(super) fn from_goal(draft: &Graph, goal: Option<u32>, parts: usize, budget: &Budget) -> Result<Ordered, Error> {
    let Some(goal) = goal else { return Ok(Ordered::default()) };
    let (nodes, cycles) = components(draft, goal);
    let mut new_nodes = vec![UNSEEN; draft.node_count()];
    for (new, &old) in nodes.iter().enumerate() {
        new_nodes[old as usize] = new as u32;
    }
    let (mut new_parts, mut old_parts) = (vec![UNSEEN; parts], Vec::with_capacity(parts));
    let mut graph = Graph::with_room_for(draft);
    for &node in &nodes {
        budget.check_interrupt()?;
        for edge in draft.edges_of(node as usize) {
            let parts = draft.parts(edge).iter().map(|&part| {
                let new = &mut new_parts[part as usize];
                if *new == UNSEEN {
                    *new = old_parts.len() as u32;
                    old_parts.push(part);
                }
                *new
            });
            graph.push_edge(draft.rule(edge), draft.tails(edge).iter().map(|&tail| new_nodes[tail as usize]), parts);
            graph.set_non_local(draft.non_local(edge));
        }
        graph.end_node();
    }
    graph.cycles = cycles;
    graph.shrink_to_fit();
    Ok(Ordered { graph, nodes, parts: old_parts })
}

struct Frame {
    node: u32,
    /// The edges whose tails have not all been visited.
    edges: Range<usize>,
    /// The least rank that it reaches through its tails.
    lowest: u32,
    /// How many nodes were waiting for their component when it was entered.
    waiting: usize,
}

/// The nodes that the goal reaches, tails first, and the stretches of them that are cyclic components.
fn components(draft: &Graph, goal: u32) -> (Vec<u32>, Vec<Range<usize>>) {
    let (mut order, mut cycles, mut waiting) = (Vec::with_capacity(draft.node_count()), Vec::new(), Vec::new());
    let enter = |node: u32, waiting| Frame { node, edges: draft.edges_of(node as usize), lowest: DONE, waiting };
    let (mut ranks, mut next_rank) = (vec![UNSEEN; draft.node_count()], 1);
    ranks[goal as usize] = 0;
    let mut path = vec![enter(goal, 0)];
    while let Some(frame) = path.last_mut() {
        if let Some(tail) = next_unseen(draft, frame, &ranks) {
            (ranks[tail as usize], next_rank) = (next_rank, next_rank + 1);
            path.push(enter(tail, waiting.len()));
            continue;
        }
        let (node, lowest, start) = (frame.node, frame.lowest, frame.waiting);
        path.pop();
        waiting.push(node);
        let rank = &mut ranks[node as usize];
        if lowest < *rank {
            // The parent reads this when it looks at the edge again.
            *rank = lowest;
            continue;
        }
        if lowest == *rank {
            cycles.push(order.len()..order.len() + waiting.len() - start);
        }
        for member in waiting.drain(start..) {
            ranks[member as usize] = DONE;
            order.push(member);
        }
    }
    (order, cycles)
}

#[inline]
fn next_unseen(draft: &Graph, frame: &mut Frame, ranks: &[u32]) -> Option<u32> {
    while !frame.edges.is_empty() {
        for &tail in draft.tails(frame.edges.start) {
            match ranks[tail as usize] {
                UNSEEN => return Some(tail),
                rank => frame.lowest = frame.lowest.min(rank),
            }
        }
        frame.edges.start += 1;
    }
    None
}
