//! Finds words in a sentence, and in its tree.

use super::atom::{Class, Column, Property, Step};
use super::words::{NONE, Words};
use crate::formats::conllu::tree::Children;
use std::hint::select_unpredictable;

/// The words, and their tree if it is known. Position `n + 1` stands for a word that is not there.
pub(super) struct Context<'a> {
    pub words: &'a Words,
    pub absent: usize,
    heads: &'a [u32],
    children: Children,
    /// For each class and position, the members before that position.
    members_before: Vec<u32>,
}

#[inline]
fn property_of(words: &Words, word: usize, property: Property) -> u32 {
    match property {
        Property::Attribute(attribute) => words.get(word, attribute),
        Property::Feat(name) => words.feats(word).iter().find(|feat| feat.0 == name).map_or(NONE, |feat| feat.1),
        Property::Named(name) => words.named(name).get(word).copied().unwrap_or(NONE),
    }
}

impl<'a> Context<'a> {
    pub fn new(words: &'a Words, heads: &'a [u32], classes: &[Class]) -> Self {
        let absent = words.n() + 1;
        let mut members_before = vec![0; classes.len() * (absent + 2)];
        for (class, before) in classes.iter().zip(members_before.chunks_exact_mut(absent + 2)) {
            let is_member = |word| {
                let value = property_of(words, word, class.property);
                class.values.iter().fold(false, |found, &other| found | (other == value)) != class.negated
            };
            (1..=absent).for_each(|word| before[word + 1] = before[word] + u32::from(word < absent && is_member(word)));
        }
        let children = if heads.is_empty() { Children::default() } else { Children::new(heads) };
        Self { words, absent, heads, children, members_before }
    }

    pub fn members_before(&self, class: usize) -> &[u32] {
        &self.members_before[class * (self.absent + 2)..][..self.absent + 2]
    }

    pub fn is_in(&self, class: Option<usize>, word: usize) -> bool {
        class.map(|class| self.members_before(class)).is_none_or(|before| before[word + 1] > before[word])
    }

    pub fn children(&self, head: usize, class: Option<usize>) -> impl DoubleEndedIterator<Item = usize> {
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
    pub fn property(&self, word: usize, property: Property) -> u32 {
        property_of(self.words, word, property)
    }

    /// Gives `visit` the column's value at each position in turn, up to the last word.
    #[inline]
    pub fn column(&self, column: &Column, mut visit: impl FnMut(usize, u32)) {
        let positions = 0..self.absent;
        match (&column.steps[..], column.property) {
            ([], Property::Attribute(attribute)) => {
                positions.for_each(|word| visit(word, self.words.get(word, attribute)))
            }
            (&[Step::Offset(offset)], Property::Attribute(attribute)) => {
                positions
                    .for_each(|word| visit(word, self.words.get(word.wrapping_add_signed(offset.into()), attribute)));
            }
            (steps @ ([] | [Step::Offset(_)]), Property::Named(name)) => {
                let (values, offset) = (self.words.named(name), if let [Step::Offset(by)] = *steps { by } else { 0 });
                let value = |word: usize| values.get(word.wrapping_add_signed(offset.into())).copied().unwrap_or(NONE);
                positions.for_each(|word| visit(word, value(word)));
            }
            (&[Step::Before(class)], property) => {
                let mut value = NONE;
                for word in positions {
                    visit(word, value);
                    value = select_unpredictable(self.is_in(Some(class), word), self.property(word, property), value);
                }
            }
            (steps, property) => positions.for_each(|word| {
                let reached = steps.iter().try_fold(word, |word, &step| self.step(word, step));
                visit(word, reached.map_or(NONE, |word| self.property(word, property)));
            }),
        }
    }
}
