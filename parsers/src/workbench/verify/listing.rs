//! The derivations of one input, gathered by the parts that they use.

use super::trials::MadeUp;
use crate::Result;
use crate::workbench::interface::{Given, Interface, Part};
use crate::workbench::noise::{hash, lowering, mix};
use hashbrown::HashMap;
use semichart::forest::{Forest, Node};
use semichart::{Derivation, DomainKind, Engine, Error, Executor, Fact, Step};
use std::sync::atomic::{AtomicBool, Ordering};

/// How many derivations stand for those of an input that cannot be listed.
const SAMPLED: usize = 100;

/// How many derivations are searched for the ones to show.
const SEARCHED: usize = 400;

/// The products that listing may take, for each entry that it has room for.
const WORK_FOR_AN_ENTRY: usize = 60;

/// About what a bag takes, with its place in a table.
const BYTES_FOR_A_BAG: usize = 256;

/// The places where a derivation uses parts that name no position, in order, as a composition of random affine maps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Trace(u64, u64);

impl Trace {
    const EMPTY: Self = Self(1, 0);

    fn then(self, next: Self) -> Self {
        Self(self.0.wrapping_mul(next.0), self.1.wrapping_mul(next.0).wrapping_add(next.1))
    }
}

/// What a derivation is known by.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Bag {
    /// Sorted places in [`Listing::parts`].
    pub parts: Vec<u32>,
    pub trace: Trace,
}

impl Bag {
    fn join(&self, next: &Self) -> Self {
        let mut parts = [&self.parts[..], &next.parts].concat();
        parts.sort_unstable();
        Self { parts, trace: self.trace.then(next.trace) }
    }
}

pub(super) struct Entry {
    pub bag: Bag,
    /// The derivations that have it; in a sample, those that were seen.
    pub times: u64,
}

pub(super) struct Listing<'a> {
    pub file: &'a Interface,
    pub forest: Forest,
    /// The forest's parts, sorted, so that nothing depends on the order in which an executor found them.
    pub parts: Vec<Part<'a>>,
    /// The smallest first.
    pub entries: Vec<Entry>,
    /// Whether `entries` hold all the derivations.
    pub is_whole: bool,
    /// For each part of the forest, its place in `parts`.
    pub places: Vec<u32>,
    /// For each of `parts`, whether it leaves a trace.
    is_traced: Vec<bool>,
    most_bags: usize,
    interrupt: &'a AtomicBool,
}

impl<'a> Listing<'a> {
    /// With no entries yet. The agenda builds the forest, since it runs any file as it is written.
    pub fn new(made_up: &MadeUp<'a>, engine: &mut Engine, interrupt: &'a AtomicBool) -> Result<Self> {
        engine.set_executor(Executor::Agenda);
        let (file, forest) = (made_up.file, engine.forest(&made_up.input())?);
        let found: Vec<_> = forest.parts().map(|fact| file.part(fact)).collect();
        let mut parts = found.clone();
        parts.sort_unstable();
        let places = found.iter().map(|part| parts.partition_point(|other| other < part) as u32).collect();
        let (is_traced, most_bags) = (vec![false; parts.len()], engine.limits().memory / BYTES_FOR_A_BAG);
        Ok(Self { file, forest, parts, entries: Vec::new(), is_whole: false, places, is_traced, most_bags, interrupt })
    }

    /// For each of `parts`, what `ask` says of its score or relation.
    pub fn by_part<T: Clone>(&self, ask: impl Fn(&Given) -> T) -> Vec<T> {
        let runs = self.parts.chunk_by(|a, b| a.name == b.name);
        runs.filter_map(|run| Some(vec![ask(self.file.named(run[0].name)?); run.len()])).flatten().collect()
    }

    /// `None` if they are infinite, or more than a number holds.
    pub fn derivations(&self) -> Result<Option<u64>> {
        Ok(self.forest.count(self.forest.scores())?.to_u64())
    }

    /// What must be taken from made-up scores for its cycles to converge. It is an error if nothing is enough.
    pub fn lowering(&self) -> Result<f64> {
        if self.forest.is_cyclic() { lowering(|score| Ok(self.forest.log_z(&self.scores(|_| score)))) } else { Ok(0.0) }
    }

    pub fn has_at_most(&self, derivations: usize) -> Result<bool> {
        Ok(self.derivations()?.is_some_and(|count| count <= derivations as u64))
    }

    /// Lists all if `room` entries hold them, and else a sample. It tries only if `may_fit`.
    pub fn fill(&mut self, room: usize, may_fit: bool, is_traced: impl Fn(&Given) -> bool) -> Result<()> {
        self.is_traced = self.by_part(|given| !given.is_placed() && is_traced(given));
        let whole = (may_fit && !self.forest.is_cyclic()).then(|| self.gather(room)).flatten();
        self.is_whole = whole.is_some();
        self.entries = whole.map_or_else(|| self.sample(), Ok)?;
        self.entries.sort_unstable_by(|a, b| (a.bag.parts.len(), &a.bag).cmp(&(b.bag.parts.len(), &b.bag)));
        Ok(())
    }

    pub fn parts_of(&self, bag: &Bag) -> Vec<&Part<'a>> {
        bag.parts.iter().map(|&place| &self.parts[place as usize]).collect()
    }

    /// One value for each part of the forest, in its order.
    fn scores(&self, score: impl Fn(u32) -> f64) -> Vec<f64> {
        self.places.iter().map(|&place| score(place)).collect()
    }

    /// Whether two derivations were seen to have the same parts.
    pub fn has_repeats(&self) -> bool {
        self.entries.iter().any(|entry| entry.times > 1) || self.has_traces()
    }

    /// Whether two derivations differ in their traces alone.
    pub fn has_traces(&self) -> bool {
        self.entries.windows(2).any(|two| two[0].bag.parts == two[1].bag.parts)
    }

    /// Derivations that have this bag, to show. There may be none, if they are hard to find.
    pub fn proofs(&self, bag: &Bag) -> Vec<Derivation> {
        let mask = self.scores(|place| if bag.parts.contains(&place) { -1.0 } else { f64::NEG_INFINITY });
        let mut found = self.forest.k_best(&mask, SEARCHED).unwrap_or_default();
        found.retain(|derivation| self.bag_of(derivation) == *bag);
        found
    }

    /// The bag of one step's own parts. `items` are its head and its tails, whose positions say where it is.
    fn own_bag<'f>(&self, items: impl Iterator<Item = Fact<'f>>, places: impl Iterator<Item = u32>) -> Bag {
        let mut bag = Bag { parts: places.collect(), trace: Trace::EMPTY };
        let mut traced = bag.parts.iter().filter(|&&place| self.is_traced[place as usize]).peekable();
        if traced.peek().is_some() {
            let parameters = |item: Fact<'f>| self.file.rules.predicates()[item.predicate.index()].parameters();
            let arguments = items.flat_map(|item| parameters(item).iter().zip(item.arguments));
            let positions = arguments.filter(|pair| pair.0.domain().kind() == DomainKind::Position);
            let positions: Vec<_> = positions.map(|pair| *pair.1).collect();
            let keys = traced.map(|&place| hash(place.into(), "", &positions));
            bag.trace = keys.fold(Trace::EMPTY, |trace, key| trace.then(Trace(key | 1, mix(key))));
        }
        bag.parts.sort_unstable();
        bag
    }

    pub fn bag_of(&self, derivation: &Derivation) -> Bag {
        let place = |fact| {
            let part = self.file.part(fact);
            self.parts.partition_point(|other| *other < part) as u32
        };
        let (mut bag, mut waiting) = (Bag { parts: Vec::new(), trace: Trace::EMPTY }, vec![derivation.root()]);
        while let Some(step) = waiting.pop() {
            let own = self.own_bag([step].into_iter().chain(step.children()).map(Step::item), step.parts().map(place));
            bag.parts.extend(own.parts);
            bag.trace = bag.trace.then(own.trace);
            waiting.extend(step.children().rev());
        }
        bag.parts.sort_unstable();
        bag
    }

    /// The inside pass, where a value is a set of bags. An ambiguous file costs little more than another.
    fn gather(&self, room: usize) -> Option<Vec<Entry>> {
        let (mut values, mut work) = (Vec::<Vec<Entry>>::new(), room.saturating_mul(WORK_FOR_AN_ENTRY));
        let mut bags_left = self.most_bags;
        for node in self.forest.nodes() {
            let mut sum = HashMap::<Bag, u64>::new();
            for edge in node.edges() {
                let items = [node].into_iter().chain(edge.tails().iter().map(|&tail| self.forest.node(tail as usize)));
                let own =
                    self.own_bag(items.map(Node::item), edge.parts().iter().map(|&part| self.places[part as usize]));
                let mut product = vec![Entry { bag: own, times: 1 }];
                for tail in edge.tails().iter().map(|&tail| &values[tail as usize]) {
                    let bags = product.len() * tail.len();
                    let fits = sum.len() + bags <= bags_left && sum.len().max(bags) <= room;
                    work = work.checked_sub(bags).filter(|_| fits && !self.interrupt.load(Ordering::Relaxed))?;
                    let joined = |a: &Entry, b: &Entry| Entry {
                        bag: a.bag.join(&b.bag),
                        times: a.times.saturating_mul(b.times),
                    };
                    product = product.iter().flat_map(|a| tail.iter().map(move |b| joined(a, b))).collect();
                }
                for Entry { bag, times } in product {
                    let total = sum.entry(bag).or_default();
                    *total = total.saturating_add(times);
                }
            }
            bags_left = bags_left.checked_sub(sum.len()).filter(|_| sum.len() <= room)?;
            values.push(sum.into_iter().map(|(bag, times)| Entry { bag, times }).collect());
        }
        Some(values.pop().unwrap_or_default())
    }

    /// The smallest derivations if there is a cycle, and else some at random.
    fn sample(&self) -> Result<Vec<Entry>> {
        let is_cyclic = self.forest.is_cyclic();
        let derivations = match is_cyclic {
            true => self.forest.k_best(&self.scores(|_| -1.0), SAMPLED),
            false => self.forest.samples(self.forest.scores(), SAMPLED, 0),
        };
        let mut seen = HashMap::<Bag, u64>::new();
        for derivation in
            derivations.or_else(|error| matches!(error, Error::Diverges { .. }).then(Vec::new).ok_or(error))?
        {
            // Chance may bring one derivation twice.
            let times = seen.entry(self.bag_of(&derivation)).or_default();
            *times = if is_cyclic { *times + 1 } else { 1 };
        }
        Ok(seen.into_iter().map(|(bag, times)| Entry { bag, times }).collect())
    }
}
