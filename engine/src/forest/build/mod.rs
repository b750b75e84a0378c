//! From hyperedges in any order to a trimmed and ordered forest.

mod extract;
mod order;
mod support;

pub(crate) use extract::Extractor;
pub(super) use support::{Groups, usable_edges};

use super::graph::Graph;
use super::{FactTable, Forest};
use crate::limits::Budget;
use crate::{Error, Fact, RuleId, Rules};

/// Collects items, parts and hyperedges. It merges nothing: callers add each part once.
pub(crate) struct ForestBuilder {
    rules: Rules,
    budget: Budget,
    items: FactTable,
    parts: FactTable,
    scores: Vec<f64>,
    /// In the order added, with no nodes.
    edges: Graph,
    /// By edge.
    heads: Vec<u32>,
}

impl ForestBuilder {
    pub fn new(rules: &Rules, budget: &Budget) -> Self {
        let (items, parts, edges) = Default::default();
        Self {
            rules: rules.clone(),
            budget: budget.clone(),
            items,
            parts,
            scores: Vec::new(),
            edges,
            heads: Vec::new(),
        }
    }

    /// Starts with a forest's parts, under the same numbers.
    pub(super) fn with_parts_of(forest: &Forest, scores: &[f64]) -> Self {
        Self { parts: forest.parts.clone(), scores: scores.to_vec(), ..Self::new(&forest.rules, &forest.budget) }
    }

    #[inline]
    pub fn add_item(&mut self, item: Fact<'_>) -> u32 {
        self.items.push(item)
    }

    #[inline]
    pub fn item(&self, item: u32) -> Fact<'_> {
        self.items.get(item as usize)
    }

    #[inline]
    pub fn item_count(&self) -> u32 {
        self.items.len() as u32
    }

    /// The score may be NaN, which is an error only if the goal can use the part.
    #[inline]
    pub fn add_part(&mut self, part: Fact<'_>, score: f64) -> u32 {
        self.scores.push(score);
        self.parts.push(part)
    }

    #[inline]
    pub fn part(&self, part: u32) -> Fact<'_> {
        self.parts.get(part as usize)
    }

    #[inline]
    pub fn score(&self, part: u32) -> f64 {
        self.scores[part as usize]
    }

    #[inline]
    pub fn add_edge(&mut self, head: u32, rule: RuleId, tails: &[u32], parts: &[u32]) {
        self.heads.push(head);
        self.edges.push_edge(rule, tails.iter().copied(), parts.iter().copied());
    }

    /// Gives the latest edge a score of its own.
    #[inline]
    pub(super) fn set_non_local(&mut self, score: f64) {
        self.edges.set_non_local(score);
    }

    /// Adds a node for the item that all of `nodes` stand for, with a copy of each of their edges.
    pub(super) fn add_union(&mut self, nodes: &[u32]) -> u32 {
        let mut is_member = vec![false; self.items.len()];
        nodes.iter().for_each(|&node| is_member[node as usize] = true);
        let item = self.items.select(&nodes[..1]);
        let union = self.add_item(item.get(0));
        for edge in 0..self.heads.len() {
            if is_member[self.heads[edge] as usize] {
                let (tails, parts) = (self.edges.tails(edge).to_vec(), self.edges.parts(edge).to_vec());
                self.add_edge(union, self.edges.rule(edge), &tails, &parts);
                self.set_non_local(self.edges.non_local(edge));
            }
        }
        union
    }

    /// The most memory that it will take to finish: growing vectors double, and the edges are copied.
    pub fn bytes(&self) -> usize {
        3 * (self.edges.bytes()
            + 4 * self.heads.len()
            + self.items.bytes()
            + self.parts.bytes()
            + 8 * self.scores.len())
    }

    /// Keeps what the goal's derivations use.
    pub fn finish(self, goal: Option<u32>) -> Result<Forest, Error> {
        Ok(self.finish_with_nodes(goal)?.0)
    }

    /// The forest, and for each of its nodes the number that `add_item` gave.
    pub(super) fn finish_with_nodes(self, goal: Option<u32>) -> Result<(Forest, Vec<u32>), Error> {
        check_rules_fit(&self.rules)?;
        let Self { rules, budget, items, parts, scores, edges, heads } = self;
        let derivable = support::derivable_edges(&edges, &heads, items.len(), |_| true);
        budget.check_interrupt()?;
        let draft = group_by_head(&edges, &heads, &derivable, items.len(), &budget)?;
        drop((edges, heads));
        let goal = goal.filter(|&goal| !draft.edges_of(goal as usize).is_empty());
        let ordered = order::from_goal(&draft, goal, parts.len(), &budget)?;
        let forest = Forest {
            rules,
            budget,
            graph: ordered.graph,
            items: items.select(&ordered.nodes),
            parts: parts.select(&ordered.parts),
            scores: ordered.parts.iter().map(|&part| scores[part as usize]).collect(),
        };
        forest.check_scores(&forest.scores)?;
        Ok((forest, ordered.nodes))
    }
}

/// Stops a hypergraph that has outgrown the memory limit, or its 32-bit numbers.
pub(crate) fn check_growth(budget: &Budget, what: &str, bytes: usize) -> Result<(), Error> {
    let allowed = budget.limits.memory.min((u32::MAX as usize).saturating_mul(4));
    if bytes > allowed {
        return Err(Error::memory(what, allowed as f64, true, allowed));
    }
    budget.check_interrupt()
}

fn check_rules_fit(rules: &Rules) -> Result<(), Error> {
    let written = &rules.program().rules;
    if written.len() > Graph::MOST_RULES || written.iter().any(|rule| rule.body.len() > Graph::MOST_OPERANDS) {
        return Err(Error::Declined(format!(
            "a forest can hold {} rules of {} operands each, and {} has more",
            Graph::MOST_RULES,
            Graph::MOST_OPERANDS,
            rules.name()
        )));
    }
    Ok(())
}

/// A stable counting sort of the kept edges.
fn group_by_head(edges: &Graph, heads: &[u32], kept: &[bool], nodes: usize, budget: &Budget) -> Result<Graph, Error> {
    let kept_edges = || (0..heads.len()).filter(|&edge| kept[edge]).map(|edge| (heads[edge], edge as u32));
    let by_head = Groups::new(nodes, kept_edges);
    let mut grouped = Graph::with_room_for(edges);
    for node in 0..nodes {
        budget.check_interrupt()?;
        for &edge in by_head.of(node) {
            let edge = edge as usize;
            grouped.push_edge(edges.rule(edge), edges.tails(edge).iter().copied(), edges.parts(edge).iter().copied());
            grouped.set_non_local(edges.non_local(edge));
        }
        grouped.end_node();
    }
    Ok(grouped)
}
