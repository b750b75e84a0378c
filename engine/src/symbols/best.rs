//! The best way to each item of a chart of best scores. There are no back-pointers: one maximum is redone at each step.

use super::algebra::{Algebra, Max};
use super::filled::{Edge, Filled};
use crate::limits::Budget;
use crate::program::PredicateId;
use crate::ways::{NodeKey, Way, Ways};
use crate::{Derivation, Error};

/// About what a step of a derivation takes, with its place in the queue.
const STEP_BYTES: f64 = 128.0;

impl Filled<'_> {
    pub fn backtrace(&self, budget: &Budget) -> Result<Option<Derivation>, Error> {
        let Some(goal) = self.goal() else { return Ok(None) };
        let mut derivation = Derivation::with_capacity(self.goal_weight(), 64);
        let (mut queue, mut next) = (vec![goal], 0);
        while let Some(&node) = queue.get(next) {
            let edge = self.best_edge(node).expect("a derivable item has an edge");
            let (body, rule) = (self.body(edge), self.layout.problem.clause(edge.step).rule);
            derivation.push_step(rule, body.tails.len(), |arguments| self.item(node, arguments));
            body.parts.iter().for_each(|part| derivation.push_part(|arguments| self.part(part.key, arguments)));
            queue.extend(body.tails);
            // Empty items can make a derivation exponentially larger than its chart.
            let bytes = STEP_BYTES * queue.len() as f64;
            if bytes > budget.limits.memory as f64 {
                return Err(Error::memory("the best derivation", bytes, true, budget.limits.memory));
            }
            next += 1;
        }
        Ok(Some(derivation))
    }

    fn best_edge(&self, node: NodeKey) -> Option<Edge<'_>> {
        let (row, mut best_score, mut best) = (self.cell(node).0.row, f64::NEG_INFINITY, None);
        self.edges(node, |edge, factors| {
            let score = factors + edge.step.join.log_weights[edge.entry as usize];
            let settles_sooner = |best| self.last_to_settle(edge, row) < self.last_to_settle(best, row);
            if Max::exceeds(score, best_score) || (!Max::exceeds(best_score, score) && best.is_none_or(settles_sooner))
            {
                (best_score, best) = (score, Some(edge));
            }
        });
        best
    }

    /// The round, and the row within it, in which the last of the edge's items on a cycle with `head` got its score.
    fn last_to_settle(&self, edge: Edge<'_>, head: u32) -> Option<(u16, u32)> {
        let component = |row: u32| self.layout.schedule.rows[row as usize].component;
        let factors = (0..edge.places.len()).map(|factor| edge.factor(factor));
        let settled = factors.filter(|(place, _)| component(place.row) == component(head)).map(|(place, symbol)| {
            let round = self.cells.index(place, symbol).and_then(|cell| self.cells.rounds.get(cell));
            (round.copied().unwrap_or(0), place.row)
        });
        settled.max()
    }
}

/// Visits each item's best way before its others.
pub(super) struct BestFirst<'a>(pub Filled<'a>);

impl Ways for BestFirst<'_> {
    fn goal(&self) -> Option<NodeKey> {
        self.0.goal()
    }

    fn inside(&self, node: NodeKey) -> f64 {
        self.0.inside(node)
    }

    fn ways(&self, node: NodeKey, visit: &mut dyn FnMut(Way<'_>)) {
        let Some(best) = self.0.best_edge(node) else { return };
        self.0.visit(best, visit);
        self.0.edges(node, |edge, _| {
            if !edge.is(&best) {
                self.0.visit(edge, visit);
            }
        });
    }

    fn item(&self, node: NodeKey, arguments: &mut Vec<u32>) -> PredicateId {
        self.0.item(node, arguments)
    }

    fn part(&self, key: u64, arguments: &mut Vec<u32>) -> PredicateId {
        self.0.part(key, arguments)
    }
}
