//! Finds terms that take the very same sum, as the two directions of an arc do.

use super::discover::Found;
use super::geometry::{Geometry, Role};
use super::{Access, Term};
use crate::plan::Layout;
use hashbrown::HashMap;
use smallvec::SmallVec;

type Operands = SmallVec<[Access; 3]>;

/// The live terms with their rows, in the order of evaluation. A term that shares a sum moves up behind the first.
pub(super) fn grouped_terms(found: &Found, layout: &Layout, geometry: &Geometry) -> Vec<(usize, Term)> {
    let may_share: Vec<_> = (0..layout.nests.len()).map(|nest| may_share(layout, geometry, nest)).collect();
    let mut leaders = HashMap::<_, usize>::new();
    let mut placed: Vec<(usize, usize, Term)> = Vec::new();
    for (row, terms) in &found.order {
        for term in found.terms[terms.clone()].iter().filter(|term| term.lanes > 0) {
            let mut place = placed.len();
            if may_share[term.nest as usize] {
                let leader = *leaders.entry((term.lanes, term.steps, canonical_operands(found, term))).or_insert(place);
                if leader != place && placed[leader].2.followers < u8::MAX {
                    placed[leader].2.followers += 1;
                    place = leader;
                }
            }
            placed.push((place, *row, Term { follows: place != placed.len(), ..*term }));
        }
    }
    if !leaders.is_empty() {
        placed.sort_by_key(|entry| entry.0);
    }
    placed.into_iter().map(|(_, row, term)| (row, term)).collect()
}

/// A term can only move up if its factors are scores, which are ready from the start.
fn may_share(layout: &Layout, geometry: &Geometry, nest: usize) -> bool {
    let sized = &geometry.nests[nest];
    let is_movable = sized.operands.iter().all(|operand| match operand.role {
        Role::Item => operand.access < sized.summed,
        Role::ReadOnce => false,
        Role::Score | Role::Weightless | Role::Absent => true,
    });
    let is_paired =
        layout.sharing.as_ref().is_none_or(|pairs| pairs.iter().any(|pair| pair.0 == nest || pair.1 == nest));
    sized.summed > 0 && is_movable && is_paired
}

/// The same for any order of the operands and either order of the steps.
fn canonical_operands(found: &Found, term: &Term) -> Operands {
    let mut forwards = Operands::from_slice(&found.accesses[term.accesses as usize..][..term.summed.into()]);
    let reverse = |access: &Access| {
        let (row, lane) = access.at(term.steps - 1, 0);
        Access { row: row as i32, lane, row_step: -access.row_step, lane_step: -access.lane_step, ..*access }
    };
    let mut backwards: Operands = forwards.iter().map(reverse).collect();
    forwards.sort_unstable();
    backwards.sort_unstable();
    forwards.min(backwards)
}
