//! What a derivation remembers for later features, and the groups of parts that a step completes.

use super::halves::{Attachment, Half, Halves};
use super::parts::Group;
use smallvec::SmallVec;

/// The half is all that its head has on that side so far, and the head is not closed.
const SIDE: u8 = 1;
/// Its outermost dependent may take further dependents.
const OPEN: u8 = 2;
/// The derivation's last step attached that dependent.
const MADE: u8 = 4;

/// Halves, each with its roles.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    entries: SmallVec<[(Half, u8); 3]>,
    /// Without merging, a number that no other derivation has.
    pub serial: u32,
}

/// A labelled arc.
#[derive(Clone, Copy)]
pub(super) struct Made {
    pub head: u32,
    pub dep: u32,
    pub label: u16,
}

impl Signature {
    /// The signature of a step that makes some arcs over these tails. `visit` gets each group that it completes.
    ///
    /// An arc is scored with the siblings and inner children that the derivation has by then. Its outer children are
    /// scored when its dependent no longer `stays_open`.
    #[inline]
    pub fn of_step<'t>(
        halves: &mut Halves,
        tails: impl Iterator<Item = &'t Self>,
        arcs: &[Made],
        stays_open: impl Fn(u32) -> bool,
        mut visit: impl FnMut(&Halves, Group),
    ) -> Self {
        let mut next = Self::default();
        tails.flat_map(|tail| &tail.entries).for_each(|&(half, roles)| next.entries.push((half, roles & !MADE)));
        for &Made { head, dep, label } in arcs {
            let previous = next.take_side(halves, head, head < dep);
            let (half, inner) = (halves.extend(previous, dep, label), next.side(halves, dep, dep < head));
            for group in
                [Group::Siblings(half), Group::Below(head, label.into(), inner, false), Group::Between(half, inner)]
            {
                visit(halves, group);
            }
            next.entries.push((half, SIDE | OPEN | MADE));
        }
        for at in 0..next.entries.len() {
            let (half, roles) = next.entries[at];
            let arc = halves.outermost(half);
            if roles & OPEN != 0 && !stays_open(arc.dep) {
                next.entries[at].1 &= !OPEN;
                let inner = next.take_side(halves, arc.dep, arc.dep < arc.head);
                let outer = next.take_side(halves, arc.dep, arc.head < arc.dep);
                visit(halves, Group::Below(arc.head, arc.label, outer, true));
                visit(halves, Group::Closing(Attachment { half, inner, outer }));
            }
        }
        next.entries.retain(|entry| entry.1 != 0);
        next.entries.sort_unstable();
        next
    }

    /// All that the tails know of one side of a word. The entries that told of it keep only these roles.
    #[inline]
    fn gather_side(&mut self, halves: &mut Halves, word: u32, is_right: bool, kept_roles: u8) -> Half {
        let mut found = None;
        for (half, roles) in &mut self.entries {
            let last = halves.outermost(*half);
            if *roles & SIDE != 0 && last.head == word && (word < last.dep) == is_right {
                *roles &= kept_roles;
                found = Some(found.map_or(*half, |other| halves.join(other, *half)));
            }
        }
        found.unwrap_or(Half::empty(word))
    }

    fn side(&mut self, halves: &mut Halves, word: u32, is_right: bool) -> Half {
        self.gather_side(halves, word, is_right, u8::MAX)
    }

    fn take_side(&mut self, halves: &mut Halves, word: u32, is_right: bool) -> Half {
        self.gather_side(halves, word, is_right, !SIDE)
    }

    fn arcs_with(&self, halves: &Halves, role: u8) -> impl Iterator<Item = Made> {
        let arcs = self.entries.iter().filter(move |entry| entry.1 & role != 0).map(|entry| halves.outermost(entry.0));
        arcs.map(|arc| Made { head: arc.head, dep: arc.dep, label: arc.label as u16 })
    }

    /// The arcs of the derivation's last step.
    pub fn made(&self, halves: &Halves) -> impl Iterator<Item = Made> {
        self.arcs_with(halves, MADE)
    }

    /// The words that have a head, and may take further dependents.
    pub fn open(&self, halves: &Halves) -> impl Iterator<Item = u32> {
        self.arcs_with(halves, OPEN).map(|arc| arc.dep)
    }
}
