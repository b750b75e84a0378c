//! The keys of a part's features in one sentence.

use super::atom::{Class, Column, Joint, Property, Step};
use super::extractor::{Block, Extractor};
use super::file::MOST_ARGUMENTS;
use super::words::{NONE, Words, mix};
use crate::dependency::treebank::tree::Children;

/// The class of each distance up to 20; longer ones are one more class.
const DISTANCES: [u8; 21] = [0, 1, 2, 3, 4, 5, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 9, 9, 9, 9];

/// Hides a random share of the features from one training example, so that the others learn to do without them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dropout {
    salt: u32,
    threshold: u32,
}

impl Dropout {
    pub fn new(share: f32, salt: u32) -> Self {
        Self { salt, threshold: (f64::from(share) * f64::from(u32::MAX)) as u32 }
    }

    fn apply(self, keys: &mut Vec<u32>) {
        let mut kept = 0;
        for at in 0..keys.len() {
            let key = keys[at];
            keys[kept] = key;
            kept += usize::from((key ^ self.salt).wrapping_mul(0x9e37_79b1) >= self.threshold);
        }
        keys.truncate(kept);
    }
}

/// The words, and their tree if it is known. Position `n + 1` stands for a word that is not there.
struct Context<'a> {
    words: &'a Words,
    absent: usize,
    heads: &'a [u32],
    children: Children,
    /// For each class and position, the members before that position.
    members_before: Vec<Vec<u32>>,
}

impl<'a> Context<'a> {
    fn new(words: &'a Words, heads: &'a [u32], classes: &[Class]) -> Self {
        let absent = words.n() + 1;
        let count = |class: &Class| {
            let is_member = |word| class.values.contains(&words.get(word, class.attribute)) != class.negated;
            let mut before = vec![0; absent + 2];
            (1..=absent).for_each(|word| before[word + 1] = before[word] + u32::from(word < absent && is_member(word)));
            before
        };
        let children = if heads.is_empty() { Children::default() } else { Children::new(heads) };
        Self { words, absent, heads, children, members_before: classes.iter().map(count).collect() }
    }

    fn is_in(&self, class: Option<usize>, word: usize) -> bool {
        class.is_none_or(|class| self.members_before[class][word + 1] > self.members_before[class][word])
    }

    fn children(&self, head: usize, class: Option<usize>) -> impl DoubleEndedIterator<Item = usize> {
        self.children.of(head).iter().map(|&child| child as usize).filter(move |&child| self.is_in(class, child))
    }

    fn step(&self, word: usize, step: Step) -> Option<usize> {
        let parent = || Some(*self.heads.get(word.checked_sub(1)?)? as usize);
        match step {
            Step::Offset(offset) => word.checked_add_signed(offset.into()).filter(|&other| other < self.absent),
            Step::Before(class) => (1..word).rev().find(|&other| self.is_in(Some(class), other)),
            Step::After(class) => (word + 1..self.absent).find(|&other| self.is_in(Some(class), other)),
            Step::Parent => parent(),
            Step::FirstChild(class) => self.children(word, class).next(),
            Step::LastChild(class) => self.children(word, class).next_back(),
            Step::PreviousSibling => self.children(parent()?, None).rfind(|&other| other < word),
            Step::NextSibling => self.children(parent()?, None).find(|&other| other > word),
        }
    }

    #[inline]
    fn property(&self, word: usize, property: Property) -> u32 {
        match property {
            Property::Attribute(attribute) => self.words.get(word, attribute),
            Property::Feat(name) => {
                self.words.feats(word).iter().find(|feat| feat.0 == name).map_or(NONE, |feat| feat.1)
            }
        }
    }

    fn column(&self, word: usize, column: &Column) -> u32 {
        let reached = column.steps.iter().try_fold(word, |word, &step| self.step(word, step));
        reached.filter(|_| word < self.absent).map_or(NONE, |word| self.property(word, column.property))
    }

    /// For `between`: each position's value, and the last position before it with the same; never one if it is left out.
    fn occurrences(&self, joint: Joint) -> Vec<(u32, u32)> {
        let Joint::Between(_, _, class, property) = joint else { return Vec::new() };
        let mut found: Vec<(u32, u32)> = Vec::with_capacity(self.absent);
        for word in 0..self.absent {
            let value = self.property(word, property);
            let previous = || found.iter().rposition(|&(other, previous)| other == value && previous != u32::MAX);
            found.push((value, if self.is_in(class, word) { previous().unwrap_or(0) as u32 } else { u32::MAX }));
        }
        found
    }
}

/// One part's arguments, as joint atoms read them.
struct Reading<'a> {
    context: &'a Context<'a>,
    arguments: [u32; MOST_ARGUMENTS],
    /// The word that each position stands for: none, if an earlier argument has the same position.
    words: [usize; MOST_ARGUMENTS],
}

impl Reading<'_> {
    fn inside(&self, a: usize, b: usize) -> std::ops::Range<usize> {
        let (a, b) = (self.arguments[a] as usize, self.arguments[b] as usize);
        let end = a.max(b).min(self.context.absent);
        (a.min(b) + 1).min(end)..end
    }

    #[inline]
    fn single(&self, joint: Joint) -> u32 {
        let (context, at) = (self.context, &self.arguments);
        let direction = |a: usize, b: usize| u32::from(at[a] < at[b]) + u32::from(at[a] <= at[b]);
        match joint {
            Joint::Value(a) => at[a],
            Joint::Direction(a, b) => direction(a, b),
            Joint::Distance(a, b) => {
                3 * DISTANCES.get(at[a].abs_diff(at[b]) as usize).map_or(10, |&class| class.into()) + direction(a, b)
            }
            Joint::Count(a, b, class) => {
                let (before, inside) = (&context.members_before[class], self.inside(a, b));
                (before[inside.end] - before[inside.start]).min(3)
            }
            Joint::Alike(a, b, property) => {
                let own = context.property(self.words[a], property);
                self.inside(a, b).filter(|&word| context.property(word, property) == own).take(2).count() as u32
            }
            Joint::Agree(a, b, property) => {
                let (a, b) = (context.property(self.words[a], property), context.property(self.words[b], property));
                if a == NONE || b == NONE { 0 } else { 1 + u32::from(a == b) }
            }
            Joint::If(..) | Joint::Each(_) | Joint::Between(..) | Joint::Children(..) => 0,
        }
    }

    #[inline]
    fn list(&self, joint: Joint, occurrences: &[(u32, u32)], values: &mut Vec<u32>) {
        let context = self.context;
        values.clear();
        match joint {
            Joint::If(a, class) => values.extend(context.is_in(Some(class), self.words[a]).then_some(0)),
            Joint::Each(a) => values.extend(context.words.feats(self.words[a]).iter().map(|feat| feat.1)),
            Joint::Children(a, class, property) => {
                let side = |child| u32::from(child < self.words[a]);
                let children = context.children(self.words[a], class);
                values.extend(children.map(|child| context.property(child, property) ^ side(child)));
            }
            Joint::Between(a, b, ..) => {
                let inside = self.inside(a, b);
                values.resize(inside.len(), 0);
                let mut distinct = 0;
                for &(value, previous) in &occurrences[inside.clone()] {
                    values[distinct] = value;
                    distinct += usize::from((previous as usize) < inside.start);
                }
                values.truncate(distinct);
            }
            _ => {}
        }
    }
}

/// An [`Extractor`] applied to one sentence.
pub(crate) struct Features<'a> {
    extractor: &'a Extractor,
    context: Context<'a>,
    /// By position, then by the extractor's slot.
    pieces: Vec<u32>,
    occurrences: Vec<Vec<(u32, u32)>>,
    dropout: Dropout,
    singles: Vec<u32>,
    lists: Vec<Vec<u32>>,
    sums: Vec<u32>,
    keys: Vec<u32>,
}

impl Extractor {
    /// Does the work that depends on one word.
    pub fn features<'a>(&'a self, words: &'a Words) -> Features<'a> {
        self.features_in_tree(words, &[])
    }

    /// The same, for templates that look at a finished tree.
    pub fn features_in_tree<'a>(&'a self, words: &'a Words, heads: &'a [u32]) -> Features<'a> {
        let context = Context::new(words, heads, &self.classes);
        let slots = self.positions.len() * self.len();
        let mut pieces = vec![0u32; (context.absent + 1) * slots];
        let mut values = Vec::with_capacity(self.columns.len());
        for (word, pieces) in pieces.chunks_exact_mut(slots.max(1)).enumerate() {
            values.clear();
            values.extend(self.columns.iter().map(|column| context.column(word, column)));
            for term in &self.terms {
                let piece = &mut pieces[term.slot as usize];
                *piece = piece.wrapping_add(values[term.column as usize].wrapping_mul(term.multiplier));
            }
        }
        Features {
            extractor: self,
            occurrences: self.lists.iter().map(|&joint| context.occurrences(joint)).collect(),
            context,
            pieces,
            dropout: Dropout::default(),
            singles: vec![0; self.singles.len()],
            lists: vec![Vec::new(); self.lists.len()],
            sums: self.seeds.clone(),
            keys: Vec::with_capacity(2 * self.len()),
        }
    }
}

impl Features<'_> {
    #[must_use]
    pub fn with_dropout(mut self, dropout: Dropout) -> Self {
        self.dropout = dropout;
        self
    }

    /// The keys of the features of the part with these arguments.
    pub fn keys(&mut self, arguments: &[u32]) -> &[u32] {
        let (extractor, absent) = (self.extractor, self.context.absent);
        let mut reading = Reading { context: &self.context, arguments: [0; _], words: [absent; _] };
        reading.arguments.iter_mut().zip(arguments).for_each(|(copy, &argument)| *copy = argument);
        self.sums.copy_from_slice(&extractor.seeds);
        for (place, &argument) in extractor.positions.iter().enumerate() {
            let position = reading.arguments[argument];
            let repeats = extractor.positions[..place].iter().any(|&earlier| reading.arguments[earlier] == position);
            let word = if repeats { absent } else { absent.min(position as usize) };
            reading.words[argument] = word;
            let pieces = &self.pieces[(word * extractor.positions.len() + place) * extractor.len()..];
            self.sums.iter_mut().zip(pieces).for_each(|(sum, &piece)| *sum = sum.wrapping_add(piece));
        }
        for ((value, &joint), salt) in self.singles.iter_mut().zip(&extractor.singles).zip(1u32..) {
            *value = mix(reading.single(joint).wrapping_add(salt << 20));
        }
        for ((values, &joint), occurrences) in self.lists.iter_mut().zip(&extractor.lists).zip(&self.occurrences) {
            reading.list(joint, occurrences, values);
        }
        self.keys.clear();
        extractor.blocks.iter().for_each(|block| self.push_block(block));
        if self.dropout.threshold > 0 {
            self.dropout.apply(&mut self.keys);
        }
        &self.keys
    }

    #[inline]
    fn push_block(&mut self, block: &Block) {
        let shared = block.singles.iter().fold(0u32, |sum, &single| sum.wrapping_add(self.singles[single]));
        let sums = &self.sums[block.templates.clone()];
        let mut push = |offset: u32| self.keys.extend(sums.iter().map(|sum| sum.wrapping_add(offset)));
        let spread = |value: u32, shared: u32| shared.wrapping_add(value).wrapping_mul(0x2c1b_3c6d);
        match block.lists[..] {
            [] => push(shared),
            [list] => self.lists[list].iter().for_each(|&value| push(spread(value, shared))),
            ref lists => {
                for combination in 0..lists.iter().map(|&list| self.lists[list].len()).product() {
                    let choose = |(offset, rest): (u32, usize), &list: &usize| {
                        let values = &self.lists[list];
                        (spread(values[rest % values.len()], offset), rest / values.len())
                    };
                    push(lists.iter().fold((shared, combination), choose).0);
                }
            }
        }
    }
}
