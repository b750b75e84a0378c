//! What the parts `arc`, `sib`, `tsib`, `grand`, `gsib`, `gtsib`, `inner` and `outer` mean in a tree.

use super::interface::{Arguments, Given};
use semichart::PredicateKind;
use smallvec::{SmallVec, smallvec};

/// A part's name and its positions.
pub(super) type NamedPart = (&'static str, Arguments);

const ARITIES: [(&str, usize); 8] =
    [("arc", 2), ("sib", 3), ("tsib", 4), ("grand", 3), ("gsib", 4), ("gtsib", 5), ("inner", 3), ("outer", 3)];

/// Which arcs have `grand` and `gsib` parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grandparents {
    EveryArc,
    /// As in Koo and Collins's Model 2.
    OutermostOnly,
}

/// Whether the score's name and its number of positions are a named part's. Labels may stand beside the positions.
pub(super) fn is_named_part(score: &Given) -> bool {
    let positions = (0..score.domains.len()).filter(|&axis| score.is_position(axis)).count();
    score.kind == PredicateKind::Score && ARITIES.contains(&(&score.name, positions))
}

/// The parts that come with the outermost of `side`, a head's dependents on one side so far, from the nearest outward.
///
/// `inner` are that dependent's own on the side that faces the head.
pub(super) fn attaching(h: u32, side: &[u32], inner: &[u32]) -> [NamedPart; 4] {
    let [m, s, t] = [0, 1, 2].map(|back| side.iter().nth_back(back).copied().unwrap_or(h));
    let inner = ("inner", smallvec![h, m, inner.last().copied().unwrap_or(m)]);
    [("arc", smallvec![h, m]), ("sib", smallvec![h, s, m]), ("tsib", smallvec![h, t, s, m]), inner]
}

/// The part for the dependents of `m` on the side away from its head.
pub(super) fn closing(h: u32, m: u32, outer: &[u32]) -> NamedPart {
    ("outer", smallvec![h, m, outer.last().copied().unwrap_or(m)])
}

/// The parts that join `g` to all of one side of its dependent `h`.
pub(super) fn under_grandparent(g: u32, h: u32, side: &[u32], grandparents: Grandparents) -> Vec<NamedPart> {
    let is_outermost_only = grandparents == Grandparents::OutermostOnly;
    let pairs = [h].into_iter().chain(side.iter().copied()).zip(side.iter().copied());
    let mut parts: Vec<NamedPart> = Vec::new();
    for (s, m) in pairs.skip(if is_outermost_only { side.len().saturating_sub(1) } else { 0 }) {
        parts.extend([("grand", smallvec![g, h, m]), ("gsib", smallvec![g, h, s, m])]);
        parts.extend((is_outermost_only && s != h).then(|| ("grand", smallvec![g, h, s])));
    }
    let before = |place: usize, back: usize| place.checked_sub(back).map_or(h, |earlier| side[earlier]);
    parts.extend((0..side.len()).map(|at| ("gtsib", smallvec![g, h, before(at, 2), before(at, 1), side[at]])));
    parts
}

/// All the named parts of a tree.
pub(super) fn parts_of(heads: &[u32], grandparents: Grandparents) -> Vec<NamedPart> {
    let side = |head: u32, rightward: bool| {
        let dependents = (1..).zip(heads).filter(|arc| *arc.1 == head && (arc.0 > head) == rightward);
        let mut side: SmallVec<[u32; 8]> = dependents.map(|arc| arc.0).collect();
        side.sort_unstable_by_key(|word| word.abs_diff(head));
        side
    };
    let mut parts = Vec::new();
    for (h, &g) in (0..).zip([0].iter().chain(heads)) {
        for rightward in [false, true] {
            let dependents = side(h, rightward);
            for (place, &m) in dependents.iter().enumerate() {
                parts.extend(attaching(h, &dependents[..=place], &side(m, !rightward)));
                parts.push(closing(h, m, &side(m, rightward)));
            }
            parts.extend(under_grandparent(g, h, &dependents, grandparents));
        }
    }
    parts
}
