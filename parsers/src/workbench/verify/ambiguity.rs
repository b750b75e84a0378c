//! Two derivations of one structure, and the step where they part.

use super::listing::{Entry, Listing};
use super::report::Finding;
use crate::workbench::table::indented;
use semichart::forest::Forest;
use semichart::inspect::rule_text;
use semichart::{DomainKind, Fact, RuleId, Rules, Step};
use std::collections::HashMap;

pub(super) fn first(listing: &Listing<'_>) -> Option<Finding> {
    let mut seen = HashMap::new();
    let repeat =
        listing.entries.iter().find_map(|entry| Some((seen.insert(identity(listing.rules, entry)?, entry)?, entry)));
    let Some((first, second)) = repeat else {
        return listing.entries.is_empty().then(|| cycle(&listing.forest)).flatten();
    };
    let finding = match first.tree() {
        Some(heads) => Finding::new("this tree has more than one derivation".to_owned()).with_tree(heads),
        None => Finding::new("two derivations have the same parts".to_owned()),
    };
    let finding = finding.with_detail(&parting(listing.rules, first.derivation.root(), second.derivation.root()));
    Some(finding.with_proof("The first:", listing.rules, &first.derivation).with_proof(
        "The second:",
        listing.rules,
        &second.derivation,
    ))
}

/// What a derivation builds: its tree and the parts that carry labels, or all its parts if the file has no arcs.
fn identity<'a>(rules: &Rules, entry: &'a Entry) -> Option<(&'a [u32], Vec<Fact<'a>>)> {
    let is_labelled = |part: &Fact<'_>| {
        let mut domains =
            rules.predicates()[part.predicate.index()].parameters().iter().map(|parameter| parameter.domain());
        domains.any(|domain| domain.kind() == DomainKind::Set && domain.members().is_empty())
    };
    let (tree, mut parts): (_, Vec<_>) = match entry.heads {
        None => (&[][..], entry.derivation.parts().collect()),
        Some(_) => (entry.tree()?, entry.derivation.parts().filter(is_labelled).collect()),
    };
    parts.sort_unstable();
    Some((tree, parts))
}

fn premises(step: Step<'_>) -> Vec<Fact<'_>> {
    step.children().map(Step::item).chain(step.parts()).collect()
}

fn quoted(rules: &Rules, rule: RuleId) -> String {
    let rule = &rules.rules()[rule.index()];
    let image = if rule.is_mirror_image() { "the mirror image of " } else { "" };
    format!("{image}line {}: {}", rule.line(), rule_text(rules, rule))
}

fn parting<'a>(rules: &Rules, first: Step<'a>, second: Step<'a>) -> String {
    let mut pairs = vec![(first, second)];
    while let Some((first, second)) = pairs.pop() {
        if first.rule() == second.rule() && premises(first) == premises(second) {
            pairs.extend(first.children().zip(second.children()).rev());
            continue;
        }
        let way = |step: Step<'_>| {
            let premises: Vec<_> = premises(step).into_iter().map(|fact| rules.describe(fact)).collect();
            let premises = if premises.is_empty() { "nothing".to_owned() } else { premises.join(", ") };
            indented(&format!("from {premises}\n  by {}", quoted(rules, step.rule())), 2)
        };
        return format!(
            "They part at {}, which is derived\n{}and\n{}",
            rules.describe(first.item()),
            way(first),
            way(second)
        );
    }
    "They differ only in a variable that a rule's guards mention, and its operands do not.\n".to_owned()
}

/// Tails come before their heads, but on a cycle.
fn cycle(forest: &Forest) -> Option<Finding> {
    let mut edges = forest.nodes().flat_map(|node| node.edges());
    let edge = edges.find(|edge| edge.tails().iter().any(|&tail| tail as usize >= edge.head().index()))?;
    let item = forest.rules().describe(edge.head().item());
    let finding = Finding::new(format!("{item} can be derived from itself, so derivations never end"));
    Some(finding.with_detail(&format!("The cycle goes through {}\n", quoted(forest.rules(), edge.rule()))))
}
