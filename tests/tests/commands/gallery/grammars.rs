//! The gallery's grammars beyond the context-free.

use super::{Tuples, assert_derives, lists, load, weight};
use std::collections::BTreeMap;

/// The scores of all the binary trees over a set of words in which no node has more than one gap.
fn discontinuous_trees(words: u32, orders: &[String]) -> Vec<f64> {
    if words.count_ones() == 1 {
        return vec![weight("word", &[0, words.trailing_zeros()])];
    }
    if (words & !(words << 1)).count_ones() > 2 {
        return Vec::new();
    }
    let mut scores = Vec::new();
    for first in (1..words).filter(|first| first & !words == 0 && first.trailing_zeros() == words.trailing_zeros()) {
        let owner = |word: u32| {
            if first >> word & 1 == 1 {
                'x'
            } else if words >> word & 1 == 1 {
                'y'
            } else {
                '_'
            }
        };
        let mut spelt: Vec<_> = (words.trailing_zeros()..=words.ilog2()).map(owner).collect();
        spelt.dedup();
        let seconds = discontinuous_trees(words & !first, orders);
        for left in discontinuous_trees(first, orders).iter().filter(|_| !seconds.is_empty()) {
            let order = orders.iter().position(|order| order.chars().eq(spelt.iter().copied())).expect("a known order");
            scores.extend(seconds.iter().map(|right| left + right + weight("binary", &[0, 0, 0, order as u32])));
        }
    }
    scores
}

#[test]
fn lcfrs_derives_every_binary_tree_of_fan_out_two() {
    let rules = load("lcfrs");
    let orders = rules.predicate("binary").unwrap().parameters()[3].domain().members();
    for n in 1..=6 {
        let relations = [
            ("start", vec![vec![0]]),
            ("word", (0..n).map(|at| vec![0, at]).collect()),
            ("binary", (0..orders.len() as u32).map(|order| vec![0, 0, 0, order]).collect()),
        ];
        let trees = discontinuous_trees((1 << n) - 1, orders);
        let expected: Vec<_> = trees.iter().map(|tree| tree + weight("start", &[0])).collect();
        assert_derives(&rules, &[("n", n as usize), ("Symbol", 1)], &relations, &weight, &expected);
    }
}

enum Node {
    Word(u32),
    Foot,
    /// A leaf that takes the tree with this root.
    Site(u32),
    /// Its children, the roots that may adjoin at it, and whether none need.
    Inner(&'static [u32], &'static [u32], bool),
}

/// The initial trees start at 0 and 4, and the auxiliary ones at 6, which wraps, and at 11, which copies a word.
const GRAMMAR: [Node; 16] = [
    Node::Inner(&[1, 2], &[6, 11], true),
    Node::Site(4),
    Node::Inner(&[3], &[6], true),
    Node::Word(0),
    Node::Inner(&[5], &[11], true),
    Node::Word(1),
    Node::Inner(&[7, 8], &[], true),
    Node::Word(0),
    Node::Inner(&[9, 10], &[6, 11], true),
    Node::Foot,
    Node::Word(1),
    Node::Inner(&[12, 13], &[11], true),
    Node::Word(1),
    Node::Inner(&[14], &[], true),
    Node::Inner(&[15], &[6], false),
    Node::Foot,
];
const FOOT: u32 = u32::MAX;

/// The leaves of a derived tree, each as its node, and its score but for the words.
type Derived = (Vec<u32>, f64);

/// All that can be derived from a node with at most `most` words, by splicing strings at the foot.
fn derive(node: u32, most: usize) -> Vec<Derived> {
    let words = |leaves: &[u32]| leaves.iter().filter(|&&leaf| leaf != FOOT).count();
    let (children, adjoined, is_optional) = match GRAMMAR[node as usize] {
        Node::Word(_) => return (most > 0).then(|| (vec![node], 0.0)).into_iter().collect(),
        Node::Foot => return vec![(vec![FOOT], weight("foot", &[node]))],
        Node::Site(root) => {
            return derive(root, most)
                .into_iter()
                .map(|tree| (tree.0, tree.1 + weight("substitute", &[node, root])))
                .collect();
        }
        Node::Inner(children, adjoined, is_optional) => (children, adjoined, is_optional),
    };
    let mut below = vec![(Vec::new(), weight(["unary", "binary"][children.len() - 1], &[&[node], children].concat()))];
    for &child in children {
        let extend = |(leaves, score): &Derived| -> Vec<_> {
            derive(child, most - words(leaves))
                .iter()
                .map(|next| ([&leaves[..], &next.0].concat(), score + next.1))
                .collect()
        };
        below = below.iter().flat_map(extend).collect();
    }
    let mut all = Vec::new();
    for (leaves, score) in &below {
        all.extend(is_optional.then(|| (leaves.clone(), score + weight("plain", &[node]))));
        // Each auxiliary tree starts with a word, so the recursion ends.
        for &root in adjoined {
            for (around, own) in derive(root, most - words(leaves)) {
                let spliced = around.iter().flat_map(|&leaf| if leaf == FOOT { leaves.clone() } else { vec![leaf] });
                all.push((spliced.collect(), score + own + weight("adjoin", &[node, root])));
            }
        }
    }
    all
}

fn relations(sentence: &[u32]) -> Vec<Tuples<'static>> {
    let mut relations = BTreeMap::from([("start", vec![vec![0]])]);
    let mut add = |name, tuples: Vec<Vec<u32>>| relations.entry(name).or_default().extend(tuples);
    for (number, node) in (0..).zip(&GRAMMAR) {
        match *node {
            Node::Word(word) => {
                add("word", (0..).zip(sentence).filter(|at| *at.1 == word).map(|at| vec![number, at.0]).collect())
            }
            Node::Foot => add("foot", vec![vec![number]]),
            Node::Site(root) => add("substitute", vec![vec![number, root]]),
            Node::Inner(children, adjoined, is_optional) => {
                add(["unary", "binary"][children.len() - 1], vec![[&[number], children].concat()]);
                add("adjoin", adjoined.iter().map(|&root| vec![number, root]).collect());
                add("plain", is_optional.then(|| vec![number]).into_iter().collect());
            }
        }
    }
    relations.into_iter().collect()
}

#[test]
fn tree_adjoining_derives_what_adjunction_and_substitution_build() {
    const LONGEST: usize = 8;
    let (rules, mut by_sentence) = (load("tree-adjoining"), BTreeMap::<Vec<u32>, Vec<f64>>::new());
    for (leaves, score) in derive(0, LONGEST) {
        let word = |&leaf: &u32| if let Node::Word(word) = GRAMMAR[leaf as usize] { word } else { unreachable!() };
        let lexical: f64 = leaves.iter().zip(0..).map(|(&leaf, at)| weight("word", &[leaf, at])).sum();
        by_sentence.entry(leaves.iter().map(word).collect()).or_default().push(score + lexical + weight("start", &[0]));
    }
    assert!(by_sentence.values().any(|scores| scores.len() > 1), "some sentence is ambiguous");
    lists(4, 2).into_iter().for_each(|sentence| _ = by_sentence.entry(sentence).or_default());
    for (sentence, expected) in &by_sentence {
        assert_derives(
            &rules,
            &[("n", sentence.len()), ("Node", GRAMMAR.len())],
            &relations(sentence),
            &weight,
            expected,
        );
    }
}
