//! Questions about the integer points that satisfy a list of guards, each `>= 0`. In doubt they give the safe answer.

use crate::program::{Linear, Loops, feasible};
use std::ops::Range;

pub(super) fn with(guards: &[Linear], more: impl IntoIterator<Item = Linear>) -> Vec<Linear> {
    guards.iter().cloned().chain(more).collect()
}

/// The guard that holds exactly where this one does not.
pub(super) fn opposite(guard: &Linear) -> Linear {
    (-guard).offset(-1)
}

pub(super) fn both_ways(equation: Linear) -> [Linear; 2] {
    [-&equation, equation]
}

pub(super) fn implies(guards: &[Linear], guard: &Linear) -> bool {
    guard.as_constant().is_some_and(|constant| constant >= 0)
        || guards.iter().any(|known| known.is_parallel(guard) && known.constant <= guard.constant)
        || !feasible(&with(guards, [opposite(guard)]))
}

/// A number that the form never falls below, whatever the sizes.
pub(super) fn minimum(guards: &[Linear], form: &Linear) -> Option<i64> {
    if let Some(constant) = form.as_constant() {
        return Some(constant);
    }
    let last = guards.iter().chain([form]).filter_map(|form| Some(form.terms().last()?.0)).max()?;
    let order: Vec<_> = (0..=last + 1).rev().collect();
    let level = &Loops::new(&with(guards, [&Linear::slot(last + 1) - form]), &order).levels[0];
    level.guards.iter().any(|guard| guard.0 > 0).then(|| level.bounds(&[]).0)
}

/// Without the guards that follow from the others.
pub(super) fn essential(guards: &[Linear]) -> Vec<Linear> {
    let mut guards = project(guards, 0..0);
    for index in (0..guards.len()).rev() {
        let guard = guards.remove(index);
        // No other guard can stand in for the only bound on one side of a slot.
        let is_alone = |(slot, factor): (usize, i64)| guards.iter().all(|other| other.coefficient(slot) * factor <= 0);
        if guard.terms().any(is_alone) || feasible(&with(&guards, [opposite(&guard)])) {
            guards.insert(index, guard);
        }
    }
    guards
}

/// What the guards say of the other slots.
pub(super) fn project(guards: &[Linear], away: Range<usize>) -> Vec<Linear> {
    Loops::new(guards, &Vec::from_iter(away)).entry
}

/// Guards that hold throughout each of the regions, drawn from their own.
pub(super) fn hull(regions: &[Vec<Linear>]) -> Vec<Linear> {
    let mut sides: Vec<Linear> = Vec::new();
    for guard in regions.iter().flatten() {
        if !sides.iter().any(|side| side.is_parallel(guard)) {
            sides.push(guard.offset(-guard.constant));
        }
    }
    let loosest = |side: &Linear| {
        let least = |region: &Vec<Linear>| match region.iter().find(|guard| guard.is_parallel(side)) {
            Some(guard) => Some(-guard.constant),
            None => minimum(region, side),
        };
        Some(side.offset(-regions.iter().try_fold(i64::MAX, |sofar, region| Some(sofar.min(least(region)?)))?))
    };
    sides.iter().filter_map(loosest).collect()
}

/// A form over the sizes and a predicate's arguments, at these arguments.
pub(in crate::chart) fn applied(form: &Linear, sizes: usize, arguments: &[Linear]) -> Linear {
    form.map_slots(|slot| if slot < sizes { Linear::slot(slot) } else { arguments[slot - sizes].clone() })
}

/// Sets each slot of the loops in turn to what `pick` makes of its bounds. False if some loop is empty.
pub(super) fn descend(loops: &Loops, slots: &mut [i64], mut pick: impl FnMut(i64, i64) -> i64) -> bool {
    loops.levels.iter().fold(loops.may_enter(slots), |is_inside, level| {
        let (first, last) = level.bounds(slots);
        slots[level.slot] = pick(first, last.max(first));
        is_inside && first <= last
    })
}

/// How many points lie on the line through `point` in this direction; at least 1.
pub(super) fn chord(guards: &[Linear], point: &[i64], direction: &[i64]) -> f64 {
    let (mut back, mut on) = (i64::from(i32::MAX), i64::from(i32::MAX));
    for guard in guards {
        match (guard.value(point).max(0), guard.along(direction)) {
            (_, 0) => {}
            (room, slope @ 1..) => back = back.min(room / slope),
            (room, slope) => on = on.min(room / -slope),
        }
    }
    (back + on + 1) as f64
}
