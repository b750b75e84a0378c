//! Phrase-structure trees, stored flat so that nothing recurses on their depth.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Entry {
    label: Box<str>,
    is_word: bool,
    /// The index after its last descendant.
    end: usize,
    words: Range<usize>,
}

/// A phrase-structure tree. It prints as Penn brackets on one line, and [`str::parse`] reads them.
///
/// Words may stand beside phrases, a phrase may be empty, and the top may have no label.
///
/// ```
/// use semichart_parsers::constituency::Tree;
///
/// let tree: Tree = "(L (L tea) or (L jam))".parse()?;
/// assert_eq!(tree.words().collect::<Vec<_>>(), ["tea", "or", "jam"]);
/// assert_eq!(tree.root().children().last().map(|phrase| phrase.span()), Some(2..3));
/// # Ok::<(), semichart_parsers::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    /// In preorder; never empty.
    entries: Vec<Entry>,
}

/// A phrase or a word of a [`Tree`].
#[derive(Clone, Copy, Debug)]
pub struct Node<'a> {
    tree: &'a Tree,
    index: usize,
}

/// One step of a walk from left to right.
#[derive(Clone, Copy)]
pub(super) enum Event<'a> {
    Open(Node<'a>),
    Word(Node<'a>),
    Close(Node<'a>),
}

impl Tree {
    /// The top phrase.
    pub fn root(&self) -> Node<'_> {
        Node { tree: self, index: 0 }
    }

    /// Every phrase and word, each before its children, from left to right.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + ExactSizeIterator {
        (0..self.entries.len()).map(|index| Node { tree: self, index })
    }

    /// The leaves, from left to right.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.nodes().filter(|node| node.is_word()).map(Node::label)
    }

    pub(super) fn events(&self) -> impl Iterator<Item = Event<'_>> {
        let (mut nodes, mut open) = (self.nodes().peekable(), Vec::<Node<'_>>::new());
        std::iter::from_fn(move || {
            let next = nodes.peek().map_or(usize::MAX, |node| node.index);
            if let Some(phrase) = open.pop_if(|phrase| phrase.entry().end <= next) {
                return Some(Event::Close(phrase));
            }
            let node = nodes.next()?;
            if node.is_word() {
                return Some(Event::Word(node));
            }
            open.push(node);
            Some(Event::Open(node))
        })
    }
}

impl<'a> Node<'a> {
    fn entry(self) -> &'a Entry {
        &self.tree.entries[self.index]
    }

    /// Its place in [`Tree::nodes`].
    pub fn index(self) -> usize {
        self.index
    }

    /// A phrase's label, or the word itself.
    pub fn label(self) -> &'a str {
        &self.entry().label
    }

    /// Whether it is a leaf.
    pub fn is_word(self) -> bool {
        self.entry().is_word
    }

    /// Whether its only child is a word.
    pub fn is_tag(self) -> bool {
        self.entry().end == self.index + 2 && self.tree.entries[self.index + 1].is_word
    }

    /// The words that it covers, counted from 0.
    pub fn span(self) -> Range<usize> {
        self.entry().words.clone()
    }

    /// Its children, from left to right.
    pub fn children(self) -> impl Iterator<Item = Node<'a>> + Clone {
        let within = move |index| (index < self.entry().end).then_some(Node { tree: self.tree, index });
        std::iter::successors(within(self.index + 1), move |child| within(child.entry().end))
    }
}

/// A word or label as brackets spell it.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(['(', ')']) && !text.contains(is_separator) {
        return Cow::Borrowed(text);
    }
    Cow::Owned(text.replace('(', "-LRB-").replace(')', "-RRB-").replace(is_separator, "_"))
}

/// Only ASCII spaces part words: treebanks keep a no-break space inside a word such as `12 500`.
pub(super) fn is_separator(character: char) -> bool {
    character.is_ascii_whitespace()
}

impl Display for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.events().try_for_each(|event| match event {
            Event::Open(phrase) if phrase.index == 0 => write!(formatter, "({}", escape(phrase.label())),
            Event::Open(phrase) => write!(formatter, " ({}", escape(phrase.label())),
            Event::Word(word) => write!(formatter, " {}", escape(word.label())),
            Event::Close(phrase) if phrase.children().next().is_none() => formatter.write_str(" )"),
            Event::Close(_) => formatter.write_str(")"),
        })
    }
}

/// Builds a tree from left to right.
#[derive(Debug, Default)]
pub(crate) struct TreeBuilder {
    entries: Vec<Entry>,
    open: Vec<usize>,
    words: usize,
}

impl TreeBuilder {
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn open(&mut self, label: &str) {
        self.open.push(self.entries.len());
        self.entries.push(Entry { label: label.into(), is_word: false, end: 0, words: self.words..self.words });
    }

    pub fn word(&mut self, word: &str) {
        let (end, words) = (self.entries.len() + 1, self.words..self.words + 1);
        self.entries.push(Entry { label: word.into(), is_word: true, end, words });
        self.words += 1;
    }

    /// Closes the innermost open phrase. If that is the top, returns the tree and starts afresh.
    pub fn close(&mut self) -> Option<Tree> {
        let (index, end) = (self.open.pop()?, self.entries.len());
        let entry = &mut self.entries[index];
        (entry.end, entry.words.end) = (end, self.words);
        self.open.is_empty().then(|| Tree { entries: std::mem::take(self).entries })
    }

    /// Like `close`, but a phrase that covers no word is left out.
    pub fn close_or_drop(&mut self) -> Option<Tree> {
        let index = *self.open.last()?;
        if self.entries[index].words.start < self.words {
            return self.close();
        }
        self.open.pop();
        self.entries.truncate(index);
        None
    }
}
