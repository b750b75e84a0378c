//! Loop bounds from linear guards, by Fourier-Motzkin elimination.

use super::Linear;

/// Elimination can square the number of guards. Dropping a derived one only widens an outer loop.
const MOST_DERIVED_GUARDS: usize = 200;

/// Nested loops that visit exactly the integer points where all guards hold.
#[derive(Clone, Debug)]
pub(crate) struct Loops {
    /// Guards on the slots that are known before the loops start.
    pub entry: Vec<Linear>,
    pub levels: Vec<Level>,
}

/// One loop. Its guards mention its own slot, outer slots and known slots.
#[derive(Clone, Debug)]
pub(crate) struct Level {
    pub slot: usize,
    /// `(factor, rest)` stands for `factor · slot + rest >= 0`.
    pub guards: Vec<(i64, Linear)>,
}

impl Level {
    /// The first and last value of the slot; the loop is empty if the first is greater.
    #[inline]
    pub fn bounds(&self, slots: &[i64]) -> (i64, i64) {
        let (mut first, mut last) = (i64::from(i32::MIN), i64::from(u32::MAX));
        for (factor, rest) in &self.guards {
            let rest = rest.value(slots);
            match *factor {
                1 => first = first.max(-rest),
                -1 => last = last.min(rest),
                2.. => first = first.max(-rest.div_euclid(*factor)),
                _ => last = last.min(rest.div_euclid(-factor)),
            }
        }
        (first, last)
    }

    pub fn is_bounded(&self) -> bool {
        self.guards.iter().any(|guard| guard.0 > 0) && self.guards.iter().any(|guard| guard.0 < 0)
    }
}

impl Loops {
    /// Loops over `order`, outermost first. Every other slot counts as known.
    pub fn new(guards: &[Linear], order: &[usize]) -> Self {
        let mut remaining = Vec::new();
        guards.iter().for_each(|guard| insert(&mut remaining, guard.clone()));
        let mut levels = Vec::new();
        for &slot in order.iter().rev() {
            let own = eliminate(&mut remaining, slot);
            let guards = own.iter().map(|guard| (guard.coefficient(slot), guard.without(slot))).collect();
            levels.push(Level { slot, guards });
        }
        levels.reverse();
        Self { entry: remaining, levels }
    }

    /// Whether the loops may have a point, given the known slots.
    #[inline]
    pub fn may_enter(&self, slots: &[i64]) -> bool {
        self.entry.iter().all(|guard| guard.value(slots) >= 0)
    }

    /// Sets the first `depth` loops' slots to each of their points in turn, and stops at the first error.
    pub fn visit<E>(
        &self,
        depth: usize,
        slots: &mut [i64],
        visit: &mut impl FnMut(&mut [i64]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.may_enter(slots) { visit_levels(&self.levels[..depth], slots, visit) } else { Ok(()) }
    }
}

fn visit_levels<E>(
    levels: &[Level],
    slots: &mut [i64],
    visit: &mut impl FnMut(&mut [i64]) -> Result<(), E>,
) -> Result<(), E> {
    let Some((level, inner)) = levels.split_first() else { return visit(slots) };
    let (first, last) = level.bounds(slots);
    (first..=last).try_for_each(|value| {
        slots[level.slot] = value;
        visit_levels(inner, slots, visit)
    })
}

/// Takes out the guards on the slot, and adds what they imply for the others.
fn eliminate(guards: &mut Vec<Linear>, slot: usize) -> Vec<Linear> {
    let own: Vec<_> = guards.extract_if(.., |guard| guard.coefficient(slot) != 0).collect();
    for lower in own.iter().filter(|guard| guard.coefficient(slot) > 0) {
        for upper in own.iter().filter(|guard| guard.coefficient(slot) < 0) {
            let derived = lower.combined(-upper.coefficient(slot), upper, lower.coefficient(slot));
            let is_cheap = guards.len() < MOST_DERIVED_GUARDS || derived.as_constant().is_some();
            if derived.is_moderate() && is_cheap {
                insert(guards, derived);
            }
        }
    }
    own
}

/// Adds a guard in lowest terms, keeping only the tighter of two that differ in their constant.
fn insert(guards: &mut Vec<Linear>, mut guard: Linear) {
    if guard.terms().all(|(_, factor)| factor.abs() > 1) {
        let divisor = guard.terms().fold(0, |divisor, (_, factor)| gcd(divisor, factor.abs())).max(1);
        let terms = guard.terms().map(|(slot, factor)| (slot, factor / divisor));
        guard = Linear::from_terms(terms, guard.constant.div_euclid(divisor));
    }
    if guard.as_constant().is_some_and(|constant| constant >= 0) {
        return;
    }
    match guards.iter_mut().find(|known| known.is_parallel(&guard)) {
        Some(known) => known.constant = known.constant.min(guard.constant),
        None => guards.push(guard),
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// False only if no integer point satisfies the guards.
pub(crate) fn feasible(guards: &[Linear]) -> bool {
    let mut remaining = Vec::with_capacity(guards.len());
    guards.iter().for_each(|guard| insert(&mut remaining, guard.clone()));
    let slots = guards.iter().filter_map(|guard| Some(guard.terms().last()?.0 + 1)).max().unwrap_or(0);
    for slot in (0..slots).rev() {
        // The only constant that is kept is a negative one.
        if remaining.iter().any(|guard| guard.as_constant().is_some()) {
            return false;
        }
        eliminate(&mut remaining, slot);
    }
    remaining.is_empty()
}
