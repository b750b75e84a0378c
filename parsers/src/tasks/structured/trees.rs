//! Between trees and labelled spans. A word that stands beside phrases has the empty tag.

use super::{Annotation, Example};
use crate::formats::brackets::{Tree, TreeBuilder, category, is_wrapper};

impl Example {
    /// The words, tags and phrases of a tree, without function tags and empty elements. The label `_` is unknown.
    pub fn from_tree(tree: &Tree) -> Self {
        let Some(tree) = tree.without_empty_elements() else { return Self::default() };
        let mut example = Self::new(tree.words());
        let (mut tags, mut spans) = (vec![Some(String::new()); example.tokens.words.len()], Vec::new());
        example.wrapper = Some(tree.root().label()).filter(|label| is_wrapper(label)).map(str::to_owned);
        for node in tree.nodes().skip_while(|node| is_wrapper(node.label())).filter(|node| !node.is_word()) {
            let (words, label) = (node.span(), node.label());
            match node.is_tag() {
                true => tags[words.start] = Some(label.to_owned()).filter(|tag| tag != "_"),
                false if label.is_empty() => {}
                false => spans.push((words.start, words.end, category(label).to_owned())),
            }
        }
        (example.annotation.tags, example.annotation.spans) = (tags, Some(spans));
        example
    }
}

/// The tree of some spans, in a wrapper if it has one or needs one. `None` if there are no words.
pub(super) fn tree_of(words: &[String], known: &Annotation, wrapper: Option<&str>) -> Option<Tree> {
    let mut spans: Vec<_> =
        known.spans.iter().flatten().filter(|span| span.0 < span.1 && span.1 <= words.len()).collect();
    spans.sort_by_key(|span| (span.0, std::cmp::Reverse(span.1)));
    let has_top = spans.first().is_some_and(|top| (top.0, top.1) == (0, words.len()));
    let (mut builder, mut ends, mut spans, mut tree) =
        (TreeBuilder::default(), Vec::new(), spans.into_iter().peekable(), None);
    if wrapper.is_some() || !has_top {
        builder.open(wrapper.unwrap_or_default());
        ends.push(words.len());
    }
    for (at, word) in words.iter().enumerate() {
        while let Some((_, to, label)) = spans.next_if(|span| span.0 == at) {
            builder.open(label);
            ends.push(*to);
        }
        if let Some(tag) = known.tags.get(at).map(|tag| tag.as_deref().unwrap_or("_")).filter(|tag| !tag.is_empty()) {
            builder.open(tag);
            ends.push(at + 1);
        }
        builder.word(word);
        while ends.pop_if(|end| *end <= at + 1).is_some() {
            tree = builder.close();
        }
    }
    tree
}
