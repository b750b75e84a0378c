//! What a stage chooses among.

use crate::learn::templates::{Words, hash};
use smallvec::SmallVec;
use std::ops::Range;

/// A label whose weights are shared with others, as a tag's are with those of the same case.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Label {
    /// Its cells in the features' rows, one for each of its aspects.
    pub cells: SmallVec<[u16; 10]>,
    /// The hashes of ever finer views of it. Neighbours are paired in each view, and the last is the whole label.
    pub views: [u32; 3],
}

/// All the labels of a stage that links neighbours.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct Labels {
    pub all: Vec<Label>,
    /// Those that an open place may take.
    pub open: Vec<u32>,
    /// The cells in a row of the `coarse` templates, and of the `fine` ones. The first are among the second.
    pub widths: [usize; 2],
}

/// One thing that a place may take.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Candidate {
    /// What is returned if it is chosen; an index of the [`Labels`], if the stage has any.
    pub label: u32,
    /// The hash that the `own` templates are joined with.
    pub key: u32,
    /// The keys of features of this candidate alone, such as that the word has had this tag before.
    pub clues: [u32; 2],
    /// In training, how wrong it is.
    pub loss: f32,
}

/// A position at which something is chosen.
#[derive(Clone, Debug)]
pub(super) struct Place {
    /// From 1, as templates count.
    pub position: u32,
    pub candidates: Range<u32>,
    /// Whether the open labels that score best join its candidates.
    pub is_open: bool,
}

/// One input to a stage.
#[derive(Clone, Debug)]
pub(in super::super) struct Example {
    pub(super) words: Words,
    pub(super) places: Vec<Place>,
    pub(super) candidates: Vec<Candidate>,
}

impl Labels {
    /// How wrong `label` is for `right`: most in the coarsest view.
    pub fn loss(&self, right: u32, label: u32) -> f32 {
        let [ours, theirs] = [right, label].map(|label| self.all[label as usize].views);
        (0..3).find(|&view| ours[view] != theirs[view]).map_or(0.0, |view| [1.0, 0.5, 0.3][view])
    }

    /// A candidate of which nothing speaks but the features.
    pub fn candidate(&self, label: u32) -> Candidate {
        const NO_CLUES: [u32; 2] = [0x51ed_270b, 0xa3c5_9ac3];
        Candidate { label, key: self.all[label as usize].views[2], clues: NO_CLUES, loss: 0.0 }
    }

    /// The four labels that cut a sequence into spans. Bit 0 starts a span, and bit 1 ends one.
    pub fn of_spans() -> Self {
        let label = |(cell, name)| Label { cells: SmallVec::from_elem(cell, 1), views: [hash(name); 3] };
        Self {
            all: (0..).zip(["inner", "first", "last", "only"]).map(label).collect(),
            open: Vec::new(),
            widths: [4; 2],
        }
    }
}

impl Example {
    pub fn new(words: Words) -> Self {
        Self { places: Vec::with_capacity(words.n()), candidates: Vec::with_capacity(2 * words.n()), words }
    }

    /// Adds a place, at the word with this index.
    pub fn push(&mut self, index: usize, candidates: impl IntoIterator<Item = Candidate>, is_open: bool) {
        let start = self.candidates.len() as u32;
        self.candidates.extend(candidates);
        self.places.push(Place {
            position: index as u32 + 1,
            candidates: start..self.candidates.len() as u32,
            is_open,
        });
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }
}
