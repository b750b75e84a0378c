//! The parts of each hyperedge, each scored once.

use super::form::evaluate;
use super::items::{hash_fact, is_same_fact};
use super::join::Firing;
use crate::forest::ForestBuilder;
use crate::input::Source;
use crate::{Fact, Input};
use hashbrown::HashTable;

const ABSENT: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Parts {
    /// The builder holds the parts themselves.
    numbers: HashTable<u32>,
    arguments: Vec<u32>,
    of_edge: Vec<u32>,
}

impl Parts {
    pub fn bytes(&self) -> usize {
        self.numbers.allocation_size()
    }

    /// The firing's parts in the order written, or `None` at the first that is forbidden.
    #[inline]
    pub fn of(&mut self, firing: &Firing<'_>, input: &Input<'_>, builder: &mut ForestBuilder) -> Option<&[u32]> {
        self.of_edge.clear();
        self.of_edge.resize(firing.clause.parts.len(), ABSENT);
        for part in &firing.clause.parts {
            let source = input.source(part.pattern.predicate);
            if matches!(source, Source::Absent) {
                continue;
            }
            evaluate(&part.pattern.arguments, firing.slots, &mut self.arguments);
            let fact = Fact { predicate: part.pattern.predicate, arguments: &self.arguments };
            let hash = hash_fact(fact);
            let known = self.numbers.find(hash, |&number| is_same_fact(builder.part(number), fact)).copied();
            let number = known.unwrap_or_else(|| {
                let score = match source {
                    Source::Relation(relation) => relation.tuple(firing.matched[part.operand] as usize).1,
                    _ => input.score(fact.predicate, fact.arguments),
                };
                let number = builder.add_part(fact, score);
                *self.numbers.insert_unique(hash, number, |&number| hash_fact(builder.part(number))).get()
            });
            if builder.score(number) == f64::NEG_INFINITY {
                return None;
            }
            self.of_edge[part.place] = number;
        }
        self.of_edge.retain(|&number| number != ABSENT);
        Some(&self.of_edge)
    }
}
