//! The atoms that span several words, each with the table that makes it quick in one sentence.
//!
//! They read a part's `arguments`, and the `words` that these stand for.

use super::atom::Joint;
use super::context::Context;
use super::words::NONE;
use std::ops::Range;

/// The class of each distance; longer ones are in the last.
const DISTANCES: [u8; 22] = [0, 1, 2, 3, 4, 5, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 9, 9, 9, 9, 10];

const BASE: u32 = 0x9e37_79b1;

#[inline]
fn direction(from: u32, to: u32) -> u32 {
    u32::from(from < to) + u32::from(from <= to)
}

/// One number for the direction and the rough distance from one position to another.
#[inline]
pub(crate) fn distance_class(from: u32, to: u32) -> u32 {
    3 * u32::from(DISTANCES[(from.abs_diff(to) as usize).min(DISTANCES.len() - 1)]) + direction(from, to)
}

/// The positions strictly between two, of which there are `limit` in all.
#[inline]
fn inside(a: u32, b: u32, limit: usize) -> Range<usize> {
    let end = limit.min(a.max(b) as usize);
    end.min(a.min(b) as usize + 1)..end
}

/// A joint atom with one value. Each `Range` is its share of the sentence's tables.
pub(super) enum Single {
    Value(usize),
    Direction(usize, usize),
    Distance(usize, usize),
    /// The members of the class before each position.
    Count(usize, usize, Range<usize>),
    /// For each word, the two nearest like it on the left, and the two on the right.
    Alike(usize, usize, Range<usize>),
    Agree(usize, usize, Range<usize>),
    /// For each position, a polynomial hash of the words before it, and the power of its base that is the position.
    All(usize, usize, Range<usize>),
}

impl Single {
    pub fn new(joint: Joint, context: &Context<'_>, tables: &mut Vec<u32>) -> Self {
        let start = tables.len();
        let properties = |property| (0..context.absent + 1).map(move |word| context.property(word, property));
        match joint {
            Joint::Direction(a, b) => Self::Direction(a, b),
            Joint::Distance(a, b) => Self::Distance(a, b),
            Joint::Count(a, b, class) => {
                tables.extend_from_slice(context.members_before(class));
                Self::Count(a, b, start..tables.len())
            }
            Joint::Alike(a, b, property) => {
                tables.extend(properties(property));
                let middle = tables.len();
                tables.resize(middle + 4 * (middle - start), 0);
                let (values, nearest) = tables[start..].split_at_mut(middle - start);
                find_nearest_alike(values, nearest.as_chunks_mut().0);
                Self::Alike(a, b, middle..tables.len())
            }
            Joint::Agree(a, b, property) => {
                tables.extend(properties(property));
                Self::Agree(a, b, start..tables.len())
            }
            Joint::All(a, b, property) => {
                let (mut before, mut power) = (0u32, 1u32);
                for value in properties(property) {
                    tables.extend([before, power]);
                    (before, power) = (before.wrapping_mul(BASE).wrapping_add(value), power.wrapping_mul(BASE));
                }
                Self::All(a, b, start..tables.len())
            }
            Joint::Value(a) | Joint::If(a, _) | Joint::Each(a) | Joint::Between(a, ..) | Joint::Children(a, ..) => {
                Self::Value(a)
            }
        }
    }

    #[inline]
    pub fn value(&self, tables: &[u32], arguments: &[u32], words: &[u32]) -> u32 {
        match *self {
            Self::Value(a) => arguments[a],
            Self::Direction(a, b) => direction(arguments[a], arguments[b]),
            Self::Distance(a, b) => distance_class(arguments[a], arguments[b]),
            Self::Count(a, b, ref before) => {
                let inside = inside(arguments[a], arguments[b], before.end - before.start - 1);
                (tables[before.start + inside.end] - tables[before.start + inside.start]).min(3)
            }
            Self::Alike(a, b, ref nearest) => {
                let (at, end) = (nearest.start + 4 * words[a] as usize, arguments[b]);
                let near = &tables[at..at + 4];
                u32::from(near[0] > end)
                    + u32::from(near[1] > end)
                    + u32::from(near[2] < end)
                    + u32::from(near[3] < end)
            }
            Self::Agree(a, b, ref values) => {
                let (a, b) = (tables[values.start + words[a] as usize], tables[values.start + words[b] as usize]);
                u32::from(a != NONE && b != NONE) << u32::from(a == b)
            }
            Self::All(a, b, ref hashes) => {
                let hashes = tables[hashes.clone()].as_chunks::<2>().0;
                let [a, b] = [a, b].map(|end| (arguments[end] as usize).min(hashes.len() - 1));
                hashes[a.max(b)][0].wrapping_sub(hashes[a.min(b)][0].wrapping_mul(hashes[a.abs_diff(b)][1]))
            }
        }
    }
}

fn find_nearest_alike(values: &[u32], nearest: &mut [[u32; 4]]) {
    nearest.fill([0, 0, u32::MAX, u32::MAX]);
    for word in 1..values.len() - 1 {
        if let Some(left) = values[..word].iter().rposition(|&value| value == values[word]) {
            let far_left = nearest[left][0];
            (nearest[word][0], nearest[word][1], nearest[left][2]) = (left as u32, far_left, word as u32);
            if far_left > 0 {
                nearest[far_left as usize][3] = word as u32;
            }
        }
    }
}

/// A joint atom with any number of values.
pub(super) struct List {
    source: Source,
    values: Vec<u32>,
    /// The values for the present part.
    selected: Range<usize>,
}

enum Source {
    /// Where each word's values start.
    OfWord(usize, Vec<u32>),
    /// Each position's value, and the last position before it with the same; `u32::MAX` if it is left out.
    Between(usize, usize, Vec<(u32, u32)>),
}

impl List {
    pub fn new(joint: Joint, context: &Context<'_>) -> Self {
        match joint {
            Joint::Between(a, b, class, property) => {
                let mut found: Vec<(u32, u32)> = Vec::with_capacity(context.absent);
                for word in 0..context.absent {
                    let value = context.property(word, property);
                    let previous =
                        || found.iter().rposition(|&(other, previous)| other == value && previous != u32::MAX);
                    found.push((
                        value,
                        if context.is_in(class, word) { previous().unwrap_or(0) as u32 } else { u32::MAX },
                    ));
                }
                Self { values: vec![0; found.len()], source: Source::Between(a, b, found), selected: 0..0 }
            }
            Joint::If(a, class) => Self::of_words(a, context, |word| context.is_in(Some(class), word).then_some(0)),
            Joint::Each(a) => Self::of_words(a, context, |word| context.words.feats(word).iter().map(|feat| feat.1)),
            Joint::Children(a, class, property) => Self::of_words(a, context, |word| {
                context
                    .children(word, class)
                    .map(move |child| context.property(child, property) ^ u32::from(child < word))
            }),
            _ => Self::of_words(0, context, |_| None),
        }
    }

    fn of_words<I: IntoIterator<Item = u32>>(argument: usize, context: &Context<'_>, of: impl Fn(usize) -> I) -> Self {
        let (mut starts, mut values) = (vec![0; context.absent + 2], Vec::with_capacity(2 * context.absent));
        for word in 0..=context.absent {
            values.extend(of(word));
            starts[word + 1] = values.len() as u32;
        }
        Self { source: Source::OfWord(argument, starts), values, selected: 0..0 }
    }

    /// Turns to the part with these arguments.
    #[inline]
    pub fn select(&mut self, arguments: &[u32], words: &[u32]) {
        self.selected = match self.source {
            Source::OfWord(a, ref starts) => starts[words[a] as usize] as usize..starts[words[a] as usize + 1] as usize,
            Source::Between(a, b, ref found) => {
                let (inside, mut distinct) = (inside(arguments[a], arguments[b], found.len()), 0);
                for &(value, previous) in &found[inside.clone()] {
                    self.values[distinct] = value;
                    distinct += usize::from((previous as usize) < inside.start);
                }
                0..distinct
            }
        };
    }

    #[inline]
    pub fn values(&self) -> &[u32] {
        &self.values[self.selected.clone()]
    }
}
