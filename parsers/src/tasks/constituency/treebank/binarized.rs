//! Trees cut into the rules of a grammar that is binarized outward from each phrase's head child.

use super::lexicon::Lexicon;
use super::{Refinements, names, refine};
use crate::constituency::grammar::{Child, Grammar, GrammarBuilder};
use crate::formats::brackets::{Node, Tree};
use crate::{Error, Result};

/// The tag of a word that stands beside phrases. Trees do not show it.
const BARE_WORD: &str = "//word";

/// One use of a rule. A tree is a list of them, in which children come first and the start comes last.
#[derive(Clone, Copy)]
pub(in crate::tasks::constituency) struct Branch {
    pub rule: u32,
    pub below: Below,
}

/// Branches are known by their places in the list.
#[derive(Clone, Copy)]
pub(in crate::tasks::constituency) enum Below {
    Word { word: u32, position: usize },
    One(u32),
    Two { children: [u32; 2], head: usize },
}

struct Binarizer<'a> {
    refinements: &'a Refinements,
    grammar: GrammarBuilder,
    lexicon: Lexicon,
    /// Of the present tree, each with its symbol.
    branches: Vec<(u32, Branch)>,
}

/// The grammar, and each tree that has a word. `head` picks a phrase's head from its label and those of its children.
///
/// With a horizontal order above 0, a piece of a phrase remembers the side and the label of its outermost child.
pub(in crate::tasks::constituency) fn binarize(
    trees: &[Tree],
    refinements: &Refinements,
    head: impl Fn(&str, &[&str]) -> usize,
) -> Result<(Grammar, Vec<Vec<Branch>>)> {
    let (grammar, lexicon, branches) = Default::default();
    let mut binarizer = Binarizer { refinements, grammar, lexicon, branches };
    let start = binarizer.grammar.symbols.id(names::START);
    let trees = trees.iter().filter_map(Tree::without_empty_elements);
    let trees: Vec<_> = trees.map(|tree| binarizer.tree(&tree, &head)).collect();
    if trees.is_empty() {
        return Err(Error::new("there is no tree with a word in it to train on"));
    }
    binarizer.lexicon.add_rules(refinements.unknown_words, &mut binarizer.grammar);
    let mut grammar = binarizer.grammar.finish(start, true);
    grammar.normalize();
    Ok((grammar, trees))
}

impl Binarizer<'_> {
    fn tree(&mut self, tree: &Tree, head: &impl Fn(&str, &[&str]) -> usize) -> Vec<Branch> {
        let (symbols, mut places) = (refine::symbols(tree, self.refinements), vec![0; tree.nodes().len()]);
        for node in tree.nodes().rev().filter(|node| !node.is_word()) {
            let (name, children) = (&symbols[node.index()], node.children().collect::<Vec<_>>());
            if node.is_tag() {
                places[node.index()] = self.word(name, node.label(), children[0]);
                continue;
            }
            for word in children.iter().filter(|child| child.is_word()) {
                places[word.index()] = self.word(BARE_WORD, BARE_WORD, *word);
            }
            let labels: Vec<_> = children.iter().copied().map(refine::plain).collect();
            let below: Vec<_> = children.iter().map(|child| places[child.index()]).collect();
            places[node.index()] = self.phrase(name, &below, &labels, head(refine::plain(node), &labels));
        }
        self.push(names::START, Below::One(places[0]));
        self.branches.drain(..).map(|branch| branch.1).collect()
    }

    fn word(&mut self, name: &str, tag: &str, word: Node<'_>) -> u32 {
        let position = word.span().start;
        self.lexicon.add(word.label(), position, tag, self.grammar.symbols.id(name));
        let word = self.grammar.words.id(word.label());
        self.push(name, Below::Word { word, position })
    }

    /// The head takes the children on its right, and then those on its left.
    fn phrase(&mut self, name: &str, children: &[u32], labels: &[&str], head: usize) -> u32 {
        if let &[only] = children {
            return self.push(name, Below::One(only));
        }
        let outward = (head + 1..children.len()).chain((0..head).rev());
        (2..).zip(outward).fold(children[head], |inner, (taken, next)| {
            let (side, below) = match next > head {
                true => ("right", Below::Two { children: [inner, children[next]], head: 0 }),
                false => ("left", Below::Two { children: [children[next], inner], head: 1 }),
            };
            let history = if self.refinements.horizontal == Some(0) { &[][..] } else { &[side, labels[next]] };
            self.push(&if taken == children.len() { name.to_owned() } else { names::rest_of(name, history) }, below)
        })
    }

    fn push(&mut self, name: &str, below: Below) -> u32 {
        let symbol = self.grammar.symbols.id(name);
        let child = |place: u32| Child::Symbol(self.branches[place as usize].0);
        let (children, count) = match below {
            // The lexicon counts these.
            Below::Word { word, .. } => (vec![Child::Word(word)], 0.0),
            Below::One(only) => (vec![child(only)], 1.0),
            Below::Two { children, .. } => (children.map(child).into(), 1.0),
        };
        let rule = self.grammar.rule(symbol, children);
        self.grammar.productions[rule].weight += count;
        self.branches.push((symbol, Branch { rule: rule as u32, below }));
        self.branches.len() as u32 - 1
    }
}
