//! The search itself: rank the candidates of a step, admit the best, and let the machine find those of later steps.

use super::cache::ScoreCache;
use super::keep::{Keeper, OnFall};
use super::queue::{Bucket, Candidate, Queue};
use super::schedule::Schedule;
use super::store::{NONE, Scores, Store};
use super::{Settings, Statistics};
use crate::input::{LARGEST_SCORE, Source};
use crate::join::code::Join;
use crate::join::machine::{Driver, Machine};
use crate::join::state::State;
use crate::join::{Outcome, too_many_items};
use crate::{Error, Input, PredicateId};

/// The memory of one search, which the next one reuses.
#[derive(Debug, Default)]
pub(super) struct Memory {
    pub store: Store,
    queue: Queue,
    cache: ScoreCache,
    /// By predicate: nodes outside the beam that are not yet active.
    inactive: Vec<Vec<u32>>,
    /// Each step with its best node.
    pub leaders: Vec<(u32, u32)>,
    pub goal: Option<u32>,
    pub fell_off: Option<u32>,
    pub statistics: Statistics,
}

impl Memory {
    pub fn clear(&mut self, predicates: usize) {
        self.store.clear();
        self.queue.clear();
        self.cache.clear();
        self.inactive.iter_mut().for_each(Vec::clear);
        self.inactive.resize_with(predicates, Vec::new);
        self.leaders.clear();
        (self.goal, self.fell_off, self.statistics) = Default::default();
    }
}

pub(super) struct Stepper<'a> {
    pub schedule: &'a Schedule,
    pub settings: &'a Settings,
    pub memory: &'a mut Memory,
    pub keeper: Option<Keeper<'a>>,
    /// The step that was admitted last.
    pub step: Option<u32>,
}

impl Stepper<'_> {
    pub fn search(mut self, machine: &mut Machine<'_>) -> Outcome {
        machine.start(&mut self)?;
        self.activate_unranked(machine)?;
        while let Some(mut bucket) = self.memory.queue.pop() {
            let first = self.memory.store.nodes.len() as u32;
            bucket.sort();
            let admitted = self.admit_best(&bucket, &mut machine.state);
            self.memory.queue.recycle(bucket);
            admitted?;
            let stops = |keeper: &Keeper<'_>| keeper.on_fall == Some(OnFall::Stop);
            if self.memory.fell_off.is_some() && self.keeper.as_ref().is_some_and(stops) {
                break;
            }
            (first..self.memory.store.nodes.len() as u32).try_for_each(|node| self.activate(node, machine))?;
            self.activate_unranked(machine)?;
            self.settings.budget.check_interrupt()?;
        }
        let missing = self.keeper.as_mut().and_then(|keeper| keeper.missing(u32::MAX));
        self.memory.fell_off = self.memory.fell_off.or(missing);
        self.memory.statistics.items = self.memory.store.nodes.len() as u64;
        machine.check_limits(&self)
    }

    /// Fills the beam of one step from its sorted candidates.
    fn admit_best(&mut self, bucket: &Bucket, state: &mut State<'_>) -> Outcome {
        self.step = Some(bucket.step);
        self.memory.store.start_step();
        let first = self.memory.store.nodes.len();
        let mut candidates = bucket.candidates();
        let is_replay = self.keeper.as_ref().is_some_and(|keeper| keeper.on_fall.is_none());
        while is_replay || self.memory.store.nodes.len() - first < self.settings.width {
            let Some(candidate) = candidates.next() else { break };
            self.offer(bucket, candidate, is_replay, state)?;
        }
        if self.memory.store.nodes.len() > first {
            self.memory.leaders.push((bucket.step, first as u32));
        }
        while let Some(step) = self.keeper.as_mut().and_then(|keeper| keeper.missing(bucket.step)) {
            self.memory.fell_off.get_or_insert(step);
            let Some(candidate) = candidates.next() else { break };
            self.offer(bucket, candidate, true, state)?;
        }
        Ok(())
    }

    /// Puts a candidate's registers back, and admits it if it has a head.
    #[inline]
    fn offer(&mut self, bucket: &Bucket, candidate: Candidate, only_if_kept: bool, state: &mut State<'_>) -> Outcome {
        let join = &self.schedule.plan.joins[candidate.join as usize];
        let frame = &bucket.frames[candidate.frame as usize..][..join.early_registers];
        state.registers.0[..frame.len()].copy_from_slice(frame);
        if state.finish(join)? {
            let kept = self.claim(join, state);
            if kept || !only_if_kept {
                self.admit(join, candidate.scores, kept, state)?;
            }
        }
        Ok(())
    }

    /// Whether the hyperedge in the registers belongs to the derivation that is being kept.
    #[inline]
    fn claim(&mut self, join: &Join, state: &State<'_>) -> bool {
        let Some(keeper) = &mut self.keeper else { return false };
        let (store, frame) = (&self.memory.store, &state.registers.0);
        // Without merging, an item belongs to the one side condition that predicted it.
        let own_anchor = join.anchor(frame).filter(|_| !self.settings.merging);
        join.tails(frame).chain(own_anchor).all(|node| store.node(node).kept)
            && keeper.claim(state.input, store, join, frame)
    }

    /// Stores the hyperedge in the registers. Returns its head if that is new.
    #[inline]
    fn admit(&mut self, join: &Join, scores: Scores, kept: bool, state: &State<'_>) -> Outcome<Option<u32>> {
        let (store, frame) = (&mut self.memory.store, &state.registers.0[..join.registers]);
        let item = join.head.fact(frame);
        let merging = self.settings.merging || item.predicate == PredicateId::GOAL;
        let within_step = self.schedule.within_step[item.predicate.index()];
        let Some(node) = merging.then(|| store.find_or_reserve(item, within_step)).flatten() else {
            if store.nodes.len() >= state.budget.limits.items {
                return Err(too_many_items(Self::NAME.to_owned(), state.budget));
            }
            return Ok(Some(store.add_node(join, frame, scores, kept)));
        };
        let new = !store.has_edge(&self.schedule.plan, node, join, frame);
        if !store.node(node).active {
            store.merge(node, join.id, frame, scores, new);
        } else if new {
            let name = state.input.rules.describe(item);
            let advice = "give it a step and name it in the `beam` statement";
            return Err(decline(state.input, &format!("{name} is derived again after it was used; {advice}")));
        }
        store.nodes[node as usize].kept |= kept;
        self.memory.statistics.merges += 1;
        Ok(None)
    }

    fn activate_unranked(&mut self, machine: &mut Machine<'_>) -> Outcome {
        for predicate in &self.schedule.unranked {
            let mut nodes = std::mem::take(&mut self.memory.inactive[predicate.index()]);
            nodes.drain(..).try_for_each(|node| self.activate(node, machine))?;
            self.memory.inactive[predicate.index()] = nodes;
        }
        Ok(())
    }

    /// Finds every hyperedge whose last missing tail the node was.
    #[inline]
    fn activate(&mut self, node: u32, machine: &mut Machine<'_>) -> Outcome {
        self.memory.store.nodes[node as usize].active = true;
        let item = self.memory.store.item(node);
        machine.index(node, item);
        machine.fire(item.predicate, self)
    }

    /// The sum of the parts' scores, which it leaves in their registers. It stops at one that is forbidden.
    #[inline]
    fn weigh(&mut self, join: &Join, state: &mut State<'_>) -> Outcome<f64> {
        let mut weight = 0.0;
        for part in &join.parts {
            let fact = part.block.gather(&mut state.registers);
            let score = match state.input.source(fact.predicate) {
                Source::Callback(scorer) if self.settings.caching => self.memory.cache.score(fact, *scorer),
                Source::Callback(scorer) => scorer.score(fact.arguments),
                _ => state.score(part),
            };
            if score.is_nan() || score > LARGEST_SCORE {
                let fact = part.block.fact(&state.registers.0);
                return Err(Box::new(state.input.bad_score(fact.predicate, fact.arguments, score)));
            }
            part.set_weight(&mut state.registers, score);
            weight += score;
            if weight == f64::NEG_INFINITY {
                break;
            }
        }
        Ok(weight)
    }
}

impl Driver for Stepper<'_> {
    const NAME: &'static str = "the beam search";

    /// Queues the hyperedge for its step, or admits it at once if its head is outside the beam.
    fn found(&mut self, join: &Join, state: &mut State<'_>) -> Outcome {
        let weight = self.weigh(join, state)?;
        let (store, frame) = (&self.memory.store, &state.registers.0);
        let anchor = join.anchor(frame);
        let has_other_origin = |anchor| has_other_origin(store, join, frame, anchor);
        if weight == f64::NEG_INFINITY || (!self.settings.merging && anchor.is_some_and(has_other_origin)) {
            return Ok(());
        }
        let add_inside = |sum: f64, tail| sum + store.node(tail).scores.inside;
        let start = anchor.map_or(0.0, |anchor| store.node(anchor).scores.prefix);
        let scores = Scores {
            inside: join.tails(frame).fold(weight, add_inside),
            prefix: join.tails_after_anchor(frame).fold(start + weight, add_inside),
        };
        if let Some(register) = join.step {
            let step = state.registers[register];
            if self.step >= Some(step) {
                let label = state.input.program().rules[join.rule.index()].label();
                let cause = format!("in {label}, the head's step must come after the steps of its body");
                return Err(decline(state.input, &cause));
            }
            self.memory.statistics.candidates += 1;
            self.memory.queue.push(step, join.id, &frame[..join.early_registers], scores);
        } else if state.finish(join)? {
            let kept = self.claim(join, state);
            if let Some(node) = self.admit(join, scores, kept, state)? {
                self.memory.inactive[join.head.predicate.index()].push(node);
                if join.head.predicate == PredicateId::GOAL {
                    self.memory.goal = Some(node);
                }
            }
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.memory.store.bytes() + self.memory.queue.bytes() + self.memory.cache.bytes()
    }
}

#[cold]
fn decline(input: &Input<'_>, cause: &str) -> Box<Error> {
    Box::new(super::declined(input.rules, cause))
}

/// Whether a tail was predicted by a rival of the anchor. Without merging, each item has one stack below it.
fn has_other_origin(store: &Store, join: &Join, frame: &[u32], anchor: u32) -> bool {
    let mut origins = join.tails_after_anchor(frame).map(|tail| store.node(tail).origin);
    let is_rival = |origin| origin != anchor && store.node(origin).predicate == store.node(anchor).predicate;
    !join.predicted && origins.any(|origin| origin != NONE && is_rival(origin))
}
