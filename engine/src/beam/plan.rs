//! What a rule file's `beam` statement implies: when each item is derived, and which joins it starts.

use super::compile::{Context, compile};
use super::join::Join;
use crate::program::{Atom, Clause, Linear, PredicateId, Program, feasible};
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;

/// What the search does with the items of one predicate.
#[derive(Debug, Default)]
pub(super) struct Role {
    /// Whether equal items can arise within one step only, so that a small table finds them.
    pub within_step: bool,
    /// Whether some rule's body uses it.
    pub used: bool,
    /// The joins that a new item starts.
    pub joins: Vec<u32>,
    /// The indexes that it enters, each with its key's columns.
    pub indexes: Vec<(usize, Vec<usize>)>,
}

#[derive(Debug)]
pub(super) struct Plan {
    pub joins: Vec<Join>,
    /// The joins with no item in their body.
    pub axioms: Vec<u32>,
    /// By predicate.
    pub roles: Vec<Role>,
    /// The items outside the beam that some rule uses, each after those that it is derived from.
    pub followers: Vec<PredicateId>,
}

impl Plan {
    /// The plan, or why a beam search cannot run the rule file.
    pub fn new(program: &Program) -> Result<Self, String> {
        if program.predicates.iter().all(|predicate| predicate.beam_step.is_none()) {
            return Err("it has no `beam` statement, such as `beam top by step.`".to_owned());
        }
        let order = order_followers(program)?;
        let timing = Timing::new(program, &order);
        let within_step = timing.steps.iter().map(Option::is_some);
        let mut roles: Vec<_> = within_step.map(|within_step| Role { within_step, ..Role::default() }).collect();
        let (mut joins, mut axioms, mut indexes) = (Vec::new(), Vec::new(), Vec::new());
        let mut context = Context { program, timed: &timing.timed, indexes: &mut indexes };
        for clause in &program.clauses {
            let mut add = |trigger| {
                let label = program.rules[clause.rule.index()].label();
                joins.push(compile(&mut context, clause, trigger).map_err(|cause| format!("in {label}, {cause}"))?);
                Ok::<_, String>(joins.len() as u32 - 1)
            };
            if items(program, clause).next().is_none() {
                axioms.push(add(None)?);
            }
            for (operand, atom) in items(program, clause) {
                let role = &mut roles[atom.predicate.index()];
                role.used = true;
                if !items(program, clause).any(|(_, other)| timing.comes_first(clause, atom, other)) {
                    role.joins.push(add(Some(operand))?);
                }
            }
        }
        for (index, (predicate, columns)) in indexes.into_iter().enumerate() {
            roles[predicate.index()].indexes.push((index, columns));
        }
        let followers = order.into_iter().filter(|id| roles[id.index()].used).collect();
        Ok(Self { joins, axioms, roles, followers })
    }
}

/// The items in a clause's body, each with its place.
fn items<'a>(program: &'a Program, clause: &'a Clause) -> impl Iterator<Item = (usize, &'a Atom)> + Clone {
    clause.body.iter().map(|operand| &operand.atom).enumerate().filter(|(_, atom)| program.is_item(atom.predicate))
}

fn order_followers(program: &Program) -> Result<Vec<PredicateId>, String> {
    let follows = |id: PredicateId| program.is_item(id) && program.predicate(id).beam_step.is_none();
    let mut graph = DiGraphMap::<PredicateId, ()>::new();
    for clause in program.clauses.iter().filter(|clause| follows(clause.head.predicate)) {
        graph.add_node(clause.head.predicate);
        for (_, atom) in items(program, clause).filter(|(_, atom)| follows(atom.predicate)) {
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
    fn new(program: &Program, followers: &[PredicateId]) -> Self {
        let steps: Vec<_> = program.predicates.iter().map(|predicate| predicate.beam_step).collect();
        let mut timing = Self { timed: steps.iter().map(Option::is_some).collect(), steps };
        for &id in followers {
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
