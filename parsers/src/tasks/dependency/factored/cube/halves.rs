//! The signatures of Zhang and McDonald (2012), section 3.2: a head's labelled dependents on one side.

use crate::learn::templates::mix;
use hashbrown::HashMap;

/// The label of a dependent that is not there.
const NO_LABEL: u32 = u32::MAX;

/// One list of dependents, in the order of their attachment. Equal lists have equal numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Half(u32);

/// The outermost dependent in a half. In an empty half it is the head itself, and `previous` leads nowhere new.
#[derive(Clone, Copy)]
pub(super) struct Outermost {
    pub head: u32,
    pub dep: u32,
    pub label: u32,
    /// The half without it.
    pub previous: Half,
    /// The number of dependents, and a hash of all their labels.
    pub valency: u32,
    pub labels: u32,
}

/// The lists of one sentence, which share their beginnings.
pub(super) struct Halves {
    outermost: Vec<Outermost>,
    numbers: HashMap<(Half, u32, u16), Half>,
}

/// An arc with all that its features see.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Attachment {
    /// The head's dependents, as far as this one.
    pub half: Half,
    /// The dependent's own, on the side that faces the head and on the other.
    pub inner: Half,
    pub outer: Half,
}

impl Half {
    pub fn empty(head: u32) -> Self {
        Self(head)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Halves {
    pub fn new(n: usize) -> Self {
        let empty = |head| Outermost { head, dep: head, label: NO_LABEL, previous: Half(head), valency: 0, labels: 0 };
        Self { outermost: (0..=n as u32).map(empty).collect(), numbers: HashMap::with_capacity(16 * n) }
    }

    #[inline]
    pub fn outermost(&self, half: Half) -> Outermost {
        self.outermost[half.index()]
    }

    /// From the outermost dependent inward.
    pub fn dependents(&self, half: Half) -> impl Iterator<Item = Outermost> {
        let all = std::iter::successors(Some(self.outermost(half)), |last| Some(self.outermost(last.previous)));
        all.take_while(|dependent| dependent.valency > 0)
    }

    pub fn extend(&mut self, previous: Half, dep: u32, label: u16) -> Half {
        *self.numbers.entry((previous, dep, label)).or_insert_with(|| {
            let Outermost { head, valency, labels, .. } = self.outermost[previous.index()];
            let (label, labels) = (label.into(), mix(labels.wrapping_add(u32::from(label) + 1)));
            self.outermost.push(Outermost { head, dep, label, previous, valency: valency + 1, labels });
            Half(self.outermost.len() as u32 - 1)
        })
    }

    /// Two lists on one side of a head, as one: the further after the nearer.
    pub fn join(&mut self, a: Half, b: Half) -> Half {
        let reach = |half| self.outermost(half).dep.abs_diff(self.outermost(half).head);
        let (near, far) = if reach(a) < reach(b) { (a, b) } else { (b, a) };
        let dependents: Vec<_> = self.dependents(far).collect();
        dependents.iter().rev().fold(near, |half, next| self.extend(half, next.dep, next.label as u16))
    }
}
