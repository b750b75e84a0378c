//! The loops of one clause under one layout.

use super::directions::{self, Directions};
use super::sums::Sum;
use crate::program::{Atom, Linear, Loops, RuleId};
use std::ops::Range;

/// Its slots are the sizes, the head's row (its arguments at lane 0), the summed variables, and the lane.
pub(crate) struct Nest {
    pub rule: RuleId,
    pub head: Atom,
    /// In the order written.
    pub body: Vec<Atom>,
    /// By operand: whether it is the same cell in every lane.
    pub is_broadcast: Vec<bool>,
    pub row_slots: Range<usize>,
    /// The innermost summed variable, which a kernel steps through.
    pub step_slot: Option<usize>,
    pub lane_slot: usize,
    /// Whether a kernel derives many lanes at once. The lane is then the innermost loop, and otherwise the outermost.
    pub is_vector: bool,
    pub loops: Loops,
}

impl Nest {
    pub(super) fn new(sum: &Sum, directions: &Directions) -> Self {
        let chosen: Vec<_> = directions.iter().cloned().map(Some).collect();
        let found = directions::motion(sum, &chosen);
        let (is_vector, direction) = (found.is_some(), &directions[sum.head.index()]);
        let motion = found.unwrap_or_else(|| [&vec![0; sum.head_slots.start], &direction[..]].concat());
        let lane_slot = sum.summed_slots.end;
        let lane = Linear::slot(lane_slot);
        let in_lanes = |form: &Linear| form + &(&lane * form.along(&motion));
        let atom =
            |predicate, arguments: &[Linear]| Atom { predicate, arguments: arguments.iter().map(in_lanes).collect() };

        let mut guards: Vec<_> = sum.guards.iter().map(in_lanes).collect();
        if directions::is_still(direction) {
            guards.extend([lane.clone(), -&lane]);
        }
        let mut order: Vec<_> = sum.summed_slots.clone().collect();
        order.insert(if is_vector { order.len() } else { 0 }, lane_slot);
        Self {
            rule: sum.rule,
            head: atom(sum.head, &sum.head_slots.clone().map(Linear::slot).collect::<Vec<_>>()),
            body: sum.body.iter().map(|operand| atom(operand.predicate, &operand.arguments)).collect(),
            is_broadcast: sum
                .body
                .iter()
                .map(|operand| is_vector && directions::is_still(&directions::image(operand, &motion)))
                .collect(),
            row_slots: sum.head_slots.clone(),
            step_slot: sum.summed_slots.clone().last(),
            lane_slot,
            is_vector,
            loops: Loops::new(&guards, &order),
        }
    }

    /// Whether the operand changes from step to step. The others multiply the finished sum.
    pub fn is_summed(&self, operand: usize) -> bool {
        self.step_slot.is_some_and(|slot| self.body[operand].mentions(slot))
    }
}
