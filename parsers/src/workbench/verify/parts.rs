//! The parts that a derivation scores, against their definitions or against another file's.

use super::listing::{Entry, Listing};
use super::report::Finding;
use crate::workbench::named_parts::{Grandparents, NamedPart, known_name, named, parts_of};
use semichart::{Fact, Rules};
use std::collections::HashSet;

/// The meanings of `grand` and `gsib` that the file may have. Those that a derivation rules out are dropped.
pub(super) fn conventions(rules: &Rules) -> Vec<Grandparents> {
    let has = |name| rules.scores().any(|score| known_name(score) == Some(name));
    let like_model2 = has("tsib") && (has("grand") || has("gsib"));
    like_model2.then_some(Grandparents::OutermostOnly).into_iter().chain([Grandparents::EveryArc]).collect()
}

/// The entries of `a` that `b` lacks, counting repeats.
fn surplus<T: Clone + PartialEq>(a: &[T], b: &[T]) -> Vec<T> {
    let mut left = a.to_vec();
    for entry in b {
        if let Some(place) = left.iter().position(|other| other == entry) {
            left.remove(place);
        }
    }
    left
}

fn listed(title: &str, parts: &[String]) -> String {
    if parts.is_empty() { String::new() } else { format!("{title}: {}\n", parts.join(", ")) }
}

pub(super) fn first_misscored(listing: &Listing<'_>, conventions: &mut Vec<Grandparents>) -> Option<Finding> {
    let names: Vec<_> = listing.rules.scores().filter_map(known_name).collect();
    let sorted = |mut parts: Vec<NamedPart>| {
        parts.retain(|part| names.contains(&part.0));
        parts.sort_unstable();
        parts
    };
    listing.entries.iter().find_map(|entry| {
        let heads = entry.tree()?;
        let found = sorted(entry.derivation.parts().filter_map(|part| named(listing.rules, part)).collect());
        let defined = |convention: &Grandparents| sorted(parts_of(heads, *convention));
        let fitting: Vec<_> = conventions.iter().copied().filter(|convention| defined(convention) == found).collect();
        if !fitting.is_empty() {
            *conventions = fitting;
            return None;
        }
        let spelt = |parts: Vec<NamedPart>| -> Vec<_> {
            parts
                .iter()
                .map(|(name, at)| format!("{name}({})", at.iter().map(u32::to_string).collect::<Vec<_>>().join(", ")))
                .collect()
        };
        let expected = defined(conventions.first()?);
        let detail = listed("Scored, but not in the tree", &spelt(surplus(&found, &expected)))
            + &listed("In the tree, but not scored", &spelt(surplus(&expected, &found)));
        let finding = Finding::new("this tree is scored by other parts than it has".to_owned()).with_tree(heads);
        Some(finding.with_detail(&detail).with_proof("The derivation:", listing.rules, &entry.derivation))
    })
}

/// Each entry with its parts as text, but for optional scores that only this file has: absent, they add nothing.
fn spelt<'a>(listing: &'a Listing<'_>, other: &Rules) -> Vec<(&'a Entry, Vec<String>)> {
    let counts = |part: &Fact<'_>| {
        let score = &listing.rules.predicates()[part.predicate.index()];
        !score.is_optional() || other.predicate(score.name()).is_some()
    };
    let with_parts = |entry: &'a Entry| {
        let mut parts: Vec<_> =
            entry.derivation.parts().filter(counts).map(|part| listing.rules.describe(part)).collect();
        parts.sort_unstable();
        (entry, parts)
    };
    listing.entries.iter().map(with_parts).collect()
}

pub(super) fn first_difference(ours: &Listing<'_>, theirs: &Listing<'_>) -> Option<Finding> {
    let sides = [(ours.rules, spelt(ours, theirs.rules)), (theirs.rules, spelt(theirs, ours.rules))];
    [(&sides[0], &sides[1]), (&sides[1], &sides[0])].into_iter().find_map(
        |((rules, entries), (other_rules, others))| {
            let known: HashSet<_> = others.iter().map(|other| &other.1).collect();
            let (entry, parts) = entries.iter().find(|entry| !known.contains(&entry.1))?;
            let (name, other_name) = (rules.name(), other_rules.name());
            let finding = match others.iter().find(|other| entry.tree().is_some() && other.0.tree() == entry.tree()) {
                Some((_, other_parts)) => Finding::new("the two files score this tree by different parts".to_owned())
                    .with_detail(
                        &(listed(&format!("Only in {name}"), &surplus(parts, other_parts))
                            + &listed(&format!("Only in {other_name}"), &surplus(other_parts, parts))),
                    ),
                None => Finding::new(format!("{name} derives this, and {other_name} does not"))
                    .with_detail(&listed("Its parts", parts)),
            };
            Some(entry.tree().into_iter().fold(finding, Finding::with_tree))
        },
    )
}
