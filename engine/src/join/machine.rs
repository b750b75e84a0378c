//! Runs the joins, and streams their solutions to a driver.

use super::Outcome;
use super::code::{Form, Instruction, Join, Lookup, Register};
use super::index::Index;
use super::plan::Plan;
use super::state::State;
use crate::forest::check_growth;
use crate::input::Source;
use crate::limits::Budget;
use crate::{Error, Fact, Input, PredicateId};
use std::sync::Arc;

/// A loop may run long and derive nothing, so the machine looks at the budget itself, once in this many turns.
const CHECK_EVERY: u32 = 256;

/// Rows this short are copied in one move, with whatever follows them.
const SHORT_ROW: usize = 8;

/// Decides what becomes of solutions, and in which order items are activated.
pub(super) trait Driver {
    /// What messages call it.
    const NAME: &str;

    /// Takes the solution in the registers, for which the join's early code has run.
    fn found(&mut self, join: &Join, state: &mut State<'_>) -> Outcome;

    /// The memory that it holds.
    fn bytes(&self) -> usize;
}

pub(super) struct Machine<'a> {
    tables: Tables<'a>,
    pub state: State<'a>,
}

/// What a join reads. Each list is by view, and is empty where the view is of the other sort of predicate.
struct Tables<'a> {
    plan: &'a Plan,
    items: &'a mut [Index],
    relations: Vec<Option<Arc<Index>>>,
}

impl<'a> Machine<'a> {
    /// `indexes` is scratch memory. The input has been validated.
    pub fn new(plan: &'a Plan, input: &'a Input<'a>, budget: &'a Budget, indexes: &'a mut Vec<Index>) -> Outcome<Self> {
        super::terms::check_relations(input)?;
        indexes.iter_mut().for_each(Index::clear);
        indexes.resize_with(plan.views.len(), Index::default);
        let relations = plan.views.iter().map(|view| match input.source(view.predicate) {
            Source::Relation(relation) => Some(Index::of_relation(relation, view, input.rules)),
            _ => None,
        });
        let tables = Tables { plan, items: indexes, relations: relations.collect() };
        Ok(Self { tables, state: State::new(input, budget) })
    }

    /// Finds the solutions of the clauses that have no item in their bodies.
    pub fn start(&mut self, driver: &mut impl Driver) -> Outcome {
        self.tables.run_all(&self.tables.plan.axioms, &mut self.state, driver)
    }

    /// Lets joins find an item, and makes it the one that `fire` starts from.
    #[inline]
    pub fn index(&mut self, number: u32, item: Fact<'_>) {
        let (plan, input) = (self.tables.plan, self.state.input);
        let row = &mut self.state.registers.0[input.sizes.len()..][..=item.arguments.len()];
        row[0] = number;
        row[1..].copy_from_slice(item.arguments);
        for &view in &plan.uses[item.predicate.index()].views {
            self.tables.items[view].insert(&plan.views[view], row, input.rules);
        }
    }

    /// Finds each solution that uses the item indexed last, and otherwise only items indexed before it.
    #[inline]
    pub fn fire(&mut self, predicate: PredicateId, driver: &mut impl Driver) -> Outcome {
        self.tables.run_all(&self.tables.plan.uses[predicate.index()].joins, &mut self.state, driver)
    }

    pub fn check_limits<D: Driver>(&self, driver: &D) -> Outcome {
        self.tables.check_limits(&self.state, driver)
    }

    /// The error as the caller should see it.
    #[cold]
    pub fn explain(&self, error: Error) -> Error {
        self.state.terms.blame(error, self.state.input.rules)
    }
}

impl Tables<'_> {
    #[inline]
    fn run_all<D: Driver>(&self, joins: &[usize], state: &mut State<'_>, driver: &mut D) -> Outcome {
        let mut joins = joins.iter().map(|&join| &self.plan.joins[join]);
        joins.try_for_each(|join| self.run(join, &join.early, state, driver))
    }

    /// Runs the rest of a join. It recurses once for each loop in the rule, whatever the input's size.
    #[inline(always)]
    fn run<D: Driver>(&self, join: &Join, code: &[Instruction], state: &mut State<'_>, driver: &mut D) -> Outcome {
        state.turns = state.turns.wrapping_add(1);
        if state.turns.is_multiple_of(CHECK_EVERY) {
            self.check_limits(state, driver)?;
        }
        for (at, instruction) in code.iter().enumerate() {
            match instruction {
                Instruction::Simple(simple) if state.execute(join, simple)? => {}
                Instruction::Simple(_) => return Ok(()),
                Instruction::Lookup(lookup) => return self.look_up(lookup, join, &code[at + 1..], state, driver),
                Instruction::Values { into, bias, bounds } => {
                    return self.enumerate((*into, *bias, bounds), join, &code[at + 1..], state, driver);
                }
            }
        }
        driver.found(join, state)
    }

    #[inline(never)]
    fn look_up<D: Driver>(
        &self,
        lookup: &Lookup,
        join: &Join,
        rest: &[Instruction],
        state: &mut State<'_>,
        driver: &mut D,
    ) -> Outcome {
        let view = &self.plan.views[lookup.view];
        let index = self.relations[lookup.view].as_deref().unwrap_or(&self.items[lookup.view]);
        let (count, cells) = index.rows(view, lookup.key.iter().map(|&register| state.registers[register]));
        let skipped = lookup.skip.map(|register| state.registers[register]);
        for turn in 0..count {
            let row = &cells[view.width * if lookup.newest_first { count - 1 - turn } else { turn }..];
            if Some(row[0]) == skipped {
                continue;
            }
            let target = &mut state.registers.0[lookup.into.into()..];
            match row.first_chunk::<SHORT_ROW>() {
                Some(short) if view.width <= SHORT_ROW => target[..SHORT_ROW].copy_from_slice(short),
                _ => target[..view.width].copy_from_slice(&row[..view.width]),
            }
            self.run(join, rest, state, driver)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn enumerate<D: Driver>(
        &self,
        (into, bias, bounds): (Register, i64, &[(i64, Form)]),
        join: &Join,
        rest: &[Instruction],
        state: &mut State<'_>,
        driver: &mut D,
    ) -> Outcome {
        let (mut least, mut greatest) = (-bias, i64::from(u32::MAX) - bias);
        for (factor, form) in bounds {
            let value = form.value(&state.registers);
            let room = if factor.abs() == 1 { value } else { value.div_euclid(factor.abs()) };
            if *factor > 0 { least = least.max(-room) } else { greatest = greatest.min(room) }
        }
        for value in least..greatest + 1 {
            state.registers[into] = (value + bias) as u32;
            self.run(join, rest, state, driver)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn check_limits<D: Driver>(&self, state: &State<'_>, driver: &D) -> Outcome {
        let indexes: usize = self.items.iter().map(Index::bytes).sum();
        Ok(check_growth(state.budget, D::NAME, indexes + state.bytes() + driver.bytes())?)
    }
}
