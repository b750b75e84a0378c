//! Soundness and completeness: the trees derived against the trees of the class.

use super::classes::Class;
use super::listing::Listing;
use super::report::Finding;
use crate::Result;
use std::collections::HashSet;

pub(super) fn first_outside(listing: &Listing<'_>, class: &Class<'_>) -> Option<Finding> {
    listing.entries.iter().find_map(|entry| {
        let finding = match entry.heads.as_ref()? {
            Ok(heads) => {
                Finding::new(format!("this tree is derived, but {}", class.objection(heads)?)).with_tree(heads)
            }
            Err(fault) => Finding::new(format!("this derivation is no tree: {fault}")),
        };
        Some(finding.with_proof("The derivation:", listing.rules, &entry.derivation))
    })
}

pub(super) fn first_missing(listing: &Listing<'_>, members: &[Vec<u32>]) -> Result<Option<Finding>> {
    let derived: HashSet<_> = listing.entries.iter().filter_map(|entry| entry.tree()).collect();
    for heads in members.iter().filter(|heads| !derived.contains(&heads[..])) {
        if listing.is_whole || !listing.derives_within(heads)? {
            return Ok(Some(Finding::new("this tree has no derivation".to_owned()).with_tree(heads)));
        }
    }
    Ok(None)
}
