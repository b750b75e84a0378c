//! Follows a given derivation through a search.

use super::store::Store;
use crate::input::{Input, Source};
use crate::join::code::Join;
use crate::join::index::hash_fact;
use crate::{Derivation, Step};
use hashbrown::HashTable;

/// What a search does when the derivation that it follows falls off the beam.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnFall {
    /// It ends with that step, as an early update needs.
    Stop,
    /// It takes the derivation's items into the beam, beyond its width, so that the forest holds the derivation.
    Keep,
}

pub(super) struct Keeper<'a> {
    /// `None` if the derivation has the beam to itself.
    pub on_fall: Option<OnFall>,
    steps: Vec<Step<'a>>,
    /// Places in `steps`, by the hash of their item.
    by_item: HashTable<usize>,
    /// By place: whether the search has the hyperedge.
    found: Vec<bool>,
    /// The beam step and place of each hyperedge into a beam item that is not yet accounted for, the latest first.
    due: Vec<(u32, usize)>,
}

impl<'a> Keeper<'a> {
    pub fn new(input: &Input<'_>, derivation: &'a Derivation, on_fall: Option<OnFall>) -> Self {
        let steps: Vec<_> = derivation.steps().collect();
        let (mut by_item, mut due) = (HashTable::with_capacity(steps.len()), Vec::new());
        for (place, step) in steps.iter().enumerate() {
            let item = step.item();
            by_item.insert_unique(hash_fact(item), place, |&place| hash_fact(steps[place].item()));
            let argument =
                input.program().predicates.get(item.predicate.index()).and_then(|declared| declared.beam_step);
            due.extend(argument.and_then(|argument| item.arguments.get(argument)).map(|&step| (step, place)));
        }
        due.sort_unstable_by(|first, second| second.cmp(first));
        Self { on_fall, found: vec![false; steps.len()], steps, by_item, due }
    }

    /// Whether the hyperedge is one of the derivation's. If so, it counts as found.
    pub fn claim(&mut self, input: &Input<'_>, store: &Store, join: &Join, frame: &[u32]) -> bool {
        let head = join.head.fact(frame);
        let parts = join.parts.iter().map(|part| &part.block);
        let parts = parts.filter(|block| !matches!(input.source(block.predicate), Source::Absent));
        let parts = parts.map(|block| block.fact(frame));
        let mut claimed = false;
        for &place in self.by_item.iter_hash(hash_fact(head)) {
            let step = self.steps[place];
            if step.item() == head
                && step.rule() == join.rule
                && step.children().map(Step::item).eq(join.tails(frame).map(|tail| store.item(tail)))
                && step.parts().eq(parts.clone())
            {
                self.found[place] = true;
                claimed = true;
            }
        }
        claimed
    }

    /// The earliest step, up to `step`, at which the search lacks one of the derivation's hyperedges.
    pub fn missing(&mut self, step: u32) -> Option<u32> {
        while self.due.pop_if(|&mut (_, place)| self.found[place]).is_some() {}
        self.due.last().map(|&(due, _)| due).filter(|&due| due <= step)
    }
}
