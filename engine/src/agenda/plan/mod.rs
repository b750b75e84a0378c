//! For each item in each clause, the join that its arrival sets off, and the indexes that those joins need.

mod planner;

use super::form::{Form, Pattern};
use crate::program::{Clause, Level, Program};
use crate::{PredicateId, RuleId};
use planner::Planner;

pub(super) struct Plan {
    pub clauses: Vec<ClausePlan>,
    /// The joins of clauses that have no item in their bodies.
    pub axioms: Vec<Join>,
    /// By predicate.
    pub uses: Vec<Uses>,
    pub keys: Vec<Key>,
    /// The most that any join needs.
    pub slots: usize,
    pub operands: usize,
}

/// What makes a hyperedge of a clause's solution.
pub(super) struct ClausePlan {
    pub rule: RuleId,
    pub head: Pattern,
    /// The operands that are items and not side conditions.
    pub tails: Vec<usize>,
    /// Those with fewest arguments first, as they are the likeliest to prune the others.
    pub parts: Vec<PartPlan>,
}

pub(super) struct PartPlan {
    pub pattern: Pattern,
    pub operand: usize,
    /// Its place among the parts, in the order written.
    pub place: usize,
}

/// What is done with each item of one predicate.
#[derive(Default)]
pub(super) struct Uses {
    /// The indexes that it goes into.
    pub keys: Vec<usize>,
    pub triggers: Vec<Trigger>,
}

/// Names an index.
#[derive(PartialEq)]
pub(super) struct Key {
    pub predicate: PredicateId,
    pub positions: Vec<usize>,
}

pub(super) struct Trigger {
    pub operand: usize,
    pub binding: Binding,
    pub join: Join,
}

pub(super) struct Join {
    pub clause: usize,
    pub steps: Vec<Step>,
}

pub(super) enum Step {
    /// For each item or tuple that matches.
    Lookup(Lookup),
    /// For each value of a variable.
    Each(Level),
    /// Goes on if none is negative.
    Guards(Vec<Form>),
    /// Goes on unless an array forbids the part.
    Allowed(Pattern),
    /// Goes on if the function has a value, and the value fits.
    Call { function: Pattern, result: Binding },
    /// Goes on the first time that the forms have these values, so that side conditions make one hyperedge.
    Once { tag: u32, forms: Vec<Form> },
}

pub(super) struct Lookup {
    pub operand: usize,
    pub arity: usize,
    pub key: usize,
    /// The arguments at the key's positions.
    pub values: Vec<Form>,
    pub binding: Binding,
    /// A solution that uses the new item twice is found from its first use alone.
    pub skips_trigger: bool,
}

/// Sets slots from a fact's arguments, and then checks the guards that this settles.
pub(super) struct Binding {
    pub binds: Vec<Bind>,
    pub guards: Vec<Form>,
}

/// `arguments[position] = sign · slot + rest`, solved for the slot.
pub(super) struct Bind {
    pub position: usize,
    pub slot: usize,
    pub sign: i64,
    pub rest: Form,
}

impl Plan {
    pub fn new(program: &Program) -> Self {
        let mut plan = Self {
            clauses: program.clauses.iter().map(|clause| ClausePlan::new(program, clause)).collect(),
            axioms: Vec::new(),
            uses: program.predicates.iter().map(|_| Uses::default()).collect(),
            keys: Vec::new(),
            slots: program.sizes.len() + 1,
            operands: program.clauses.iter().map(|clause| clause.body.len()).max().unwrap_or(0),
        };
        let mut tags = program.rules.len() as u32..;
        for (index, clause) in program.clauses.iter().enumerate() {
            let items = clause.body.iter().enumerate().filter(|(_, operand)| program.is_item(operand.atom.predicate));
            if items.clone().next().is_none() {
                let join = Planner::new(&mut plan, program, index).finish();
                plan.axioms.push(join);
            }
            for ((operand, item), tag) in items.zip(&mut tags) {
                let trigger = Planner::new(&mut plan, program, index).triggered_by(operand, tag);
                plan.uses[item.atom.predicate.index()].triggers.push(trigger);
            }
        }
        plan
    }

    fn key(&mut self, key: Key) -> usize {
        self.keys.iter().position(|known| *known == key).unwrap_or_else(|| {
            self.uses[key.predicate.index()].keys.push(self.keys.len());
            self.keys.push(key);
            self.keys.len() - 1
        })
    }
}

impl ClausePlan {
    fn new(program: &Program, clause: &Clause) -> Self {
        let weighted = (0..clause.body.len()).filter(|&operand| !clause.body[operand].given);
        let (tails, parts): (Vec<_>, Vec<_>) =
            weighted.partition(|&operand| program.is_item(clause.body[operand].atom.predicate));
        let part = |(place, operand): (usize, usize)| PartPlan {
            pattern: Pattern::new(&clause.body[operand].atom),
            operand,
            place,
        };
        let mut parts: Vec<_> = parts.into_iter().enumerate().map(part).collect();
        parts.sort_by_key(|part| part.pattern.arguments.len());
        Self { rule: clause.rule, head: Pattern::new(&clause.head), tails, parts }
    }
}
