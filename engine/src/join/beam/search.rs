//! Reads answers out of a finished search.

use super::Statistics;
use super::schedule::Schedule;
use super::steps::Memory;
use super::store::NONE;
use crate::forest::{Forest, ForestBuilder, check_growth};
use crate::input::{Input, Source};
use crate::join::code::{Join, Part};
use crate::limits::Budget;
use crate::{Derivation, Error, Fact, Rules};
use hashbrown::HashMap;
use smallvec::SmallVec;
use std::sync::Arc;

/// A finished search. It borrows the memory of its [`Beam`](super::Beam).
pub struct Search<'a> {
    memory: &'a Memory,
    budget: &'a Budget,
    schedule: Arc<Schedule>,
    rules: Rules,
    /// By predicate: whether the input left it out, so that it makes no parts.
    absent: SmallVec<[bool; 24]>,
}

impl<'a> Search<'a> {
    pub(super) fn new(memory: &'a Memory, budget: &'a Budget, schedule: Arc<Schedule>, input: &Input<'_>) -> Self {
        let absent = input.sources.iter().map(|source| matches!(source, Source::Absent)).collect();
        Self { memory, budget, schedule, rules: input.rules.clone(), absent }
    }

    /// The best derivation that the search found; `None` if the beam died or the search was stopped.
    pub fn best(&self) -> Option<Derivation> {
        let (store, goal) = (&self.memory.store, self.memory.goal?);
        let mut derivation = Derivation::with_capacity(store.node(goal).scores.inside, 2 * self.memory.leaders.len());
        let (mut nodes, mut done) = (vec![goal], 0);
        let append = |fact: Fact<'_>, arguments: &mut Vec<u32>| {
            arguments.extend_from_slice(fact.arguments);
            fact.predicate
        };
        while let Some(&node) = nodes.get(done) {
            let (join, frame) = store.edge(&self.schedule.plan, store.node(node).best_inside);
            derivation.push_step(join.rule, join.tails.len(), |arguments| append(store.item(node), arguments));
            for (_, fact) in self.parts(join, frame) {
                derivation.push_part(|arguments| append(fact, arguments));
            }
            nodes.extend(join.tails(frame));
            done += 1;
        }
        Some(derivation)
    }

    /// The packed forest of every derivation that stayed in the beam. It is empty if none did.
    pub fn forest(&self) -> Result<Forest, Error> {
        let store = &self.memory.store;
        let mut builder = ForestBuilder::new(&self.rules, self.budget);
        let mut numbers = vec![NONE; store.nodes.len()];
        let mut part_numbers = HashMap::with_capacity(4 * self.memory.leaders.len());
        let mut unvisited = Vec::from_iter(self.memory.goal);
        let goal = self.memory.goal.map(|goal| {
            numbers[goal as usize] = builder.add_item(store.item(goal));
            numbers[goal as usize]
        });
        let (mut tails, mut parts) = (Vec::new(), Vec::new());
        while let Some(node) = unvisited.pop() {
            check_growth(self.budget, "the forest of the beam", builder.bytes())?;
            for (join, frame) in store.edges(node).map(|edge| store.edge(&self.schedule.plan, edge)) {
                tails.clear();
                for tail in join.tails(frame) {
                    if numbers[tail as usize] == NONE {
                        numbers[tail as usize] = builder.add_item(store.item(tail));
                        unvisited.push(tail);
                    }
                    tails.push(numbers[tail as usize]);
                }
                parts.clear();
                parts.extend(self.parts(join, frame).map(|(part, fact)| {
                    *part_numbers.entry(fact).or_insert_with(|| builder.add_part(fact, part.weight(frame)))
                }));
                builder.add_edge(numbers[node as usize], join.rule, &tails, &parts);
            }
        }
        builder.finish(goal)
    }

    /// The first step at which the derivation given to [`Beam::follow`](super::Beam::follow) was not in the beam.
    pub fn fell_off(&self) -> Option<u32> {
        self.memory.fell_off
    }

    /// The best partial derivation of each step that has one, in the order of the steps.
    pub fn prefixes(&self) -> impl DoubleEndedIterator<Item = Prefix<'_>> + ExactSizeIterator {
        self.memory.leaders.iter().map(|&(step, node)| Prefix { search: self, step, node })
    }

    /// How much work the search did.
    pub fn statistics(&self) -> Statistics {
        self.memory.statistics
    }

    fn parts<'s>(&'s self, join: &'s Join, frame: &'s [u32]) -> impl Iterator<Item = (&'s Part, Fact<'s>)> {
        let present = join.parts.iter().filter(|part| !self.absent[part.block.predicate.index()]);
        present.map(|part| (part, part.block.fact(frame)))
    }
}

/// The best item of one step, with all that led to it from the start, through side conditions too.
#[derive(Clone, Copy)]
pub struct Prefix<'a> {
    search: &'a Search<'a>,
    step: u32,
    node: u32,
}

impl<'a> Prefix<'a> {
    /// Its step.
    pub fn step(self) -> u32 {
        self.step
    }

    /// The item that it ends in.
    pub fn item(self) -> Fact<'a> {
        self.search.memory.store.item(self.node)
    }

    /// The prefix score: the sum of the scores of its parts.
    pub fn score(self) -> f64 {
        self.search.memory.store.node(self.node).scores.prefix
    }

    /// Every part, as often as it is used.
    pub fn parts(self) -> Vec<Fact<'a>> {
        let (search, store) = (self.search, &self.search.memory.store);
        let (mut parts, mut completed, mut anchor) = (Vec::new(), Vec::new(), Some(self.node));
        while let Some(node) = anchor {
            let (join, frame) = store.edge(&search.schedule.plan, store.node(node).best_prefix);
            parts.extend(search.parts(join, frame).map(|(_, fact)| fact));
            completed.extend(join.tails_after_anchor(frame));
            anchor = join.anchor(frame);
        }
        while let Some(node) = completed.pop() {
            let (join, frame) = store.edge(&search.schedule.plan, store.node(node).best_inside);
            parts.extend(search.parts(join, frame).map(|(_, fact)| fact));
            completed.extend(join.tails(frame));
        }
        parts
    }
}
