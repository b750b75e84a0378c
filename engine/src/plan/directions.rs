//! Chooses the direction in which each table's rows run.

use super::sums::Sum;
use crate::program::{Atom, DomainKind, Predicate, Program};
use std::cmp::Reverse;

/// A step of -1, 0 or 1 in each argument.
pub(super) type Direction = Vec<i64>;
/// By predicate.
pub(super) type Directions = Vec<Direction>;

/// Sums with more variables than this move only their last ones.
const MOST_MOVING_VARIABLES: usize = 4;

pub(super) fn none(program: &Program) -> Directions {
    program.predicates.iter().map(|predicate| vec![0; predicate.parameters.len()]).collect()
}

/// The layouts that follow from each direction of the costliest item. Sliding all its positions comes first.
pub(super) fn candidates(program: &Program, sums: &[Sum]) -> Vec<Directions> {
    let mut sums: Vec<_> = sums.iter().filter(|sum| !sum.head_slots.is_empty()).collect();
    sums.sort_by_key(|sum| Reverse((sum.degree, sum.variable_slots().len())));
    let Some(costliest) = sums.first() else { return Vec::new() };
    let seeds = options(program.predicate(costliest.head)).into_iter();
    seeds.map(|direction| spread(program, sums.clone(), direction)).collect()
}

fn options(predicate: &Predicate) -> Vec<Direction> {
    let arity = predicate.parameters.len();
    let positions: Vec<_> =
        (0..arity).filter(|&axis| predicate.parameters[axis].domain.kind == DomainKind::Position).collect();
    let along = |steps: &dyn Fn(usize) -> i64| (0..arity).map(steps).collect::<Direction>();
    let slide = |left_out: Option<usize>| along(&|axis| i64::from(positions.contains(&axis) && Some(axis) != left_out));
    let mut all = vec![slide(None)];
    all.extend(positions.iter().map(|&left_out| slide(Some(left_out))));
    all.extend((0..arity).map(|only| along(&|axis| i64::from(axis == only))));
    if let [up, down] = positions[..] {
        all.push(along(&|axis| i64::from(axis == up) - i64::from(axis == down)));
    }
    let mut distinct = Vec::new();
    for direction in all {
        if !is_still(&direction) && !distinct.contains(&direction) {
            distinct.push(direction);
        }
    }
    distinct
}

pub(super) fn is_still(direction: &[i64]) -> bool {
    direction.iter().all(|&step| step == 0)
}

/// Gives the first sum's head `seed`, and every other table the direction that keeps the costliest sums in lanes.
fn spread(program: &Program, mut pending: Vec<&Sum>, seed: Direction) -> Directions {
    let mut chosen = vec![None; program.predicates.len()];
    chosen[pending[0].head.index()] = Some(seed);
    while !pending.is_empty() {
        let sum = pending.remove(pending.iter().position(|sum| chosen[sum.head.index()].is_some()).unwrap_or(0));
        if chosen[sum.head.index()].is_none() {
            let best = options(program.predicate(sum.head)).into_iter().min_by_key(|direction| {
                chosen[sum.head.index()] = Some(direction.clone());
                Reverse(motion(sum, &chosen).map(|motion| operands_in_lanes(sum, &motion, &chosen)))
            });
            chosen[sum.head.index()] = best;
        }
        if let Some(motion) = motion(sum, &chosen) {
            adopt(sum, &motion, &mut chosen);
        }
    }
    let last_axis = |arity: usize| (0..arity).map(|axis| i64::from(axis + 1 == arity)).collect();
    let arities = program.predicates.iter().map(|predicate| predicate.parameters.len());
    chosen.into_iter().zip(arities).map(|(direction, arity)| direction.unwrap_or_else(|| last_axis(arity))).collect()
}

/// How many operands `motion` takes along a direction that they already have.
fn operands_in_lanes(sum: &Sum, motion: &[i64], chosen: &[Option<Direction>]) -> usize {
    sum.body.iter().filter(|atom| chosen[atom.predicate.index()] == Some(image(atom, motion))).count()
}

pub(super) fn image(atom: &Atom, motion: &[i64]) -> Direction {
    atom.arguments.iter().map(|argument| argument.along(motion)).collect()
}

/// Gives the operands that have no direction yet the one in which `motion` takes them; false if one cannot follow.
fn adopt(sum: &Sum, motion: &[i64], chosen: &mut [Option<Direction>]) -> bool {
    sum.body.iter().all(|atom| {
        let image = image(atom, motion);
        let is_unit = image.iter().all(|step| step.abs() <= 1);
        is_still(&image) || (is_unit && *chosen[atom.predicate.index()].get_or_insert_with(|| image.clone()) == image)
    })
}

/// A step for every slot that moves the head along its direction, and each operand along its own or not at all.
pub(super) fn motion(sum: &Sum, chosen: &[Option<Direction>]) -> Option<Vec<i64>> {
    let head = chosen[sum.head.index()].as_ref().filter(|direction| !is_still(direction))?;
    let moving = sum.summed_slots.len().min(MOST_MOVING_VARIABLES);
    let motions = (0..3i64.pow(moving as u32)).map(|code| {
        let mut motion = vec![0; sum.summed_slots.end];
        motion[sum.head_slots.clone()].copy_from_slice(head);
        for (place, step) in motion.iter_mut().rev().take(moving).enumerate() {
            *step = [0, 1, -1][(code / 3i64.pow(place as u32) % 3) as usize];
        }
        motion
    });
    // Where the range of a summed variable changes from lane to lane, the sum falls apart into short pieces.
    let raggedness = |motion: &Vec<i64>| {
        let summed =
            sum.guards.iter().filter(|guard| sum.summed_slots.clone().any(|slot| guard.coefficient(slot) != 0));
        summed.filter(|guard| guard.along(motion) != 0).count()
    };
    motions.filter(|motion| adopt(sum, motion, &mut chosen.to_vec())).min_by_key(raggedness)
}
