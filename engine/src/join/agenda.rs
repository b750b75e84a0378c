//! The machine, driven until nothing is left to derive.
//!
//! It finds every derivable item and every hyperedge by semi-naive evaluation: an item leaves the agenda once, and is
//! joined with those that left before it. Weights play no part but to forbid, so the order does not matter and cycles
//! need no care here. All values are then computed on the [`Forest`], trimmed to what the goal uses.

use super::code::Join;
use super::compile::Drive;
use super::index::Numbers;
use super::machine::{Driver, Machine};
use super::plan::Plan;
use super::state::{Seen, State};
use super::terms::shortened;
use super::{Outcome, too_many_items};
use crate::forest::{Forest, ForestBuilder};
use crate::input::Source;
use crate::limits::Budget;
use crate::program::Program;
use crate::{Error, Fact, Input, PredicateId};

/// In place of a part whose score the input leaves out.
const ABSENT: u32 = u32::MAX;

/// The input has been validated.
pub(crate) fn forest(input: &Input<'_>, budget: &Budget) -> Result<Forest, Error> {
    let (builder, goal) = discover(input, budget, &mut |_| {})?;
    builder.finish(goal)
}

/// Visits every derivable item, whether the goal uses it or not. The input has been validated.
pub(crate) fn derivable(input: &Input<'_>, budget: &Budget, visit: &mut dyn FnMut(Fact<'_>)) -> Result<(), Error> {
    discover(input, budget, visit).map(drop)
}

/// All hyperedges, and the goal's number if it is derived.
fn discover(
    input: &Input<'_>,
    budget: &Budget,
    visit: &mut dyn FnMut(Fact<'_>),
) -> Result<(ForestBuilder, Option<u32>), Error> {
    let (planned, mut indexes) = (input.rules.cached(|| Planned::new(input.program())), Vec::new());
    let mut machine = Machine::new(&planned.plan, input, budget, &mut indexes).map_err(|error| *error)?;
    let (items, parts, hyperedges, tails, edge_parts) = Default::default();
    let builder = ForestBuilder::new(input.rules, budget);
    let mut agenda = Agenda { part_orders: &planned.part_orders, builder, items, parts, hyperedges, tails, edge_parts };
    agenda.exhaust(&mut machine, visit).map_err(|error| machine.explain(*error))?;
    let goal = agenda.find(Fact { predicate: PredicateId::GOAL, arguments: &[] });
    Ok((agenda.builder, goal))
}

struct Planned {
    plan: Plan,
    /// By join, the places of its parts. Those with fewest arguments come first, as the likeliest to prune the others.
    part_orders: Vec<Vec<usize>>,
}

impl Planned {
    fn new(program: &Program) -> Self {
        let plan = Plan::new(program, Drive::Exhaustively, |_, _| true);
        let order = |join: &Join| {
            let mut places = Vec::from_iter(0..join.parts.len());
            places.sort_by_key(|&place| join.parts[place].block.arity);
            places
        };
        Self { part_orders: plan.joins.iter().map(order).collect(), plan }
    }
}

/// All that has been derived. Items are numbered as they are found, so the agenda is the numbers not yet activated.
struct Agenda<'a> {
    part_orders: &'a [Vec<usize>],
    builder: ForestBuilder,
    items: Numbers,
    parts: Numbers,
    /// Those of the rules whose side conditions can find one many times.
    hyperedges: Seen,
    /// Of the hyperedge at hand.
    tails: Vec<u32>,
    edge_parts: Vec<u32>,
}

impl Agenda<'_> {
    fn exhaust(&mut self, machine: &mut Machine<'_>, visit: &mut dyn FnMut(Fact<'_>)) -> Outcome {
        machine.start(self)?;
        let mut next = 0;
        while next < self.builder.item_count() {
            let item = self.builder.item(next);
            visit(item);
            machine.index(next, item);
            machine.fire(item.predicate, self)?;
            next += 1;
        }
        Ok(())
    }

    #[inline]
    fn find(&self, item: Fact<'_>) -> Option<u32> {
        self.items.find(item, |number| self.builder.item(number))
    }

    /// Leaves the numbers of the parts in `edge_parts`, and scores each once. False at the first that is forbidden.
    #[inline]
    fn number_parts(&mut self, join: &Join, state: &mut State<'_>) -> bool {
        self.edge_parts.clear();
        self.edge_parts.resize(join.parts.len(), ABSENT);
        for &place in &self.part_orders[join.id as usize] {
            let part = &join.parts[place];
            part.block.gather(&mut state.registers);
            if matches!(state.input.source(part.block.predicate), Source::Absent) {
                continue;
            }
            let fact = part.block.fact(&state.registers.0);
            let number = self.parts.find(fact, |number| self.builder.part(number)).unwrap_or_else(|| {
                let number = self.builder.add_part(fact, state.score(part));
                self.parts.insert(fact, number);
                number
            });
            if self.builder.score(number) == f64::NEG_INFINITY {
                return false;
            }
            self.edge_parts[place] = number;
        }
        self.edge_parts.retain(|&number| number != ABSENT);
        true
    }

    fn add_item(&mut self, item: Fact<'_>, state: &State<'_>) -> Outcome<u32> {
        if self.builder.item_count() as usize >= state.budget.limits.items {
            let latest = shortened(state.input.rules.describe(item));
            let what = format!("{}, which was still deriving items such as {latest},", Self::NAME);
            return Err(too_many_items(what, state.budget));
        }
        let number = self.builder.add_item(item);
        self.items.insert(item, number);
        Ok(number)
    }
}

impl Driver for Agenda<'_> {
    const NAME: &'static str = "the agenda";

    fn found(&mut self, join: &Join, state: &mut State<'_>) -> Outcome {
        if !state.finish(join)? || !self.number_parts(join, state) {
            return Ok(());
        }
        let frame = &state.registers.0;
        let item = join.head.fact(frame);
        let head = self.find(item).map_or_else(|| self.add_item(item, state), Ok)?;
        let identity = || [head].into_iter().chain(join.identity(frame));
        if join.identity.is_none() || self.hyperedges.is_first_time(join.rule.0, identity()) {
            self.tails.clear();
            self.tails.extend(join.tails(frame));
            self.builder.add_edge(head, join.rule, &self.tails, &self.edge_parts);
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.builder.bytes() + self.items.bytes() + self.parts.bytes() + self.hyperedges.bytes()
    }
}
