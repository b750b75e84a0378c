//! Names each phrase of a tree with its annotations.

use super::Refinements;
use super::names::{annotate, spell};
use crate::formats::brackets::{Node, Tree, category, function_tags};

/// A word as it is, a tag in full, and a phrase's label without function tags.
pub(super) fn plain(node: Node<'_>) -> &str {
    if node.is_word() || node.is_tag() { node.label() } else { category(node.label()) }
}

/// By node, its symbol; a word's is empty. The tree has no empty phrase.
pub(super) fn symbols(tree: &Tree, refinements: &Refinements) -> Vec<String> {
    let mut parents = vec![None; tree.nodes().len()];
    let mut head_tags: Vec<&str> = tree.nodes().map(plain).collect();
    for phrase in tree.nodes().rev().filter(|node| !node.is_word() && !node.is_tag()) {
        let children: Vec<_> = phrase.children().collect();
        children.iter().for_each(|child| parents[child.index()] = Some(phrase));
        let labels: Vec<_> = children.iter().copied().map(plain).collect();
        head_tags[phrase.index()] = head_tags[children[refinements.head_rules.head(plain(phrase), &labels)].index()];
    }
    let symbol = |node: Node<'_>| {
        let mut name = spell(plain(node));
        let ancestors = std::iter::successors(parents[node.index()], |ancestor| parents[ancestor.index()]);
        let remembered = if node.is_tag() { refinements.tag_parents.into() } else { refinements.vertical - 1 };
        ancestors.take(remembered).for_each(|ancestor| annotate(&mut name, plain(ancestor)));
        if !node.is_tag() && node.index() > 0 {
            annotate_phrase(&mut name, node, head_tags[node.index()], refinements);
        }
        name
    };
    tree.nodes().map(|node| if node.is_word() { String::new() } else { symbol(node) }).collect()
}

fn annotate_phrase(name: &mut String, phrase: Node<'_>, head_tag: &str, refinements: &Refinements) {
    if refinements.head_tags.iter().any(|label| label == "all" || label == plain(phrase)) {
        annotate(name, head_tag);
    }
    if refinements.function_tags {
        function_tags(phrase.label()).for_each(|tag| annotate(name, tag));
    }
    if refinements.shape_marks {
        if phrase.children().nth(1).is_none() {
            annotate(name, "unary");
        } else if phrase.children().all(Node::is_tag) {
            annotate(name, "flat");
        }
    }
}
