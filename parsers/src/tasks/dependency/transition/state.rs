//! The values behind the rule files' states: all that features can see of a stack. Equal values merge.

use super::tokens::ABSENT;
use crate::learn::templates::NONE;
use hashbrown::HashMap;
use std::hash::Hash;

pub(super) const NO_LABEL: u16 = u16::MAX;

/// The dependents on one side of a head.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side {
    /// The outermost one, and the one before it.
    pub words: [u32; 2],
    pub labels: [u16; 2],
    pub valency: u8,
    /// A Bloom filter of their labels.
    pub label_set: u32,
}

impl Side {
    const EMPTY: Self = Self { words: [ABSENT; 2], labels: [NO_LABEL; 2], valency: 0, label_set: 0 };

    fn with(self, word: u32, label: u16) -> Self {
        Self {
            words: [word, self.words[0]],
            labels: [label, self.labels[0]],
            valency: (self.valency + 1).min(6),
            label_set: self.label_set | 1 << (label % 17) | 1 << (17 + label % 15),
        }
    }
}

/// A tree on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Tree {
    pub head: u32,
    /// The position after its last word.
    pub to: u32,
    pub left: Side,
    pub right: Side,
}

impl Tree {
    pub fn leaf(word: u32) -> Self {
        Self { head: word, to: word.saturating_add(1), left: Side::EMPTY, right: Side::EMPTY }
    }

    pub fn with_dependent(self, dep: &Self, label: u16) -> Self {
        if dep.head < self.head {
            Self { left: self.left.with(dep.head, label), ..self }
        } else {
            Self { right: self.right.with(dep.head, label), to: dep.to, ..self }
        }
    }

    /// The side on which `dep` would attach.
    pub fn side_towards(&self, dep: u32) -> &Side {
        if dep < self.head { &self.left } else { &self.right }
    }
}

/// What lies below the top of the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Stack {
    /// The number of the second tree.
    pub second: u32,
    /// The fine tag of the third tree's head.
    pub third_tag: u32,
}

/// A parser state as its scores see it: the numbers of a [`Stack`] and of the [`Tree`] on top of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Kernel {
    pub below: u32,
    pub tree: u32,
}

impl Kernel {
    /// From the arguments of an action's score.
    pub fn of(arguments: &[u32]) -> Self {
        Self { below: arguments[0], tree: arguments[1] }
    }
}

/// Gives equal values equal numbers.
#[derive(Debug)]
pub(super) struct Numbering<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashMap::new() }
    }
}

impl<T: Copy + Eq + Hash> Numbering<T> {
    /// Forgets all values, and numbers these from 0. They cannot be looked up.
    pub fn restart(&mut self, first: impl IntoIterator<Item = T>) {
        self.values.clear();
        self.values.extend(first);
        self.numbers.clear();
    }

    #[inline]
    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }

    #[inline]
    pub fn get(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}

/// The states of one sentence. A word's leaf has the word's number, and the empty stack is number 0.
#[derive(Debug, Default)]
pub(super) struct States {
    pub trees: Numbering<Tree>,
    pub stacks: Numbering<Stack>,
}

impl States {
    pub fn restart(&mut self, n: u32) {
        self.trees.restart((0..=n).chain([ABSENT]).map(Tree::leaf));
        self.stacks.restart([Stack { second: n + 1, third_tag: NONE }]);
    }

    /// The second tree and the top one.
    #[inline]
    pub fn top_two(&self, kernel: Kernel) -> (&Tree, &Tree) {
        (self.trees.get(self.stacks.get(kernel.below).second), self.trees.get(kernel.tree))
    }
}
