//! Where a table keeps each cell: coordinates for a box that holds its region, the stage first and the lanes last.

use super::polyhedra::{applied, both_ways};
use crate::program::{DomainKind, Level, Linear, Loops};

#[derive(Clone, Debug)]
pub(in crate::chart) struct Layout {
    /// Over the sizes and the dense arguments. Different facts have different coordinates.
    pub coordinates: Vec<Linear>,
    /// The other way: each dense argument, over the sizes and the coordinates.
    pub arguments: Vec<Linear>,
    /// The step in the arguments that leads to the next cell in memory; empty if none was asked for, or could be had.
    pub direction: Vec<i64>,
    /// The bounds of each coordinate, from the sizes alone.
    pub extents: Vec<Level>,
    /// Loops over the region, whose slots are the sizes and the coordinates.
    pub cells: Loops,
    /// The last loop whose bounds depend on an outer one. Its cells, with all inner loops, are neighbours in memory.
    pub run_level: usize,
}

/// A change of variables from the arguments to the coordinates, one coordinate at a time.
struct Change {
    sizes: usize,
    /// Over the sizes, the arguments that no coordinate has replaced yet, and after them the coordinates.
    arguments: Vec<Linear>,
    coordinates: Vec<Linear>,
}

impl Change {
    /// Makes the form the next coordinate, if it can replace an argument without a division.
    fn take(&mut self, form: &Linear) -> bool {
        let old = self.sizes..self.sizes + self.arguments.len();
        let equation = &applied(form, self.sizes, &self.arguments) - &Linear::slot(old.end + self.coordinates.len());
        let Some((slot, value)) = old.rev().find_map(|slot| Some((slot, equation.solve(slot)?))) else { return false };
        self.arguments.iter_mut().for_each(|argument| *argument = argument.substitute(slot, &value));
        self.coordinates.push(form.clone());
        true
    }
}

impl Layout {
    /// The stage must not change along the direction, in which some argument must move by 1 or -1.
    pub(super) fn new(
        sizes: usize,
        kinds: &[DomainKind],
        region: &[Linear],
        stage: &Linear,
        direction: &[i64],
    ) -> Self {
        let (arity, argument) = (kinds.len(), |index: usize| Linear::slot(sizes + index));
        let mut change = Change { sizes, arguments: (0..arity).map(argument).collect(), coordinates: Vec::new() };
        let (mut guards, mut count) = (Vec::new(), arity);
        if !change.take(stage) {
            change.coordinates.push(stage.clone());
            guards.extend(both_ways(stage - &Linear::slot(sizes + arity)));
            count += 1;
        }
        let motion = [&vec![0; sizes], direction].concat();
        let pivot = direction.iter().position(|step| step.abs() == 1);
        let mut across: Vec<_> = (0..arity).map(argument).collect();
        for (first, second) in (0..arity).flat_map(|second| (0..second).map(move |first| (first, second))) {
            let difference = &argument(second) - &argument(first);
            across.extend((kinds[first] == kinds[second] && kinds[first] != DomainKind::Set).then_some(difference));
        }
        if let Some(pivot) = pivot {
            across.extend(
                (0..arity).map(|own| &argument(own) - &(&argument(pivot) * (direction[own] * direction[pivot]))),
            );
            across.retain(|form| form.along(&motion) == 0);
        }
        // A difference that guards hold within a band makes a far smaller box than an argument does.
        let has_bound = |form: &Linear| region.iter().any(|guard| guard.is_parallel(form));
        let is_set = |form: &Linear| form.terms().all(|(slot, _)| kinds[slot - sizes] != DomainKind::Position);
        across.sort_by_key(|form| (is_set(form), !(has_bound(form) && has_bound(&-form))));
        across.iter().for_each(|form| _ = change.take(form));
        let is_whole = pivot.is_none_or(|pivot| {
            change.coordinates.len() + 1 == count && change.take(&(&argument(pivot) * direction[pivot]))
        });
        if !is_whole {
            return Self::new(sizes, kinds, region, stage, &[]);
        }

        guards.extend(region.iter().map(|guard| applied(guard, sizes, &change.arguments)));
        let renumber = |slot: usize| Linear::slot(if slot < sizes { slot } else { slot - arity });
        guards.iter_mut().for_each(|guard| *guard = guard.map_slots(renumber));
        let slots = Vec::from_iter(sizes..sizes + count);
        let cells = Loops::new(&guards, &slots);
        let is_coupled = |level: &Level| level.guards.iter().any(|guard| guard.1.terms().any(|term| term.0 >= sizes));
        let extent = |level: &Level| {
            if !is_coupled(level) {
                return level.clone();
            }
            let others = slots.iter().copied().filter(|&slot| slot != level.slot);
            Loops::new(&guards, &Vec::from_iter([level.slot].into_iter().chain(others))).levels.swap_remove(0)
        };
        Self {
            arguments: change.arguments.iter().map(|argument| argument.map_slots(renumber)).collect(),
            coordinates: change.coordinates,
            direction: if pivot.is_some() { direction.to_vec() } else { Vec::new() },
            extents: cells.levels.iter().map(extent).collect(),
            run_level: cells.levels.iter().rposition(is_coupled).unwrap_or(0),
            cells,
        }
    }
}
