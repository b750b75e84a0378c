//! Chooses, by cost, which of a term's loops are a kernel's lanes, steps and rows, and how each table then lies.
//!
//! A *motion* is a step in the term's variables that leads from one lane to the next. It may slide a whole span, run
//! along a set, or be no step at all, in which case the lanes are the inputs of a group.

use super::cost::{self, Estimate};
use super::polyhedra::{self, chord};
use super::recurrence::Recurrence;
use super::term::{Holder, Operand, Term};
use super::{Situation, Wanted};
use crate::program::{DomainKind, Linear, Loops};
use smallvec::SmallVec;

/// With more positions than this, only single ones and all together are tried as motions.
const MOST_COMBINED: usize = 6;
const SEEDS: usize = 6;

pub(super) type Direction = SmallVec<[i64; 8]>;
/// By item table; `None` while it is still open.
pub(super) type Directions = Vec<Option<Direction>>;

/// A term with its head's stage as one more variable, in the last slot, and its equalities solved.
pub(super) struct Frame {
    pub term: Term,
    /// Those that are left, but for the stage; the head's come first.
    pub variables: Vec<usize>,
    /// For each operand that has cells, the head first: whether a group of inputs has one table for all, and its stage.
    operands: Vec<(Operand, bool, Linear)>,
    pub hyperedges: f64,
    motions: Vec<Motion>,
}

struct Motion {
    step: Vec<i64>,
    pivot: Option<usize>,
    lanes: f64,
    /// By operand, how its arguments move.
    images: Vec<Direction>,
    /// Variables for the steps and the rows that make a rectangular block with it, each with its typical length.
    shapes: Vec<[Option<(usize, f64)>; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub motion: Vec<i64>,
    /// The variable that comes to count the lanes.
    pub pivot: Option<usize>,
    pub steps: Option<usize>,
    pub rows: Option<usize>,
    /// For each operand that has cells, the direction in which its table must lie, if any.
    pub directions: Vec<Direction>,
    pub estimate: Estimate,
    cycles: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Across {
    Same,
    Neighbours,
    Apart,
}

impl Frame {
    pub fn new(recurrence: &Recurrence, term: &Term, situation: &Situation) -> Self {
        let (mut term, stage) = (term.clone(), term.slots());
        let mut variables = Vec::from_iter(term.sizes..stage);
        term.guards.extend(polyhedra::both_ways(&recurrence.stage(&term, &term.head) - &Linear::slot(stage)));
        while let Some((index, value)) = (0..variables.len()).rev().find_map(|index| {
            let mut solutions = term.guards.iter().filter_map(|guard| Some((guard, guard.solve(variables[index])?)));
            solutions.find(|(guard, _)| term.guards.contains(&-*guard)).map(|(_, value)| (index, value))
        }) {
            term.substitute(variables.remove(index), &value);
        }
        term.guards = polyhedra::project(&term.guards, 0..0);
        let is_shared = |operand: &Operand| match operand.holder {
            Holder::Item(_) | Holder::Outside(_) => false,
            Holder::Marginal | Holder::TupleMarginal => situation.wanted[operand.predicate.index()] == Wanted::Sum,
            _ => situation.shared[operand.predicate.index()],
        };
        let describe = |operand: &Operand| (operand.clone(), is_shared(operand), recurrence.stage(&term, operand));
        let operands = term.operands().filter(|operand| operand.has_cells()).map(describe).collect();

        let mut centre = [&situation.sizes[..], &vec![0; stage + 1 - term.sizes]].concat();
        let (loops, mut hyperedges) = (Loops::new(&term.guards, &[&[stage], &variables[..]].concat()), 1.0);
        polyhedra::descend(&loops, &mut centre, |first, last| {
            hyperedges *= (last - first + 1) as f64;
            first + (last - first) / 2
        });
        let mut frame = Self { term, variables, operands, hyperedges, motions: Vec::new() };
        frame.motions =
            frame.steps().into_iter().map(|step| frame.motion(step, &centre, recurrence.is_joined)).collect();
        frame
    }

    pub fn is_in_head(&self, slot: usize) -> bool {
        self.term.head.arguments.iter().any(|argument| argument.coefficient(slot) != 0)
    }

    pub fn is_position(&self, slot: usize) -> bool {
        self.term.variables[slot - self.term.sizes].kind == DomainKind::Position
    }

    fn unit(&self, slots: impl IntoIterator<Item = usize>, sign: i64) -> Vec<i64> {
        let mut step = vec![0; self.term.slots() + 1];
        slots.into_iter().for_each(|slot| step[slot] = sign);
        step
    }

    fn steps(&self) -> Vec<Vec<i64>> {
        let positions: Vec<_> = self.variables.iter().copied().filter(|&slot| self.is_position(slot)).collect();
        let mut moved: Vec<Vec<usize>> = self.variables.iter().map(|&slot| vec![slot]).collect();
        if positions.len() > MOST_COMBINED {
            moved.push(positions);
        } else {
            let subset = |bits: usize| (0..positions.len()).filter(move |index| bits >> index & 1 != 0);
            let several = (0..1 << positions.len()).filter(|bits: &usize| bits.count_ones() > 1);
            moved.extend(several.map(|bits| subset(bits).map(|index| positions[index]).collect()));
        }
        let forward = moved.iter().map(|slots| self.unit(slots.iter().copied(), 1));
        let backward = moved.iter().filter(|slots| self.is_position(slots[0]));
        [self.unit([], 0)]
            .into_iter()
            .chain(forward)
            .chain(backward.map(|slots| self.unit(slots.clone(), -1)))
            .collect()
    }

    fn motion(&self, step: Vec<i64>, centre: &[i64], is_joined: bool) -> Motion {
        let guards = &self.term.guards;
        let pivot =
            self.variables.iter().copied().filter(|&slot| step[slot] != 0).min_by_key(|&slot| !self.is_in_head(slot));
        let is_apart = |slot: usize| guards.iter().all(|guard| guard.coefficient(slot) == 0 || guard.along(&step) == 0);
        let axis = |slot: usize| Some((slot, chord(guards, centre, &self.unit([slot], 1))));
        let free = || self.variables.iter().copied().filter(|&slot| Some(slot) != pivot && is_apart(slot));
        // The bits that tell which symbols are derived are read a word at a time.
        let is_steady = |slot: usize| !is_joined || self.operands.iter().all(|own| own.2.coefficient(slot).abs() <= 1);
        let mut shapes = Vec::new();
        for steps in free().filter(|&slot| !self.is_in_head(slot) && is_steady(slot)).map(axis).chain([None]) {
            let meets = |slot: usize, other: usize| {
                guards.iter().any(|guard| guard.coefficient(slot) != 0 && guard.coefficient(other) != 0)
            };
            let fits =
                |&slot: &usize| !is_joined && self.is_in_head(slot) && steps.is_none_or(|own| !meets(slot, own.0));
            shapes.extend(free().filter(fits).map(axis).chain([None]).map(|rows| [steps, rows]));
        }
        let image = |own: &(Operand, bool, Linear)| own.0.arguments.iter().map(|form| form.along(&step)).collect();
        let lanes = if pivot.is_some() { chord(guards, centre, &step) } else { 1.0 };
        Motion { pivot, lanes, images: self.operands.iter().map(image).collect(), shapes, step }
    }

    /// How each operand's cells lie from lane to lane. `None` if a kernel cannot take that.
    fn across(
        &self,
        motion: &Motion,
        directions: &Directions,
        in_lanes: bool,
        in_steps: bool,
    ) -> Option<SmallVec<[Across; 8]>> {
        let mut found = SmallVec::<[Across; 8]>::new();
        for (index, ((operand, is_shared, stage), image)) in self.operands.iter().zip(&motion.images).enumerate() {
            let moves = image.iter().any(|&step| step != 0);
            let earlier = (0..index).find(|&other| {
                let is_same_table =
                    operand.item_table().is_some() && self.operands[other].0.item_table() == operand.item_table();
                is_same_table && found[other] == Across::Neighbours
            });
            let fixed = operand.item_table().and_then(|table| directions[table].as_ref());
            let lies_so = match fixed.or(earlier.map(|other| &motion.images[other])) {
                Some(direction) => direction == image,
                None => image.iter().any(|step| step.abs() == 1) && stage.along(&motion.step) == 0,
            };
            found.push(match (in_lanes, *is_shared, moves) {
                (true, true, false) | (false, _, false) => Across::Same,
                (true, false, _) if motion.pivot.is_none() || moves && lies_so => Across::Neighbours,
                (true, ..) => return None,
                (false, ..) if lies_so && (*is_shared || !in_steps) => Across::Neighbours,
                (false, ..) => Across::Apart,
            });
        }
        (found[0] != Across::Apart).then_some(found)
    }

    fn estimate(
        &self,
        motion: &Motion,
        [steps, rows]: [Option<(usize, f64)>; 2],
        across: &[Across],
        sums_inputs: bool,
    ) -> Estimate {
        let length = |axis: Option<(usize, f64)>| axis.map_or(1.0, |axis| axis.1);
        let (lanes, sums_lanes) = (motion.lanes, across[0] == Across::Same && motion.pivot.is_some());
        let mut estimate = Estimate {
            rows: length(rows),
            steps: length(steps),
            lanes,
            sums_inputs,
            sums_lanes,
            ..Estimate::default()
        };
        estimate.blocks = self.hyperedges / (estimate.rows * estimate.steps * lanes);
        let (mut scalars_by_row, mut vectors_by_row) = (0, 0);
        for ((operand, is_shared, _), &across) in self.operands.iter().zip(across).skip(1) {
            let moves = |axis: Option<(usize, f64)>| {
                axis.is_some_and(|(slot, _)| operand.arguments.iter().any(|form| form.coefficient(slot) != 0))
            };
            if across == Across::Apart {
                estimate.copied +=
                    lanes * [steps, rows].into_iter().filter(|&axis| moves(axis)).map(length).product::<f64>();
            }
            let (count, by_row) = match across {
                _ if !(moves(steps) || sums_inputs && !is_shared) => (&mut estimate.after, &mut 0),
                Across::Same => (&mut estimate.scalars, &mut scalars_by_row),
                _ => (&mut estimate.vectors, &mut vectors_by_row),
            };
            *count += 1.0;
            *by_row += i32::from(moves(rows));
        }
        estimate.is_matrix_product =
            estimate.rows >= 4.0 && !sums_lanes && estimate.vectors > 0.0 && (scalars_by_row, vectors_by_row) == (1, 0);
        estimate
    }

    /// The cheapest block for each motion.
    fn choices<'a>(
        &'a self,
        directions: &'a Directions,
        situation: &'a Situation,
    ) -> impl Iterator<Item = (&'a Motion, Pick)> {
        let ways = [false, true].into_iter().filter(|&sums| !sums || situation.inputs > 1 && self.operands[0].1);
        let pairs = ways.flat_map(|sums_inputs| self.motions.iter().map(move |motion| (motion, sums_inputs)));
        pairs.filter_map(move |(motion, sums_inputs)| {
            let across = self.across(motion, directions, situation.inputs > 1 && !sums_inputs, sums_inputs)?;
            if situation.is_joined && across.contains(&Across::Apart) {
                return None;
            }
            let shapes = motion.shapes.iter().filter(|shape| !sums_inputs || shape[0].is_none());
            let priced = shapes.map(|&shape| {
                let estimate = self.estimate(motion, shape, &across, sums_inputs);
                (estimate.cycles(situation.inputs as f64, situation.width as f64, cost::load(1e6)), shape, estimate)
            });
            let (cycles, shape, estimate) = priced.min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((motion, Pick { cycles, shape, estimate, across }))
        })
    }

    pub fn choose(&self, directions: &Directions, situation: &Situation) -> Choice {
        let best = self.choices(directions, situation).min_by(|a, b| a.1.cycles.total_cmp(&b.1.cycles));
        let (motion, pick) = best.expect("standing still is always a choice");
        pick.into_choice(motion)
    }

    /// Gives the tables that are still open the directions that the choice needs.
    fn adopt(&self, choice: &Choice, directions: &mut Directions) {
        for ((operand, ..), direction) in self.operands.iter().zip(&choice.directions) {
            if let Some(table) = operand.item_table().filter(|_| !direction.is_empty()) {
                directions[table].get_or_insert_with(|| direction.clone());
            }
        }
    }
}

struct Pick {
    cycles: f64,
    shape: [Option<(usize, f64)>; 2],
    estimate: Estimate,
    across: SmallVec<[Across; 8]>,
}

impl Pick {
    fn into_choice(self, motion: &Motion) -> Choice {
        let needed = |(image, &across): (&Direction, &Across)| match across {
            Across::Neighbours if motion.pivot.is_some() => image.clone(),
            _ => Direction::new(),
        };
        let ([steps, rows], directions) = (
            self.shape.map(|axis| axis.map(|axis| axis.0)),
            motion.images.iter().zip(&self.across).map(needed).collect(),
        );
        let Self { cycles, estimate, .. } = self;
        Choice { motion: motion.step.clone(), pivot: motion.pivot, steps, rows, directions, estimate, cycles }
    }
}

/// Tries each of the costliest term's best motions, lets the other terms follow in order of cost, and keeps the best.
pub(super) fn directions(frames: &[Frame], tables: usize, situation: &Situation) -> Directions {
    let mut frames: Vec<_> = frames.iter().collect();
    frames.sort_by(|a, b| b.hyperedges.total_cmp(&a.hyperedges));
    let open: Directions = vec![None; tables];
    let Some((costliest, others)) = frames.split_first() else { return open };
    let mut seeds: Vec<_> = costliest.choices(&open, situation).collect();
    // A motion and its reverse are equally good, so only the first is tried.
    seeds.retain(|(motion, _)| motion.step.iter().all(|&step| step >= 0));
    seeds.sort_by(|a, b| a.1.cycles.total_cmp(&b.1.cycles));
    let spread = |(motion, pick): (&Motion, Pick)| {
        let (seed, mut directions) = (pick.into_choice(motion), open.clone());
        costliest.adopt(&seed, &mut directions);
        let follow = |frame: &&Frame| {
            let choice = frame.choose(&directions, situation);
            frame.adopt(&choice, &mut directions);
            choice.cycles
        };
        (seed.cycles + others.iter().map(follow).sum::<f64>(), directions)
    };
    let best = seeds.into_iter().take(SEEDS).map(spread).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or(open.clone(), |best| best.1)
}
