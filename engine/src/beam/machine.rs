//! The search itself: run the joins, rank the candidates of a step, and admit the best.

use super::join::{Form, Instruction, Join, Part, Register, Registers, hash};
use super::keep::{Keeper, OnFall};
use super::lookup::{ScoreCache, TupleIndex, execute};
use super::plan::Plan;
use super::queue::{Bucket, Candidate, Queue};
use super::store::{NONE, Scores, Store};
use super::{Settings, Statistics};
use crate::forest::check_growth;
use crate::input::{Input, LARGEST_SCORE, Source};
use crate::program::PredicateId;
use crate::{Error, Fact, Limit};

/// Limits and the interrupt flag are checked once in this many turns of a join's loop, and at every step.
const CHECK_EVERY: u64 = 1 << 12;

/// Errors are boxed so that the inner loops return a word.
type Outcome<T = ()> = Result<T, Box<Error>>;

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
    fn clear(&mut self, predicates: usize) {
        self.store.clear();
        self.queue.clear();
        self.cache.clear();
        self.inactive.iter_mut().for_each(Vec::clear);
        self.inactive.resize_with(predicates, Vec::new);
        self.leaders.clear();
        (self.goal, self.fell_off, self.statistics) = Default::default();
    }
}

pub(super) struct Machine<'a> {
    plan: &'a Plan,
    input: &'a Input<'a>,
    settings: &'a Settings,
    memory: &'a mut Memory,
    keeper: Option<Keeper<'a>>,
    registers: Registers,
    /// The step that was admitted last.
    step: Option<u32>,
    turns: u64,
}

impl<'a> Machine<'a> {
    pub fn new(
        plan: &'a Plan,
        input: &'a Input<'a>,
        settings: &'a Settings,
        memory: &'a mut Memory,
        keeper: Option<Keeper<'a>>,
    ) -> Self {
        memory.clear(plan.roles.len());
        let registers = std::array::from_fn(|slot| input.sizes.get(slot).map_or(0, |&size| size as u32));
        Self { plan, input, settings, memory, keeper, registers, step: None, turns: 0 }
    }

    pub fn search(mut self) -> Outcome {
        for &join in &self.plan.axioms {
            self.run(join, &self.plan.joins[join as usize].early, 0.0)?;
        }
        self.activate_followers()?;
        while let Some(mut bucket) = self.memory.queue.pop() {
            let first = self.memory.store.nodes.len() as u32;
            bucket.sort();
            let admitted = self.admit_best(&bucket);
            self.memory.queue.recycle(bucket);
            admitted?;
            if self.memory.fell_off.is_some() && self.keeper.as_ref().is_some_and(|it| it.on_fall == Some(OnFall::Stop))
            {
                break;
            }
            (first..self.memory.store.nodes.len() as u32).try_for_each(|node| self.activate(node))?;
            self.activate_followers()?;
            self.check_limits()?;
        }
        let missing = self.keeper.as_mut().and_then(|keeper| keeper.missing(u32::MAX));
        self.memory.fell_off = self.memory.fell_off.or(missing);
        self.memory.statistics.items = self.memory.store.nodes.len() as u64;
        Ok(())
    }

    /// Fills the beam of one step from its sorted candidates.
    fn admit_best(&mut self, bucket: &Bucket) -> Outcome {
        self.step = Some(bucket.step);
        self.memory.store.start_step();
        let first = self.memory.store.nodes.len();
        let mut candidates = bucket.candidates();
        let is_replay = self.keeper.as_ref().is_some_and(|keeper| keeper.on_fall.is_none());
        while is_replay || self.memory.store.nodes.len() - first < self.settings.width {
            let Some(candidate) = candidates.next() else { break };
            if self.restore(bucket, candidate) {
                let kept = self.claim(candidate.join);
                if kept || !is_replay {
                    self.admit(candidate.join, candidate.scores, kept)?;
                }
            }
        }
        if self.memory.store.nodes.len() > first {
            self.memory.leaders.push((bucket.step, first as u32));
        }
        while let Some(step) = self.keeper.as_mut().and_then(|keeper| keeper.missing(bucket.step)) {
            self.memory.fell_off.get_or_insert(step);
            let rescued = candidates.find(|&candidate| self.restore(bucket, candidate) && self.claim(candidate.join));
            let Some(candidate) = rescued else { break };
            self.admit(candidate.join, candidate.scores, true)?;
        }
        Ok(())
    }

    /// Puts a candidate's registers back and computes its head. False if it has none.
    #[inline]
    fn restore(&mut self, bucket: &Bucket, candidate: Candidate) -> bool {
        let join = &self.plan.joins[candidate.join as usize];
        let frame = &bucket.frames[candidate.frame as usize..][..join.early_registers];
        self.registers[..frame.len()].copy_from_slice(frame);
        self.compute_head(join)
    }

    #[inline]
    fn compute_head(&mut self, join: &Join) -> bool {
        let defined = join.late.iter().all(|simple| execute(simple, &mut self.registers, self.input));
        join.head.gather(&mut self.registers);
        defined
    }

    /// Whether the hyperedge in the registers belongs to the derivation that is being kept.
    #[inline]
    fn claim(&mut self, join: u32) -> bool {
        let Some(keeper) = &mut self.keeper else { return false };
        let (join, store, frame) = (&self.plan.joins[join as usize], &self.memory.store, &self.registers);
        // Without merging, an item belongs to the one side condition that predicted it.
        let own_anchor = join.anchor(frame).filter(|_| !self.settings.merging);
        join.tails(frame).chain(own_anchor).all(|node| store.node(node).kept)
            && keeper.claim(self.input, store, join, frame)
    }

    /// Stores the hyperedge in the registers. Returns its head if that is new.
    #[inline]
    fn admit(&mut self, join_id: u32, scores: Scores, kept: bool) -> Outcome<Option<u32>> {
        let (join, store) = (&self.plan.joins[join_id as usize], &mut self.memory.store);
        let frame = &self.registers[..join.registers];
        let item = Fact { predicate: join.head.predicate, arguments: &frame[join.head.range()] };
        let merging = self.settings.merging || item.predicate == PredicateId::GOAL;
        let equal = merging.then(|| store.find_or_reserve(item, &self.plan.roles[item.predicate.index()])).flatten();
        let Some(node) = equal else {
            let node = store.add_node(self.plan, join_id, frame, scores);
            store.nodes[node as usize].kept = kept;
            return Ok(Some(node));
        };
        let new = !store.has_edge(self.plan, node, join, frame);
        if !store.node(node).active {
            store.merge(node, join_id, frame, scores, new);
        } else if new {
            let name = self.input.rules.describe(item);
            let advice = "give it a step and name it in the `beam` statement";
            return Err(self.decline(&format!("{name} is derived again after it was used; {advice}")));
        }
        store.nodes[node as usize].kept |= kept;
        self.memory.statistics.merges += 1;
        Ok(None)
    }

    fn activate_followers(&mut self) -> Outcome {
        for predicate in &self.plan.followers {
            let mut nodes = std::mem::take(&mut self.memory.inactive[predicate.index()]);
            nodes.drain(..).try_for_each(|node| self.activate(node))?;
            self.memory.inactive[predicate.index()] = nodes;
        }
        Ok(())
    }

    /// Indexes a node, and finds every hyperedge whose last missing tail it was.
    #[inline]
    fn activate(&mut self, node: u32) -> Outcome {
        let role = &self.plan.roles[self.memory.store.node(node).predicate.index()];
        self.memory.store.activate(node, role);
        let (first, arguments) = (self.input.sizes.len(), self.memory.store.item(node).arguments);
        if !role.joins.is_empty() {
            self.registers[first] = node;
            self.registers[first + 1..][..arguments.len()].copy_from_slice(arguments);
        }
        role.joins.iter().try_for_each(|&join| self.run(join, &self.plan.joins[join as usize].early, 0.0))
    }

    /// Runs the rest of a join. It recurses once for each loop in the rule, whatever the input's size.
    fn run(&mut self, join: u32, code: &'a [Instruction], mut weight: f64) -> Outcome {
        for (at, instruction) in code.iter().enumerate() {
            let goes_on = match instruction {
                Instruction::Simple(simple) => execute(simple, &mut self.registers, self.input),
                Instruction::Score(part) => {
                    weight += self.score(part)?;
                    weight > f64::NEG_INFINITY
                }
                _ => return self.run_loop(join, instruction, &code[at + 1..], weight),
            };
            if !goes_on {
                return Ok(());
            }
        }
        self.propose(join, weight)
    }

    fn run_loop(&mut self, join: u32, instruction: &'a Instruction, rest: &'a [Instruction], weight: f64) -> Outcome {
        match instruction {
            Instruction::Items { index, key, into, node: register, skip } => {
                let skipped = skip.map_or(NONE, |register| self.registers[usize::from(register)]);
                let mut link = self.memory.store.chain(hash(*index, key.values(&self.registers)));
                while let Some((node, next)) = self.memory.store.follow(link) {
                    let item = self.memory.store.item(node);
                    if node != skipped
                        && item.predicate == into.predicate
                        && key.matches(item.arguments, &self.registers)
                    {
                        self.registers[into.range()].copy_from_slice(item.arguments);
                        self.registers[usize::from(*register)] = node;
                        self.turn(join, rest, weight)?;
                    }
                    link = next;
                }
            }
            Instruction::Tuples { key, into, weighted } => {
                let Source::Relation(relation) = *self.input.source(into.block.predicate) else { return Ok(()) };
                let index = TupleIndex::of(relation, key);
                for (tuple, score) in index.places(key, &self.registers).iter().map(|&place| relation.tuple(place)) {
                    if key.matches(tuple, &self.registers) {
                        self.registers[into.block.range()].copy_from_slice(tuple);
                        into.set_weight(&mut self.registers, score);
                        self.turn(join, rest, if *weighted { weight + score } else { weight })?;
                    }
                }
            }
            Instruction::Values { into, bounds } => self.run_values(join, *into, bounds, rest, weight)?,
            Instruction::Simple(_) | Instruction::Score(_) => {}
        }
        Ok(())
    }

    fn run_values(
        &mut self,
        join: u32,
        into: Register,
        bounds: &[(i64, Form)],
        rest: &'a [Instruction],
        weight: f64,
    ) -> Outcome {
        let (mut least, mut greatest) = (i64::MIN, i64::MAX);
        for (factor, form) in bounds {
            let room = form.value(&self.registers).div_euclid(factor.abs());
            if *factor > 0 { least = least.max(-room) } else { greatest = greatest.min(room) }
        }
        if least < 0 && least <= greatest {
            return Err(self.decline("a variable takes negative values; shift it so that it starts from 0"));
        }
        (least..=greatest.min(u32::MAX.into())).try_for_each(|value| {
            self.registers[usize::from(into)] = value as u32;
            self.turn(join, rest, weight)
        })
    }

    #[inline]
    fn turn(&mut self, join: u32, rest: &'a [Instruction], weight: f64) -> Outcome {
        self.turns += 1;
        if self.turns.is_multiple_of(CHECK_EVERY) {
            self.check_limits()?;
        }
        self.run(join, rest, weight)
    }

    #[inline]
    fn score(&mut self, part: &Part) -> Outcome<f64> {
        let (predicate, arguments) = (part.block.predicate, part.block.gather(&mut self.registers));
        let score = match self.input.source(predicate) {
            Source::Callback(scorer) if self.settings.caching => self.memory.cache.score(predicate, arguments, *scorer),
            _ => self.input.score(predicate, arguments),
        };
        if score.is_nan() || score > LARGEST_SCORE {
            return Err(Box::new(self.input.bad_score(predicate, arguments, score)));
        }
        part.set_weight(&mut self.registers, score);
        Ok(score)
    }

    /// Queues the hyperedge in the registers for its step, or admits it at once if its head is outside the beam.
    #[inline]
    fn propose(&mut self, join_id: u32, weight: f64) -> Outcome {
        let (join, store, frame) = (&self.plan.joins[join_id as usize], &self.memory.store, &self.registers);
        let anchor = join.anchor(frame);
        if !self.settings.merging && anchor.is_some_and(|anchor| has_other_origin(store, join, frame, anchor)) {
            return Ok(());
        }
        let add_inside = |sum: f64, tail| sum + store.node(tail).scores.inside;
        let start = anchor.map_or(0.0, |anchor| store.node(anchor).scores.prefix);
        let scores = Scores {
            inside: join.tails(frame).fold(weight, add_inside),
            prefix: join.tails_after_anchor(frame).fold(start + weight, add_inside),
        };
        if let Some(register) = join.step {
            let step = frame[usize::from(register)];
            if self.step >= Some(step) {
                let label = self.input.program().rules[join.rule.index()].label();
                return Err(self.decline(&format!("in {label}, the head's step must come after the steps of its body")));
            }
            self.memory.statistics.candidates += 1;
            self.memory.queue.push(step, join_id, &frame[..join.early_registers], scores);
        } else if self.compute_head(join) {
            let kept = self.claim(join_id);
            if let Some(node) = self.admit(join_id, scores, kept)? {
                self.memory.inactive[join.head.predicate.index()].push(node);
                if join.head.predicate == PredicateId::GOAL {
                    self.memory.goal = Some(node);
                }
            }
        }
        Ok(())
    }

    fn check_limits(&self) -> Outcome {
        let (budget, memory) = (&self.settings.budget, &self.memory);
        check_growth(budget, "the beam search", memory.store.bytes() + memory.queue.bytes() + memory.cache.bytes())?;
        if memory.store.nodes.len() > budget.limits.items {
            let (what, allowed) = ("the beam search".to_owned(), budget.limits.items as u64);
            let limit = Limit::Items;
            return Err(Box::new(Error::Limit {
                limit,
                what,
                needed: allowed,
                at_least: true,
                allowed,
                unit: "items",
            }));
        }
        Ok(())
    }

    #[cold]
    fn decline(&self, cause: &str) -> Box<Error> {
        Box::new(super::declined(self.input.rules, cause))
    }
}

/// Whether a tail was predicted by a rival of the anchor. Without merging, each item has one stack below it.
fn has_other_origin(store: &Store, join: &Join, frame: &[u32], anchor: u32) -> bool {
    let mut origins = join.tails_after_anchor(frame).map(|tail| store.node(tail).origin);
    let is_rival = |origin| origin != anchor && store.node(origin).predicate == store.node(anchor).predicate;
    !join.predicted && origins.any(|origin| origin != NONE && is_rival(origin))
}
