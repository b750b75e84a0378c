//! What a rule file's `beam` statement implies: when each item is derived, and which joins it starts.

use crate::join::compile::Drive;
use crate::join::plan::{Plan, items};
use crate::program::{Atom, Clause, Linear, PredicateId, Program, feasible};
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;

#[derive(Debug)]
pub(super) struct Schedule {
    pub plan: Plan,
    /// By predicate: whether equal items can arise within one step only, so that a small table finds them.
    pub within_step: Vec<bool>,
    /// The items outside the beam that some rule uses, each after those that it is derived from.
    pub unranked: Vec<PredicateId>,
}

impl Schedule {
    /// The schedule, or why a beam search cannot run the rule file.
    pub fn new(program: &Program) -> Result<Self, String> {
        if program.predicates.iter().all(|predicate| predicate.beam_step.is_none()) {
            return Err("it has no `beam` statement, such as `beam top by step.`".to_owned());
        }
        let mut unranked = order_unranked(program)?;
        let timing = Timing::new(program, &unranked);
        let plan = Plan::new(program, Drive::BySteps { timed: &timing.timed }, |clause, atom| {
            !items(program, clause).any(|(_, other)| timing.comes_first(clause, atom, other))
        });
        let bodies = program.clauses.iter().flat_map(|clause| &clause.body);
        unranked.retain(|&id| bodies.clone().any(|operand| operand.atom.predicate == id));
        Ok(Self { plan, within_step: timing.steps.iter().map(Option::is_some).collect(), unranked })
    }
}

fn order_unranked(program: &Program) -> Result<Vec<PredicateId>, String> {
    let is_unranked = |id: PredicateId| program.is_item(id) && program.predicate(id).beam_step.is_none();
    let mut graph = DiGraphMap::<PredicateId, ()>::new();
    for clause in program.clauses.iter().filter(|clause| is_unranked(clause.head.predicate)) {
        graph.add_node(clause.head.predicate);
        for (_, atom) in items(program, clause).filter(|(_, atom)| is_unranked(atom.predicate)) {
            graph.add_edge(atom.predicate, clause.head.predicate, ());
        }
    }
    toposort(&graph, None).map_err(|cycle| {
        let name = &program.predicate(cycle.node_id()).name;
        format!("`{name}` is derived from itself outside the beam; give it a step and name it in the `beam` statement")
    })
}

/// When items are derived, by predicate.
struct Timing {
    /// Whether they descend from the beam. The rest are derived before its first step.
    timed: Vec<bool>,
    /// The argument that holds the step in which an item is derived, if one does.
    steps: Vec<Option<usize>>,
}

impl Timing {
    fn new(program: &Program, unranked: &[PredicateId]) -> Self {
        let steps: Vec<_> = program.predicates.iter().map(|predicate| predicate.beam_step).collect();
        let mut timing = Self { timed: steps.iter().map(Option::is_some).collect(), steps };
        for &id in unranked {
            let clauses = program.clauses.iter().filter(|clause| clause.head.predicate == id);
            let mut body = clauses.clone().flat_map(|clause| items(program, clause));
            timing.timed[id.index()] = body.any(|(_, atom)| timing.timed[atom.predicate.index()]);
            let copies_step = |clause: &Clause, argument: usize| {
                let mut timed = items(program, clause).filter(|(_, atom)| timing.timed[atom.predicate.index()]);
                timed.clone().next().is_some()
                    && timed.all(|(_, atom)| timing.step(atom) == Some(&clause.head.arguments[argument]))
            };
            let mut arguments = 0..program.predicate(id).parameters.len();
            timing.steps[id.index()] = arguments.find(|&at| clauses.clone().all(|clause| copies_step(clause, at)));
        }
        timing
    }

    fn step<'a>(&self, atom: &'a Atom) -> Option<&'a Linear> {
        self.steps[atom.predicate.index()].map(|argument| &atom.arguments[argument])
    }

    /// Whether `first` is always derived before `second`, and so never completes the clause.
    fn comes_first(&self, clause: &Clause, first: &Atom, second: &Atom) -> bool {
        match (self.step(first), self.step(second)) {
            (Some(first), Some(second)) => !feasible(&[&clause.guards[..], &[first - second]].concat()),
            (_, Some(_)) => !self.timed[first.predicate.index()],
            _ => false,
        }
    }
}
