//! Turns log weights into real ones that stay within range, and proves that they did.
//!
//! In most rule files every derivation uses each value of some argument equally often: each word is the `dep` of
//! one `arc`. Subtracting a constant from the parts with that value then shifts all derivations alike, and changes no
//! marginal. Such arguments are found by experiment on the tape, and each value's best part is scaled to weight 1.

use super::kernels::{self, MaxPlus, PADDING, SumProduct};
use crate::plan::Tape;
use crate::program::Program;
use pulp::Arch;
use rand::{RngExt, SeedableRng};

/// Real weights reach from e^-708 to e^709. The rest is a margin for 2^40 operations and 53 bits of precision.
const USABLE_LOG_RANGE: f64 = 640.0;

enum Usage {
    /// The parts fall into classes by the value of one argument, or into one. `classes` has each cell's, and every
    /// derivation has `counts[c]` parts of class `c`.
    Fixed { classes: Vec<u16>, counts: Vec<f64> },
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
            let own = tape.cells_of[*score].clone();
            let (logs, reals) = (&logs[own.clone()], &mut reals[own]);
            match usage {
                Usage::Fixed { classes, counts } => {
                    tops.clear();
                    tops.resize(counts.len(), f64::MIN);
                    let tops = &mut tops[..];
                    for (&class, &log) in classes.iter().zip(logs) {
                        tops[usize::from(class)] = higher(tops[usize::from(class)], log);
                    }
                    scaled.shift += counts.iter().zip(&*tops).map(|(count, top)| count * top).sum::<f64>();
                    for ((real, log), &class) in reals.iter_mut().zip(logs).zip(classes) {
                        *real = log - tops[usize::from(class)];
                    }
                }
                Usage::AtMost(uses) => {
                    scaled.log_ceiling += uses.max(1.0) * logs.iter().fold(0.0, |top, &log| higher(top, log));
                    reals.copy_from_slice(logs);
                }
            }
        }
        (scaled.log_ceiling < USABLE_LOG_RANGE && scaled.shift.is_finite()).then(|| {
            kernels::exponentiate(arch, &mut reals[..tape.score_cells]);
            scaled
        })
    }
}

/// Unlike `f64::max`, one instruction.
#[inline(always)]
fn higher(top: f64, log: f64) -> f64 {
    if top > log { top } else { log }
}

/// For each of a score's cells, the value of one argument; with no axis, 0.
fn classes(tape: &Tape, score: usize, axis: Option<usize>) -> Vec<u16> {
    let axes = 0..tape.geometry.tables[score].direction.len();
    let strides: Vec<_> = axes.map(|at| isize::from(Some(at) == axis)).collect();
    let mut classes = Vec::with_capacity(tape.cells_of[score].len());
    tape.for_each_run(&tape.blocks[score], &strides, |run, value, stride| {
        classes.extend((0..run.len() as isize).map(|lane| (value + lane * stride) as u16));
    });
    classes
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
        let axes = (0..extents.len()).rev().filter(|&axis| extents[axis] <= 1 << u16::BITS);
        for axis in axes.map(Some).chain([None]) {
            let (values, classes) = (axis.map_or(1, |axis| extents[axis] as usize), classes(self.tape, score, axis));
            let prices: Vec<_> = (0..values).map(|_| random.random_range(1..1u64 << 36) as f64).collect();
            let prices = classes.iter().map(|&class| prices[usize::from(class)]);
            let highest = self.best(score, prices.clone());
            if highest < 2f64.powi(53) && highest == -self.best(score, prices.map(|price| -price)) {
                let mut counts = vec![0.0; values];
                for (&class, uses) in classes.iter().zip(&mean_uses[self.tape.cells_of[score].clone()]) {
                    counts[usize::from(class)] += uses;
                }
                return Usage::Fixed { classes, counts: counts.into_iter().map(f64::round).collect() };
            }
        }
        Usage::AtMost(self.best(score, std::iter::repeat(1.0)))
    }

    /// The best derivation's score, if one score's cells have these prices and the others' are 0.
    fn best(&mut self, score: usize, prices: impl Iterator<Item = f64>) -> f64 {
        let (tape, cells) = (self.tape, &mut self.cells);
        cells[..tape.score_cells].fill(0.0);
        cells[tape.score_cells..].fill(f64::NEG_INFINITY);
        cells[tape.cells_of[score].clone()].iter_mut().zip(prices).for_each(|(cell, price)| *cell = price);
        kernels::inside::<MaxPlus>(self.arch, tape, 0..tape.terms.len(), cells);
        cells[self.goal]
    }
}
