//! Runs the planned joins, and streams their matches to a closure.

use super::WHAT;
use super::form::{Form, Pattern, evaluate};
use super::index::Index;
use super::plan::{Binding, ClausePlan, Join, Lookup, Plan, Step};
use crate::forest::check_growth;
use crate::input::Source;
use crate::limits::Budget;
use crate::{Error, Fact, Input};
use hashbrown::HashSet;
use smallvec::SmallVec;
use std::sync::Arc;

/// One solution of a clause, whose callback scores may yet forbid it.
pub(super) struct Firing<'a> {
    pub clause: &'a ClausePlan,
    /// The arguments of the item that it derives.
    pub head: &'a [u32],
    /// By operand, the number of the item or tuple that matched it.
    pub matched: &'a [u32],
    pub slots: &'a [i64],
}

pub(super) struct Joiner<'a> {
    tables: Tables<'a>,
    state: State,
}

/// What a join reads.
struct Tables<'a> {
    plan: &'a Plan,
    input: &'a Input<'a>,
    budget: &'a Budget,
    /// Each list is by `Plan::keys`, and empty where the key is for the other sort of predicate.
    items: Vec<Index>,
    relations: Vec<Option<Arc<Index>>>,
}

/// What a join writes.
struct State {
    slots: Vec<i64>,
    matched: Vec<u32>,
    /// The item being activated.
    trigger: u32,
    buffer: Vec<u32>,
    passed: HashSet<SmallVec<[u32; 6]>>,
    ticks: u32,
}

impl<'a> Joiner<'a> {
    pub fn new(plan: &'a Plan, input: &'a Input<'a>, budget: &'a Budget) -> Self {
        let relations = plan.keys.iter().map(|key| {
            let Source::Relation(relation) = input.source(key.predicate) else { return None };
            let name: Vec<u64> = key.positions.iter().map(|&position| position as u64).collect();
            Some(relation.index(&name, || Index::of_relation(relation, &key.positions)))
        });
        let items = plan.keys.iter().map(|_| Index::default()).collect();
        let mut slots = input.sizes.to_vec();
        slots.resize(plan.slots, 0);
        let matched = vec![0; plan.operands];
        Self {
            tables: Tables { plan, input, budget, items, relations: relations.collect() },
            state: State { slots, matched, trigger: 0, buffer: Vec::new(), passed: HashSet::new(), ticks: 0 },
        }
    }

    pub fn bytes(&self) -> usize {
        self.tables.items.iter().map(Index::bytes).sum::<usize>() + self.state.passed.allocation_size()
    }

    /// Fires the clauses that have no item in their bodies.
    pub fn axioms(&mut self, sink: &mut impl FnMut(&Firing<'_>) -> Result<(), Error>) -> Result<(), Error> {
        let Self { tables, state } = self;
        tables.plan.axioms.iter().try_for_each(|join| tables.run(join, &join.steps, state, sink))
    }

    /// Indexes an item, and fires each solution of a clause that uses it and items activated before it.
    pub fn activate(
        &mut self,
        number: u32,
        item: Fact<'_>,
        sink: &mut impl FnMut(&Firing<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { tables, state } = self;
        let uses = &tables.plan.uses[item.predicate.index()];
        for &key in &uses.keys {
            tables.items[key].insert(&tables.plan.keys[key].positions, number, item.arguments);
        }
        state.trigger = number;
        for trigger in &uses.triggers {
            state.matched[trigger.operand] = number;
            if state.bind(&trigger.binding, item.arguments) {
                tables.run(&trigger.join, &trigger.join.steps, state, sink)?;
            }
        }
        Ok(())
    }
}

impl State {
    #[inline]
    fn bind(&mut self, binding: &Binding, arguments: &[u32]) -> bool {
        for bind in &binding.binds {
            self.slots[bind.slot] = (i64::from(arguments[bind.position]) - bind.rest.value(&self.slots)) * bind.sign;
        }
        self.holds(&binding.guards)
    }

    #[inline]
    fn holds(&self, guards: &[Form]) -> bool {
        guards.iter().all(|guard| guard.value(&self.slots) >= 0)
    }

    fn is_first_time(&mut self, tag: u32, forms: &[Form]) -> bool {
        evaluate(forms, &self.slots, &mut self.buffer);
        self.buffer.push(tag);
        !self.passed.contains(&self.buffer[..]) && self.passed.insert(SmallVec::from_slice(&self.buffer))
    }

    /// A loop may run long and derive nothing, so it looks at the budget by itself.
    #[inline]
    fn tick(&mut self, budget: &Budget) -> Result<(), Error> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(1 << 14) {
            check_growth(budget, WHAT, 3 * self.passed.allocation_size())
        } else {
            Ok(())
        }
    }
}

impl Tables<'_> {
    /// Recurses once for each loop of the join.
    fn run<S>(&self, join: &Join, steps: &[Step], state: &mut State, sink: &mut S) -> Result<(), Error>
    where
        S: FnMut(&Firing<'_>) -> Result<(), Error>,
    {
        for (at, step) in steps.iter().enumerate() {
            let goes_on = match step {
                Step::Lookup(lookup) => return self.look_up(lookup, join, &steps[at + 1..], state, sink),
                Step::Each(level) => {
                    let (first, last) = level.bounds(&state.slots);
                    return (first..=last).try_for_each(|value| {
                        state.tick(self.budget)?;
                        state.slots[level.slot] = value;
                        self.run(join, &steps[at + 1..], state, sink)
                    });
                }
                Step::Guards(guards) => state.holds(guards),
                Step::Allowed(score) => self.is_allowed(score, state),
                Step::Once { tag, forms } => state.is_first_time(*tag, forms),
                Step::Call { function, result } => {
                    self.call(function, state)?.is_some_and(|value| state.bind(result, &[value]))
                }
            };
            if !goes_on {
                return Ok(());
            }
        }
        let clause = &self.plan.clauses[join.clause];
        evaluate(&clause.head.arguments, &state.slots, &mut state.buffer);
        sink(&Firing { clause, head: &state.buffer, matched: &state.matched, slots: &state.slots })
    }

    #[inline]
    fn look_up<S>(
        &self,
        lookup: &Lookup,
        join: &Join,
        rest: &[Step],
        state: &mut State,
        sink: &mut S,
    ) -> Result<(), Error>
    where
        S: FnMut(&Firing<'_>) -> Result<(), Error>,
    {
        evaluate(&lookup.values, &state.slots, &mut state.buffer);
        let index = self.relations[lookup.key].as_deref().unwrap_or(&self.items[lookup.key]);
        let mut rows = index.rows(&state.buffer);
        while let Some((row, later)) = rows.split_at_checked(1 + lookup.arity) {
            rows = later;
            state.tick(self.budget)?;
            if !(lookup.skips_trigger && row[0] == state.trigger) && state.bind(&lookup.binding, &row[1..]) {
                state.matched[lookup.operand] = row[0];
                self.run(join, rest, state, sink)?;
            }
        }
        Ok(())
    }

    /// Only an array is looked at this early: a callback must not be asked about a part that no hyperedge has.
    #[inline]
    fn is_allowed(&self, score: &Pattern, state: &mut State) -> bool {
        let Source::Array(array) = self.input.source(score.predicate) else { return true };
        evaluate(&score.arguments, &state.slots, &mut state.buffer);
        state.buffer.iter().zip(&array.shape).all(|(&at, &length)| (at as usize) < length)
            && array.get(&state.buffer) != f64::NEG_INFINITY
    }

    fn call(&self, function: &Pattern, state: &mut State) -> Result<Option<u32>, Error> {
        let result = self.input.program().predicate(function.predicate).result.as_ref();
        let bounds = result.and_then(|domain| domain.bounds.as_ref());
        let range = bounds.map_or(0..=i64::MAX, |(least, most)| least.value(&state.slots)..=most.value(&state.slots));
        let Source::Function(callback) = self.input.source(function.predicate) else {
            return Ok(Some(*range.start() as u32));
        };
        evaluate(&function.arguments, &state.slots, &mut state.buffer);
        match callback.call(&state.buffer) {
            Some(value) if !range.contains(&value.into()) => {
                let call = self.input.rules.describe(Fact { predicate: function.predicate, arguments: &state.buffer });
                let domain = result.map_or("", |domain| &domain.name);
                Err(Error::Input(format!("{call} returned {value}, which is outside `{domain}`")))
            }
            value => Ok(value),
        }
    }
}
