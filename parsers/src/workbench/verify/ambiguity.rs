//! Two derivations of one structure, and the step where they part.

use super::listing::{Bag, Listing};
use super::report::Finding;
use crate::Result;
use crate::workbench::table::indented;
use semichart::inspect::rule_text;
use semichart::{Error, Fact, RuleId, Rules, Step};

/// Adds two derivations, one with each bag, and where they part. The bags may be the same.
pub(super) fn with_both(finding: Finding, listing: &Listing<'_>, bags: [&Bag; 2]) -> Finding {
    let (rules, [firsts, seconds]) = (&listing.file.rules, bags.map(|bag| listing.proofs(bag)));
    let (Some(first), Some(second)) = (firsts.first(), seconds.get(usize::from(bags[0] == bags[1]))) else {
        return finding;
    };
    let finding = finding.with_detail(&parting(rules, first.root(), second.root()));
    finding.with_proof("The first:", rules, first).with_proof("The second:", rules, second)
}

/// A cycle with no part on it, which derives the same thing without end.
pub(super) fn free_cycle(listing: &Listing<'_>) -> Result<Option<Finding>> {
    const NEGLIGIBLE: f64 = -40.0;
    let forest = &listing.forest;
    match if forest.is_cyclic() { forest.log_z(&vec![NEGLIGIBLE; forest.parts().len()]) } else { Ok(0.0) } {
        Err(Error::Diverges { cycle, .. }) => {
            let finding = Finding::new("an item can be derived from itself with no part, so derivations never end");
            Ok(Some(finding.with_detail(&format!("The cycle is {cycle}\n"))))
        }
        sum => Ok(sum.map(|_| None)?),
    }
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
