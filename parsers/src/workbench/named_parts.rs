//! What the parts `arc`, `sib`, `tsib`, `grand`, `gsib`, `inner` and `outer` mean in a tree.

use semichart::{DomainKind, Fact, Predicate, Rules};
use smallvec::{SmallVec, smallvec};

/// A part's name and its positions.
pub(super) type NamedPart = (&'static str, SmallVec<[u32; 4]>);

const ARITIES: [(&str, usize); 7] =
    [("arc", 2), ("sib", 3), ("tsib", 4), ("grand", 3), ("gsib", 4), ("inner", 3), ("outer", 3)];

/// Which arcs have `grand` and `gsib` parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Grandparents {
    EveryArc,
    /// As in Koo and Collins's Model 2.
    OutermostOnly,
}

fn is_position(parameter: &semichart::Parameter) -> bool {
    parameter.domain().kind() == DomainKind::Position
}

/// The score's name, if that and its number of positions are a named part's. Labels may stand beside the positions.
pub(super) fn known_name(score: &Predicate) -> Option<&'static str> {
    let positions = score.parameters().iter().filter(|parameter| is_position(parameter)).count();
    ARITIES.iter().find(|known| **known == (score.name(), positions)).map(|known| known.0)
}

pub(super) fn named(rules: &Rules, part: Fact<'_>) -> Option<NamedPart> {
    let score = &rules.predicates()[part.predicate.index()];
    let arguments = score.parameters().iter().zip(part.arguments);
    Some((known_name(score)?, arguments.filter(|pair| is_position(pair.0)).map(|pair| *pair.1).collect()))
}

/// All the named parts among these arcs, which are `(head, dependent)` and sorted. They may be only part of a tree.
pub(super) fn parts_of(arcs: &[(u32, u32)], grandparents: Grandparents) -> Vec<NamedPart> {
    let outermost = |head: u32, rightward: bool| {
        let mut dependents = arcs.iter().filter(|arc| arc.0 == head && (arc.1 > head) == rightward);
        if rightward { dependents.next_back() } else { dependents.next() }.map_or(head, |arc| arc.1)
    };
    let mut parts: Vec<NamedPart> = Vec::new();
    for side in arcs.chunk_by(|a, b| a.0 == b.0 && (a.1 > a.0) == (b.1 > b.0)) {
        let (h, rightward) = (side[0].0, side[0].1 > side[0].0);
        let grandparent = if h == 0 { Some(0) } else { arcs.iter().find(|arc| arc.1 == h).map(|arc| arc.0) };
        let (mut t, mut s) = (h, h);
        for place in 0..side.len() {
            let m = side[if rightward { place } else { side.len() - 1 - place }].1;
            parts.extend([("arc", smallvec![h, m]), ("sib", smallvec![h, s, m]), ("tsib", smallvec![h, t, s, m])]);
            parts.push(("inner", smallvec![h, m, outermost(m, !rightward)]));
            parts.push(("outer", smallvec![h, m, outermost(m, rightward)]));
            if let Some(g) = grandparent.filter(|_| grandparents == Grandparents::EveryArc || place + 1 == side.len()) {
                parts.extend([("grand", smallvec![g, h, m]), ("gsib", smallvec![g, h, s, m])]);
                parts.extend(
                    (grandparents == Grandparents::OutermostOnly && s != h).then(|| ("grand", smallvec![g, h, s])),
                );
            }
            (t, s) = (s, m);
        }
    }
    parts
}

/// A tree's arcs, as [`parts_of`] takes them.
pub(super) fn arcs_of(heads: &[u32]) -> Vec<(u32, u32)> {
    let mut arcs: Vec<_> = heads.iter().copied().zip(1..).collect();
    arcs.sort_unstable();
    arcs
}
