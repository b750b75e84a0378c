//! Sums for rule files whose positions all come from input relations, as when the input is a tree or a pruned forest.
//!
//! In each clause one relation, the *list*, fixes every position, so that each of its tuples is a bundle of hyperedges.
//! A second relation over sets alone, the *table*, may say which symbols the bundle joins. Items are dense over their
//! set, and no hyperedge is stored. The cost follows the lists, whatever the range of the positions.

mod graph;
mod passes;
mod plan;
mod table;

use crate::limits::Budget;
use crate::{ArrayMut, Error, Fact, Input, PredicateId, Rules};
use graph::Graph;
use passes::Cells;
use plan::Plan;
use pulp::Arch;
use std::sync::Arc;

fn plan(rules: &Rules) -> Arc<Option<Plan>> {
    rules.cached(|| Plan::new(rules.program()))
}

/// Whether every clause has a list.
pub(crate) fn accepts(rules: &Rules) -> bool {
    rules.predicates().iter().any(|predicate| predicate.kind == crate::PredicateKind::Relation) && plan(rules).is_some()
}

/// The inside weights of one input.
pub(crate) struct Sums {
    graph: Graph,
    cells: Cells,
    arch: Arch,
}

impl Sums {
    /// `None` if the rule file has another shape, or if the input has a cycle or weights too far apart for reals.
    pub fn new(input: &Input<'_>, budget: &Budget, arch: Arch) -> Result<Option<Self>, Error> {
        let plan = plan(input.rules);
        let Some(plan) = &*plan else { return Ok(None) };
        let Some(graph) = Graph::new(plan, input, budget)? else { return Ok(None) };
        Ok(Cells::inside(&graph, budget, arch)?.map(|cells| Self { graph, cells, arch }))
    }

    pub fn log_z(&self) -> f64 {
        self.cells.log(&self.graph, graph::GOAL, 0)
    }

    /// Returns log Z.
    pub fn marginals_into(&self, targets: &mut [(PredicateId, ArrayMut<'_>)]) -> f64 {
        if self.log_z() > f64::NEG_INFINITY {
            self.cells.outside(&self.graph, targets, self.arch);
        }
        self.log_z()
    }

    /// Each way to derive the goal from one item: that item, and the way's log weight.
    pub fn goal_terms(&self, visit: &mut dyn FnMut(Fact<'_>, f64)) {
        let graph = &self.graph;
        for bundle in graph.bundles_of(graph::GOAL) {
            let [(tail @ 2.., first), (graph::ONE, _)] = bundle.tails else { continue };
            let (table, runs) = graph.runs(bundle);
            for run in runs {
                let symbol = first + run.tails[0];
                let weight = bundle.score + table.weights(run)[0].ln() + self.cells.log(graph, tail, symbol);
                if weight > f64::NEG_INFINITY {
                    let (predicate, arguments) = graph.item(tail, symbol);
                    visit(Fact { predicate, arguments: &arguments }, weight);
                }
            }
        }
    }
}
