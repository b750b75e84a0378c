//! Turns log weights into real ones that stay within range, and proves that they did.
//!
//! In most rule files every derivation uses each value of some argument equally often: each word is the `dep` of
//! one `arc`. Subtracting a constant from the parts with that value then shifts all derivations alike, and changes no
//! marginal. Such arguments are found by experiment on the tape, and each value's best part is scaled to weight 1.

use super::kernels::{self, MaxPlus, PADDING, SumProduct};
use super::scores::for_each_run_of_argument;
use crate::plan::Tape;
use crate::program::Program;
use pulp::Arch;
use rand::{RngExt, SeedableRng};

/// Real weights reach from e^-708 to e^709. The rest is a margin for 2^40 operations and 53 bits of precision.
const USABLE_LOG_RANGE: f64 = 640.0;

enum Usage {
    /// Every derivation has `counts[v]` parts whose argument `axis` is `v`; with no axis, `counts[0]` parts in all.
    Fixed { axis: Option<usize>, counts: Vec<f64> },
    /// A derivation has at most this many parts.
    AtMost(f64),
}

pub(super) struct Scaling {
    log_derivations: f64,
    /// For each loaded score.
    usages: Vec<(usize, Usage)>,
}

/// How one input was scaled.
#[derive(Clone, Copy)]
pub(super) struct Scaled {
    /// What was taken from every derivation's log weight.
    pub shift: f64,
    /// No item's outside weight can be above `e^log_ceiling`.
    log_ceiling: f64,
}

impl Scaled {
    /// Whether all that underflow can have lost is far below the last digit of `total`.
    pub fn is_exact(self, total: f64) -> bool {
        total.is_finite() && total.ln() >= self.log_ceiling - USABLE_LOG_RANGE
    }
}

impl Scaling {
    /// `None` if the derivations are so many that even their number is out of range.
    pub fn of<'t>(tape: &'t Tape, program: &Program, arch: Arch) -> Option<&'t Self> {
        let annex = tape.annex.get_or_init(|| Box::new(Self::new(tape, program, arch)));
        annex.downcast_ref::<Option<Self>>()?.as_ref()
    }

    fn new(tape: &Tape, program: &Program, arch: Arch) -> Option<Self> {
        let (goal, all) = (tape.address((tape.goal?, 0)), 0..tape.terms.len());
        let mut cells = vec![0.0; tape.cells + PADDING];
        cells[..tape.score_cells].fill(1.0);
        kernels::inside::<SumProduct>(arch, tape, all.clone(), &mut cells);
        let log_derivations = Some(cells[goal].ln()).filter(|log| (0.0..USABLE_LOG_RANGE).contains(log))?;
        let mut mean_uses = vec![0.0; cells.len()];
        mean_uses[goal] = 1.0 / cells[goal];
        kernels::outside(arch, tape, all, &mut cells, &mut mean_uses);

        let mut experiment = Experiment { tape, arch, goal, cells };
        let scores = (0..tape.blocks.len()).filter(|&score| !tape.blocks[score].is_empty());
        let usages = scores.map(|score| {
            let extents: Vec<_> = program.predicates[score].extents(&tape.key.sizes).collect();
            (score, experiment.usage(score, &extents, &mean_uses))
        });
        Some(Self { log_derivations, usages: usages.collect() })
    }

    /// Writes the real weights of the score cells, unless some sum could overflow.
    pub fn apply(
        &self,
        tape: &Tape,
        arch: Arch,
        logs: &[f64],
        reals: &mut [f64],
        tops: &mut Vec<f64>,
    ) -> Option<Scaled> {
        let mut scaled = Scaled { shift: 0.0, log_ceiling: self.log_derivations };
        for (score, usage) in &self.usages {
            let (axis, values) = match usage {
                Usage::Fixed { axis, counts } => (*axis, counts.len()),
                Usage::AtMost(_) => (None, 1),
            };
            tops.clear();
            tops.resize(values, f64::MIN);
            for_each_run_of_argument(tape, *score, axis, |run, value, stride| raise(tops, value, stride, &logs[run]));
            match usage {
                Usage::Fixed { counts, .. } => {
                    scaled.shift += counts.iter().zip(&*tops).map(|(count, top)| count * top).sum::<f64>()
                }
                Usage::AtMost(uses) => scaled.log_ceiling += uses.max(1.0) * std::mem::take(&mut tops[0]).max(0.0),
            }
            for_each_run_of_argument(tape, *score, axis, |run, value, stride| {
                subtract(tops, value, stride, &logs[run.clone()], &mut reals[run]);
            });
        }
        (scaled.log_ceiling < USABLE_LOG_RANGE && scaled.shift.is_finite()).then(|| {
            kernels::exponentiate(arch, &mut reals[..tape.score_cells]);
            scaled
        })
    }
}

#[inline(always)]
fn raise(tops: &mut [f64], value: usize, stride: isize, logs: &[f64]) {
    let higher = |top: &mut f64, log: f64| *top = if log > *top { log } else { *top };
    match stride {
        1 => tops[value..].iter_mut().zip(logs).for_each(|(top, &log)| higher(top, log)),
        _ => (0..).zip(logs).for_each(|(lane, &log)| higher(&mut tops[value.wrapping_add_signed(lane * stride)], log)),
    }
}

#[inline(always)]
fn subtract(tops: &[f64], value: usize, stride: isize, logs: &[f64], shifted: &mut [f64]) {
    let cells = shifted.iter_mut().zip(logs);
    match stride {
        1 => cells.zip(&tops[value..]).for_each(|((cell, log), top)| *cell = log - top),
        _ => {
            cells.zip(0..).for_each(|((cell, log), lane)| *cell = log - tops[value.wrapping_add_signed(lane * stride)])
        }
    }
}

struct Experiment<'a> {
    tape: &'a Tape,
    arch: Arch,
    goal: usize,
    cells: Vec<f64>,
}

impl Experiment<'_> {
    /// Scores each value of an argument with a random 36-bit integer, so that sums are exact. If the best and the
    /// worst derivation then tie, all use the values equally often, but for a chance of 2^-36.
    fn usage(&mut self, score: usize, extents: &[i64], mean_uses: &[f64]) -> Usage {
        let mut random = rand_pcg::Pcg64::seed_from_u64(0);
        for axis in (0..extents.len()).rev().map(Some).chain([None]) {
            let values = axis.map_or(1, |axis| extents[axis] as usize);
            let prices: Vec<_> = (0..values).map(|_| random.random_range(1..1u64 << 36) as f64).collect();
            let highest = self.best(score, axis, |value| prices[value]);
            if highest < 2f64.powi(53) && highest == -self.best(score, axis, |value| -prices[value]) {
                let mut counts = vec![0.0; values];
                for_each_run_of_argument(self.tape, score, axis, |run, value, stride| {
                    (0..)
                        .zip(&mean_uses[run])
                        .for_each(|(lane, uses)| counts[value.wrapping_add_signed(lane * stride)] += uses);
                });
                return Usage::Fixed { axis, counts: counts.into_iter().map(f64::round).collect() };
            }
        }
        Usage::AtMost(self.best(score, None, |_| 1.0))
    }

    fn best(&mut self, score: usize, axis: Option<usize>, price: impl Fn(usize) -> f64) -> f64 {
        let (tape, cells) = (self.tape, &mut self.cells);
        cells[..tape.score_cells].fill(0.0);
        cells[tape.score_cells..].fill(f64::NEG_INFINITY);
        for_each_run_of_argument(tape, score, axis, |run, value, stride| {
            (0..).zip(&mut cells[run]).for_each(|(lane, cell)| *cell = price(value.wrapping_add_signed(lane * stride)));
        });
        kernels::inside::<MaxPlus>(self.arch, tape, 0..tape.terms.len(), cells);
        cells[self.goal]
    }
}
