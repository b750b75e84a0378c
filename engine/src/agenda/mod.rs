//! The executor that runs any program, at a cost that follows the items that exist.
//!
//! It finds every derivable item and every hyperedge by semi-naive evaluation: an item leaves the agenda once, and is
//! joined with those that left before it. Weights play no part but to forbid, so the order does not matter and cycles
//! need no care here. All values are then computed on the [`Forest`], trimmed to what the goal uses.

mod form;
mod index;
mod items;
mod join;
mod parts;
mod plan;

use crate::forest::{Forest, ForestBuilder, check_growth};
use crate::limits::Budget;
use crate::{Error, Fact, Input, Limit, PredicateId};
use items::Items;
use join::{Firing, Joiner};
use parts::Parts;
use plan::Plan;
use typed_arena::Arena;

const WHAT: &str = "the agenda";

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
    let plan = input.rules.cached(|| Plan::new(input.program()));
    let arena = Arena::new();
    let mut joiner = Joiner::new(&plan, input, budget);
    let mut found = Found {
        input,
        budget,
        items: Items::new(&arena),
        parts: Parts::default(),
        builder: ForestBuilder::new(input.rules, budget),
        joiner_bytes: 0,
        firings: 0,
        tails: Vec::new(),
    };
    joiner.axioms(&mut |firing| found.record(firing))?;
    let mut next = 0;
    while let Some(item) = found.items.get(next) {
        visit(item);
        joiner.activate(next, item, &mut |firing| found.record(firing))?;
        found.joiner_bytes = joiner.bytes();
        next += 1;
    }
    let goal = found.items.find(Fact { predicate: PredicateId::GOAL, arguments: &[] });
    Ok((found.builder, goal))
}

/// All that has been derived. Items are numbered as they are found, so the agenda is the numbers not yet activated.
struct Found<'a> {
    input: &'a Input<'a>,
    budget: &'a Budget,
    items: Items<'a>,
    parts: Parts,
    builder: ForestBuilder,
    joiner_bytes: usize,
    firings: usize,
    tails: Vec<u32>,
}

impl Found<'_> {
    fn record(&mut self, firing: &Firing<'_>) -> Result<(), Error> {
        self.firings += 1;
        if self.firings.is_multiple_of(1024) {
            let bytes = self.builder.bytes() + self.items.bytes() + self.parts.bytes() + self.joiner_bytes;
            check_growth(self.budget, WHAT, bytes)?;
        }
        let Some(parts) = self.parts.of(firing, self.input, &mut self.builder) else { return Ok(()) };
        let item = Fact { predicate: firing.clause.head.predicate, arguments: firing.head };
        let (head, is_new) = self.items.intern(item);
        if is_new {
            if head as usize >= self.budget.limits.items {
                return Err(too_many_items(self.input, item, self.budget));
            }
            self.builder.add_item(item);
        }
        self.tails.clear();
        self.tails.extend(firing.clause.tails.iter().map(|&operand| firing.matched[operand]));
        self.builder.add_edge(head, firing.clause.rule, &self.tails, parts);
        Ok(())
    }
}

fn too_many_items(input: &Input<'_>, latest: Fact<'_>, budget: &Budget) -> Error {
    let allowed = budget.limits.items as u64;
    let what = format!("{WHAT}, which was still deriving items such as {},", input.rules.describe(latest));
    Error::Limit { limit: Limit::Items, what, needed: allowed, at_least: true, allowed, unit: "items" }
}
