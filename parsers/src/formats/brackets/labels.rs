//! The Penn Treebank's conventions for labels.

use super::tree::{Event, Tree, TreeBuilder};

/// Labels that treebanks give to the bracket around a whole sentence.
pub(crate) fn is_wrapper(label: &str) -> bool {
    matches!(label, "" | "ROOT" | "TOP")
}

/// `NP` for `NP-SBJ-1` or `NP=2`. Tags, such as `-LRB-`, are never cut.
pub(crate) fn category(label: &str) -> &str {
    match label.find(['-', '=']) {
        Some(end) if end > 0 => &label[..end],
        _ => label,
    }
}

/// `SBJ` for `NP-SBJ-1`.
pub(crate) fn function_tags(label: &str) -> impl Iterator<Item = &str> {
    label[category(label).len()..].split(['-', '=']).filter(|tag| !tag.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Tree {
    /// The tree without its empty elements (`-NONE-`), nor the phrases that hold nothing else. `None` if no word is left.
    pub fn without_empty_elements(&self) -> Option<Tree> {
        let (mut builder, mut result, mut within_empty) = (TreeBuilder::default(), None, 0);
        for event in self.events() {
            match event {
                Event::Open(phrase) => {
                    within_empty += usize::from(phrase.label() == "-NONE-");
                    builder.open(phrase.label());
                }
                Event::Word(word) if within_empty == 0 => builder.word(word.label()),
                Event::Word(_) => {}
                Event::Close(phrase) => {
                    within_empty -= usize::from(phrase.label() == "-NONE-");
                    result = builder.close_or_drop();
                }
            }
        }
        result
    }
}
