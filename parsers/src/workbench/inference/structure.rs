//! A derivation as the caller wants it.

use super::Request;
use crate::workbench::draw::DependencyTree;
use semichart::inspect::axis_lengths;
use semichart::{Derivation, DomainKind, PredicateId, Rules};

/// How much is kept of a derivation. With no heads to show, its parts are always kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Detail {
    pub parts: bool,
    pub steps: bool,
}

pub(crate) struct Structure {
    pub score: f64,
    /// For each word, if the rule file has arcs. Faulty rules may leave a word with none.
    pub heads: Option<Vec<Option<u32>>>,
    pub derivation: Option<Box<Derivation>>,
}

impl Structure {
    pub fn picture(&self, words: &[String]) -> Option<DependencyTree> {
        let heads = self.heads.as_ref()?.iter().map(|head| head.map(|head| head as usize));
        Some(DependencyTree::new(heads).with_words(words))
    }
}

/// The score `arc`, if its first two arguments are positions: a head and a dependent.
pub(crate) fn arc_score(rules: &Rules) -> Option<PredicateId> {
    let arc = rules.scores().find(|score| score.name() == "arc")?;
    let ends = arc.parameters().get(..2)?;
    ends.iter().all(|end| end.domain().kind() == DomainKind::Position).then_some(arc.id())
}

/// A tree's risk counts wrong arcs alone; any other derivation's counts all its parts.
pub(super) fn counted_in_risk(request: &Request<'_>) -> Option<PredicateId> {
    arc_score(&request.sentence.schema.rules)
}

pub(super) fn structure(request: &Request<'_>, derivation: Derivation) -> Structure {
    let rules = &request.sentence.schema.rules;
    let heads = arc_score(rules).and_then(|arc| {
        let mut heads = vec![None; axis_lengths(rules, arc, request.sentence.sizes())?[1].saturating_sub(1)];
        for arguments in derivation.parts_of(arc) {
            if let Some(head) = heads.get_mut((arguments[1] as usize).wrapping_sub(1)) {
                *head = Some(arguments[0]);
            }
        }
        Some(heads)
    });
    let is_kept = heads.is_none() || request.detail != Detail::default();
    Structure { score: derivation.score(), heads, derivation: is_kept.then(|| Box::new(derivation)) }
}

pub(super) fn structures(request: &Request<'_>, derivations: Vec<Derivation>) -> Vec<Structure> {
    derivations.into_iter().map(|derivation| structure(request, derivation)).collect()
}
