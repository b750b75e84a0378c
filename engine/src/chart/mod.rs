//! The chart executor: dense arrays and vector kernels, for rules over ranges and sets. It stores no hyperedges.

mod any_semiring;
mod backtrace;
mod buffer;
mod filled;
mod kernels;
mod passes;
mod scaling;
mod scores;

pub(crate) use filled::{Filled, Filling};
pub use kernels::Instructions;

use crate::input::{ArrayMut, Input, LARGEST_SCORE, Source};
use crate::limits::Budget;
use crate::plan::{Plan, Presence, Tape, TapeKey};
use crate::program::{Predicate, PredicateId};
use crate::semiring::Semiring;
use crate::{Derivation, Error, Fact, Rules};
use any_semiring::Evaluation;
use backtrace::{Backtrace, Winners};
use buffer::Buffer;
use kernels::{OrAnd, SumProduct};
use passes::Passes;
use scaling::{Scaled, Scaling};
use std::sync::Arc;

/// A score with more parts than this is streamed where the question allows, rather than stored.
const STREAMED_FROM_PARTS: f64 = (1 << 24) as f64;

/// Why the dense chart cannot run these rules.
pub(crate) fn declines(rules: &Rules) -> Option<String> {
    Plan::of(rules).obstacle().map(str::to_owned)
}

/// What a question needs of the scores.
#[derive(Clone, Copy, PartialEq)]
enum Scores {
    /// One look at each.
    Streamed,
    /// All at once, but for those that are all zero.
    Stored,
    /// A cell for every part.
    EveryPart,
}

/// Saves threads from meeting at the plan's lock when sizes repeat.
struct Latest {
    rules: Rules,
    tape: Arc<Tape>,
    scores: Scores,
}

/// Scratch memory, reused from one input to the next. Inputs must have been validated.
#[derive(Default)]
pub(crate) struct Chart {
    pub instructions: Instructions,
    latest: Option<Latest>,
    /// Scores, then items, as log weights.
    logs: Buffer<f64>,
    reals: Buffer<f64>,
    outside: Buffer<f64>,
    bits: Buffer<u8>,
    tops: Vec<f64>,
    winners: Winners,
    backtrace: Backtrace,
}

fn goal_value(tape: &Tape, cells: &[f64]) -> Option<f64> {
    tape.goal.map(|row| cells[tape.address((row, 0))])
}

impl Chart {
    /// Refuses a job of more than `bytes_per_cell` before any cell is allocated.
    fn tape(
        &mut self,
        input: &Input<'_>,
        budget: &Budget,
        scores: Scores,
        bytes_per_cell: usize,
    ) -> Result<Arc<Tape>, Error> {
        let presence = |source: &Source<'_>| match source {
            Source::Array(_) | Source::Callback(_) => Presence::Loaded,
            Source::Zero if scores == Scores::EveryPart => Presence::Loaded,
            Source::Zero => Presence::Weightless,
            _ => Presence::Absent,
        };
        let presences = input.sources.iter().map(presence);
        let is_same_job = |Latest { rules, tape, scores: asked }: &Latest| {
            let is_same_key = tape.key.sizes == input.sizes && presences.clone().eq(tape.key.presences.iter().copied());
            *asked == scores && rules.is_same(input.rules) && is_same_key
        };
        let tape = match &self.latest {
            Some(latest) if is_same_job(latest) => latest.tape.clone(),
            _ => {
                self.latest = None;
                let (plan, presences) = (Plan::of(input.rules), presences.collect());
                let mut key = TapeKey { sizes: input.sizes.clone(), presences, streamed: false };
                let is_large = |score: &Predicate| {
                    key.presences[score.id.index()] == Presence::Loaded
                        && score.part_count(&key.sizes) > STREAMED_FROM_PARTS
                };
                key.streamed = scores == Scores::Streamed
                    && input.rules.scores().any(|score| is_large(score) && plan.is_read_once(score.id));
                let tape = plan.tape(input.program(), &key, budget)?;
                self.latest.insert(Latest { rules: input.rules.clone(), tape, scores }).tape.clone()
            }
        };
        let remembered: usize = tape.streamed_blocks.iter().map(|(_, block)| block.lanes as usize).sum();
        let cells = tape.cells * bytes_per_cell + tape.score_cells * size_of::<i32>();
        budget.check_memory("the chart", (cells + remembered * Winners::BYTES_PER_LANE + tape.bytes()) as f64)?;
        Ok(tape)
    }

    fn passes<'a>(&self, tape: &'a Arc<Tape>, input: &'a Input<'a>, budget: &'a Budget) -> Passes<'a> {
        Passes { tape, input, budget, arch: self.instructions.arch() }
    }

    /// Loads the scores. Those that are NaN or infinite are an error if the goal can use them, and otherwise forbidden.
    fn load(&mut self, passes: Passes<'_>) -> Result<(), Error> {
        self.logs.reset(passes.tape, passes.tape.cells, f64::NEG_INFINITY);
        if scores::load_all(passes.tape, passes.input, &mut self.logs) {
            self.viterbi(passes)?;
            let bad = self.logs[..passes.tape.score_cells].iter_mut().filter(|cell| **cell == scores::BAD);
            bad.for_each(|cell| *cell = f64::NEG_INFINITY);
        }
        Ok(())
    }

    /// Loads the scores for a pass whose result shows by itself whether a bad one was used.
    fn load_unscreened(&mut self, passes: Passes<'_>) {
        self.logs.reset(passes.tape, passes.tape.cells, f64::NEG_INFINITY);
        scores::load_all(passes.tape, passes.input, &mut self.logs);
    }

    /// Fills `logs` with best scores.
    fn viterbi(&mut self, passes: Passes<'_>) -> Result<(), Error> {
        self.logs.reset(passes.tape, passes.tape.score_cells, f64::NEG_INFINITY);
        passes.viterbi(&mut self.logs, &mut self.winners)?;
        if !goal_value(passes.tape, &self.logs).is_some_and(scores::is_tainted) {
            return Ok(());
        }
        let (input, derivation) = (passes.input, self.walk(passes.tape));
        let scored = derivation
            .iter()
            .flat_map(Derivation::parts)
            .map(|part| (part, input.score(part.predicate, part.arguments)));
        Err(match scored.into_iter().find(|(_, score)| score.is_nan() || *score > LARGEST_SCORE) {
            Some((part, score)) => input.bad_score(part.predicate, part.arguments, score),
            None => {
                Error::Input("a callback gave a score that is NaN or infinite, and another when asked again".to_owned())
            }
        })
    }

    fn walk(&mut self, tape: &Arc<Tape>) -> Option<Derivation> {
        let goal = tape.goal.filter(|_| goal_value(tape, &self.logs) > Some(f64::NEG_INFINITY))?;
        Some(self.backtrace.walk(tape, goal, &self.logs, &self.winners))
    }

    /// Fills `bits` from the loaded scores.
    fn derivability(&mut self, passes: Passes<'_>) -> Result<(), Error> {
        let scores = passes.tape.score_cells;
        self.bits.reset(passes.tape, scores, 0);
        self.bits[..scores]
            .iter_mut()
            .zip(&*self.logs)
            .for_each(|(bit, &log)| *bit = u8::from(log > f64::NEG_INFINITY));
        passes.inside::<OrAnd>(&mut self.bits)
    }

    /// Fills `reals` with scaled inside weights, and returns the goal's unless range was lost.
    fn real_inside(&mut self, passes: Passes<'_>) -> Result<Option<(f64, Scaled)>, Error> {
        let Passes { tape, arch, input, .. } = passes;
        let Some(scaling) = Scaling::of(tape, input.program(), arch) else { return Ok(None) };
        self.reals.reset(tape, tape.score_cells, 0.0);
        let Some(scaled) = scaling.apply(tape, arch, &self.logs, &mut self.reals, &mut self.tops) else {
            return Ok(None);
        };
        passes.inside::<SumProduct>(&mut self.reals)?;
        Ok(goal_value(tape, &self.reals).filter(|&total| scaled.is_exact(total)).map(|total| (total, scaled)))
    }

    /// Fills `logs` with log inside weights, and returns the goal's.
    fn log_inside(&mut self, passes: Passes<'_>) -> Result<f64, Error> {
        self.logs.reset(passes.tape, passes.tape.score_cells, f64::NEG_INFINITY);
        passes.log_inside(&mut self.logs)?;
        Ok(goal_value(passes.tape, &self.logs).unwrap_or(f64::NEG_INFINITY))
    }

    /// Leaves each part's marginal in `outside`, and returns log Z.
    fn inside_outside(&mut self, passes: Passes<'_>) -> Result<f64, Error> {
        let tape = passes.tape;
        let goal = tape.goal.map_or(0, |row| tape.address((row, 0)));
        self.load(passes)?;
        if let Some((total, scaled)) = self.real_inside(passes)? {
            self.outside.reset(tape, 0, 0.0);
            self.outside[goal] = 1.0;
            passes.outside(&mut self.reals, &mut self.outside)?;
            let (mut is_finite, share) = (true, total.recip());
            for (outside, inside) in self.outside[..tape.score_cells].iter_mut().zip(&*self.reals) {
                *outside = *outside * inside * share;
                is_finite &= outside.is_finite();
            }
            if is_finite {
                return Ok(total.ln() + scaled.shift);
            }
        }
        let log_z = self.log_inside(passes)?;
        self.outside.reset(tape, 0, 0.0);
        if log_z > f64::NEG_INFINITY {
            self.outside[goal] = 1.0;
            passes.log_outside(&mut self.logs, &mut self.outside)?;
        }
        Ok(log_z)
    }

    pub fn best(&mut self, input: &Input<'_>, budget: &Budget) -> Result<Option<Derivation>, Error> {
        let tape = self.tape(input, budget, Scores::Streamed, 8)?;
        let passes = self.passes(&tape, input, budget);
        self.load_unscreened(passes);
        self.viterbi(passes)?;
        Ok(self.walk(passes.tape))
    }

    pub fn log_z(&mut self, input: &Input<'_>, budget: &Budget) -> Result<f64, Error> {
        let tape = self.tape(input, budget, Scores::Streamed, 24)?;
        let passes = self.passes(&tape, input, budget);
        if tape.key.streamed {
            self.load_unscreened(passes);
        } else {
            self.load(passes)?;
            if let Some((total, scaled)) = self.real_inside(passes)? {
                return Ok(total.ln() + scaled.shift);
            }
        }
        let log_z = self.log_inside(passes)?;
        if scores::is_tainted(log_z) {
            self.viterbi(passes)?;
        }
        Ok(log_z)
    }

    /// Adds each score's marginals to its target, whose shape must have been checked, and returns log Z.
    pub fn marginals_into(
        &mut self,
        input: &Input<'_>,
        budget: &Budget,
        targets: &mut [(PredicateId, ArrayMut<'_>)],
    ) -> Result<f64, Error> {
        let tape = self.tape(input, budget, Scores::EveryPart, 24)?;
        let log_z = self.inside_outside(self.passes(&tape, input, budget))?;
        for (score, target) in targets {
            scores::add_to_array(&tape, score.index(), &self.outside, target);
        }
        Ok(log_z)
    }

    /// Visits each part that has a marginal above 0 with its score and marginal, and returns log Z.
    pub fn marginals(
        &mut self,
        input: &Input<'_>,
        budget: &Budget,
        visit: &mut dyn FnMut(Fact<'_>, f64, f64),
    ) -> Result<f64, Error> {
        let tape = self.tape(input, budget, Scores::EveryPart, 24)?;
        let log_z = self.inside_outside(self.passes(&tape, input, budget))?;
        for blocks in &tape.blocks {
            scores::for_each_part(&tape, blocks, |address, arguments| {
                if self.outside[address] > 0.0 {
                    visit(Fact { predicate: blocks[0].score, arguments }, self.logs[address], self.outside[address]);
                }
            });
        }
        Ok(log_z)
    }

    /// The goal's value. With `visit`, also an outside pass: it gets each usable part with the total weight of the
    /// derivations that use it, counted once per use.
    pub fn evaluate<S: Semiring>(
        &mut self,
        input: &Input<'_>,
        budget: &Budget,
        semiring: &S,
        visit: Option<PartVisitor<'_, S>>,
    ) -> Result<S::Value, Error> {
        let values_per_cell = if visit.is_some() { 2 } else { 1 };
        let tape = self.tape(input, budget, Scores::EveryPart, 9 + values_per_cell * size_of::<Option<S::Value>>())?;
        let passes = self.passes(&tape, input, budget);
        self.load(passes)?;
        self.derivability(passes)?;
        let Some(goal) = tape.goal.map(|row| tape.address((row, 0))).filter(|&goal| self.bits[goal] != 0) else {
            return Ok(semiring.zero());
        };
        let evaluation = Evaluation { tape: &tape, semiring, budget, bits: &self.bits };
        let mut values = evaluation.inside(&self.logs)?;
        if let Some(visit) = visit {
            evaluation.outside(&values, goal, visit)?;
        }
        Ok(values.swap_remove(goal))
    }

    /// Fills the chart and hands it to `ask`.
    pub fn fill<T>(
        &mut self,
        input: &Input<'_>,
        budget: &Budget,
        filling: Filling,
        ask: impl FnOnce(&Filled<'_>) -> T,
    ) -> Result<T, Error> {
        let tape = self.tape(input, budget, Scores::Stored, 9)?;
        let passes = self.passes(&tape, input, budget);
        self.load(passes)?;
        match filling {
            Filling::Boolean => self.derivability(passes)?,
            Filling::Viterbi => self.viterbi(passes)?,
            Filling::Inside => drop(self.log_inside(passes)?),
        }
        let bits = (filling == Filling::Boolean).then_some(&*self.bits);
        Ok(ask(&Filled { tape: &tape, logs: &self.logs, bits, scratch: Default::default() }))
    }
}

pub(crate) type PartVisitor<'a, S> = &'a mut dyn FnMut(Fact<'_>, &<S as Semiring>::Value);
