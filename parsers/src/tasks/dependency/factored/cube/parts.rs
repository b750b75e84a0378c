//! The parts of a labelled tree, grouped by what each group needs to know. Search and learning both list them here.

use super::halves::{Attachment, Half, Halves};

/// Larger valencies and positions are told apart no further.
const MOST_COUNTED: u32 = 5;

/// The kinds of part, each with templates under its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Sibling,
    TriSibling,
    Grandchild,
    GrandSibling,
    SiblingLabels,
    GrandchildLabels,
    SiblingGrandchild,
    Valency,
    BothSides,
}

impl Part {
    /// Each one's name and number of arguments, in the order above.
    pub const ALL: [(&str, usize); 9] = [
        ("sib", 3),
        ("tsib", 4),
        ("grand", 3),
        ("gsib", 4),
        ("sib_labels", 7),
        ("grand_labels", 5),
        ("sib_grand", 4),
        ("valency", 8),
        ("both_sides", 8),
    ];
}

/// Parts that depend on the same things, and so are scored and counted together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Group {
    Siblings(Half),
    /// An arc's head and label, one side of its dependent, and whether that side faces away from the head.
    Below(u32, u32, Half, bool),
    /// An arc, and its dependent's inner side.
    Between(Half, Half),
    Closing(Attachment),
}

impl Halves {
    #[inline]
    pub fn parts(&self, group: Group, visit: &mut impl FnMut(Part, &[u32])) {
        match group {
            Group::Siblings(half) => self.sibling_parts(half, visit),
            Group::Below(head, label, below, is_outer) => self.grandchild_parts(head, label, below, is_outer, visit),
            Group::Between(half, inner) => self.inner_part(half, inner, visit),
            Group::Closing(attachment) => self.closing_part(&attachment, visit),
        }
    }

    /// The parts over the outermost dependent of a half and those before it.
    fn sibling_parts(&self, half: Half, visit: &mut impl FnMut(Part, &[u32])) {
        let arc = self.outermost(half);
        let prev = self.outermost(arc.previous);
        let earlier = self.outermost(prev.previous);
        visit(Part::Sibling, &[arc.head, prev.dep, arc.dep]);
        if prev.valency > 0 {
            visit(Part::TriSibling, &[arc.head, earlier.dep, prev.dep, arc.dep]);
        }
        let position = arc.valency.min(MOST_COUNTED);
        visit(Part::SiblingLabels, &[arc.head, prev.dep, arc.dep, arc.label, prev.label, earlier.label, position]);
    }

    /// The parts over a labelled arc from `head` and one side of its dependent.
    fn grandchild_parts(
        &self,
        head: u32,
        label: u32,
        below: Half,
        is_outer: bool,
        visit: &mut impl FnMut(Part, &[u32]),
    ) {
        for child in self.dependents(below) {
            visit(Part::Grandchild, &[head, child.head, child.dep]);
            visit(Part::GrandSibling, &[head, child.head, self.outermost(child.previous).dep, child.dep]);
            visit(Part::GrandchildLabels, &[head, child.head, child.dep, label, child.label]);
        }
        let last = self.outermost(below);
        let (count, prev_label) = (last.valency.min(MOST_COUNTED), self.outermost(last.previous).label);
        visit(Part::Valency, &[head, last.head, label, is_outer.into(), count, last.label, prev_label, last.labels]);
    }

    /// The part over an arc, the sibling before it, and the child between them.
    fn inner_part(&self, half: Half, inner: Half, visit: &mut impl FnMut(Part, &[u32])) {
        let (arc, child) = (self.outermost(half), self.outermost(inner));
        if arc.valency > 1 && child.valency > 0 {
            visit(Part::SiblingGrandchild, &[arc.head, self.outermost(arc.previous).dep, arc.dep, child.dep]);
        }
    }

    /// The part over all the children of a dependent.
    fn closing_part(&self, attachment: &Attachment, visit: &mut impl FnMut(Part, &[u32])) {
        let Attachment { half, inner, outer } = *attachment;
        let (arc, inner, outer) = (self.outermost(half), self.outermost(inner), self.outermost(outer));
        let (left, right) = if arc.head < arc.dep { (inner, outer) } else { (outer, inner) };
        let counts = [left.valency.min(MOST_COUNTED), right.valency.min(MOST_COUNTED)];
        visit(
            Part::BothSides,
            &[arc.dep, arc.label, counts[0], counts[1], left.label, right.label, left.labels, right.labels],
        );
    }
}
