//! The shift-reduce parser's features, in groups by what they depend on, so that states share the work.
//!
//! `s0` and `s1` are the top two trees of the stack, and `q0`, `q1`, ... the words of the queue. `l`, `r`, `l2` and `r2`
//! are a tree's outermost dependents and the ones before them. The templates hold those of Huang and Sagae (2010),
//! Table 1 of Hayashi, Kondo and Matsumoto (2013), and the distance, valency and label templates of Zhang and Nivre (2011).

use super::keys::{Keys, keys};
use super::state::{Side, Tree};
use super::tokens::{Token, Tokens, distance};

/// A side's two outermost dependents, their labels, and its valency.
#[inline]
fn dependents<'a>(tokens: &'a Tokens, side: &Side) -> ([&'a Token; 2], [u32; 2], u32) {
    let Side { words, labels, valency, .. } = *side;
    ([tokens.at(words[0]), tokens.at(words[1])], [labels[0].into(), labels[1].into()], valency.into())
}

/// The top tree's head, and the queue that starts at `queue`.
pub(super) fn head_and_queue(tokens: &Tokens, head: u32, queue: u32) -> Keys {
    let (s0, last) = (tokens.at(head), tokens.near(queue, -1));
    let (q0, q1, q2, q3) = (tokens.at(queue), tokens.near(queue, 1), tokens.near(queue, 2), tokens.near(queue, 3));
    let (ahead, gap) = (tokens.at(q0.next_head), distance(head, queue));
    let [verbs_left, ..] = tokens.between(queue - 1, tokens.n() as u32 + 1);
    keys![0;
        [s0.form], [s0.tag], [s0.form, s0.tag], [s0.lemma, s0.coarse], [s0.coarse, s0.feats], [s0.suffix, s0.tag],
        [q0.form], [q0.tag], [q0.form, q0.tag], [q1.form, q1.tag], [q2.word, q2.tag],
        [s0.tag, q0.tag], [s0.form, q0.form], [s0.lemma, q0.tag], [s0.tag, q0.form, q0.tag], [s0.lemma, s0.coarse, q0.word],
        [s0.tag, q0.tag, q1.tag], [s0.form, q0.tag, q1.tag], [s0.coarse, q0.word, q1.word], [s0.coarse, q0.coarse, q1.lemma],
        [s0.coarse, q0.coarse, q1.coarse, q2.coarse], [q0.tag, q1.tag, q2.tag],
        [s0.coarse, q0.coarse, q1.coarse, q2.coarse, q3.coarse],
        [s0.coarse, q0.word, gap], [s0.coarse, last.word, q0.word], [s0.coarse, s0.shape, q0.coarse, q0.shape],
        [s0.tag, q0.word, ahead.tag], [s0.lemma, q0.word, ahead.coarse], [s0.coarse, q0.word, ahead.lemma],
        [s0.coarse, q0.word, verbs_left], [s0.coarse, s0.feats, q0.coarse, q0.feats],
    ]
}

/// The heads of the top two trees.
pub(super) fn two_heads(tokens: &Tokens, second: u32, top: u32) -> Keys {
    let (s1, s0, gap) = (tokens.at(second), tokens.at(top), distance(second, top));
    let (before1, after1) = (tokens.near(second, -1), tokens.near(second, 1));
    let (before0, after0) = (tokens.near(top, -1), tokens.near(top, 1));
    let [verbs, marks, conjunctions] = tokens.between(second, top);
    keys![1;
        [s0.form, s1.form], [s0.tag, s1.tag], [s0.lemma, s1.lemma], [s0.coarse, s1.coarse],
        [s0.form, s0.tag, s1.tag], [s0.tag, s1.form, s1.tag], [s0.form, s1.form, s1.tag], [s0.form, s0.tag, s1.form],
        [s0.form, s0.tag, s1.form, s1.tag], [s0.lemma, s1.coarse], [s0.coarse, s1.lemma],
        [s0.coarse, s0.feats, s1.coarse, s1.feats], [s0.coarse, s0.feats, s1.word], [s0.word, s1.coarse, s1.feats],
        [s0.coarse, s0.shape, s1.coarse, s1.shape], [s0.suffix, s0.coarse, s1.tag], [s0.tag, s1.suffix, s1.coarse],
        [s0.tag, s1.tag, gap], [s0.lemma, s1.coarse, gap], [s0.coarse, s1.lemma, gap], [s0.coarse, s1.coarse, gap],
        [s0.coarse, s1.coarse, verbs, marks], [s0.tag, s1.tag, marks], [s0.coarse, s1.coarse, conjunctions, marks],
        [before1.coarse, s1.coarse, before0.coarse, s0.coarse], [s1.coarse, after1.coarse, before0.coarse, s0.coarse],
        [before1.coarse, s1.coarse, s0.coarse, after0.coarse], [s1.coarse, after1.coarse, s0.coarse, after0.coarse],
        [before1.word, s1.tag, s0.tag], [s1.tag, after1.word, s0.tag], [s1.tag, before0.word, s0.tag],
    ]
}

/// A tree's head with its dependents. `list` is 2 for the top tree and 3 for the second.
#[inline]
fn tree(tokens: &Tokens, tree: &Tree, list: u32) -> Keys {
    let s = tokens.at(tree.head);
    let ([l, l2], [l_label, l2_label], l_valency) = dependents(tokens, &tree.left);
    let ([r, r2], [r_label, r2_label], r_valency) = dependents(tokens, &tree.right);
    let (l_set, r_set) = (tree.left.label_set, tree.right.label_set);
    keys![list;
        [s.tag, l.tag, l2.tag], [s.tag, r.tag, r2.tag], [s.coarse, l.form], [s.coarse, r.form], [s.coarse, l2.word, l2_label],
        [s.coarse, l_label, l2_label], [s.coarse, r_label, r2_label], [s.coarse, l.word, r.word],
        [s.tag, l_valency], [s.tag, r_valency], [s.lemma, r_valency], [s.lemma, l_label],
        [s.tag, l_set], [s.tag, r_set], [s.lemma, r_set], [s.coarse, l_set, r_set],
    ]
}

/// The top tree, alone and with the queue.
pub(super) fn top_tree(tokens: &Tokens, top: &Tree) -> Keys {
    let (s0, q0) = (tokens.at(top.head), tokens.at(top.to));
    let ([l, l2], [l_label, _], _) = dependents(tokens, &top.left);
    let ([r, r2], [r_label, _], _) = dependents(tokens, &top.right);
    let mut keys = tree(tokens, top, 2);
    keys.add([s0.tag, l.tag, l2.tag, q0.tag]);
    keys.add([s0.tag, r.tag, r2.tag, q0.tag]);
    keys.add([s0.coarse, l.word, q0.word]);
    keys.add([s0.coarse, r_label, q0.word]);
    keys.add([s0.coarse, l_label, r_label, q0.coarse]);
    keys.add([s0.tag, top.right.label_set, q0.coarse]);
    keys
}

/// The second tree, and the tag of the third.
pub(super) fn second_tree(tokens: &Tokens, second: &Tree, third_tag: u32) -> Keys {
    let s1 = tokens.at(second.head);
    let mut keys = tree(tokens, second, 3);
    keys.add([s1.form]);
    keys.add([s1.tag]);
    keys.add([s1.form, s1.tag]);
    keys.add([s1.tag, third_tag]);
    keys.add([s1.coarse, tokens.at(second.left.words[0]).word, third_tag]);
    keys
}

/// The whole state. `labels` are those that a left and a right reduction would give.
pub(super) fn whole_state(tokens: &Tokens, third_tag: u32, second: &Tree, top: &Tree, labels: [u16; 2]) -> Keys {
    let (s1, s0, q0, q1) = (tokens.at(second.head), tokens.at(top.head), tokens.at(top.to), tokens.near(top.to, 1));
    let ([s0l, s0l2], [s0l_label, _], _) = dependents(tokens, &top.left);
    let ([s0r, _], [s0r_label, _], _) = dependents(tokens, &top.right);
    let ([s1l, _], [s1l_label, _], _) = dependents(tokens, &second.left);
    let ([s1r, _], [s1r_label, s1r2_label], _) = dependents(tokens, &second.right);
    let (end1, start0, end0) = (tokens.near(second.to, -1), tokens.at(second.to), tokens.near(top.to, -1));
    let (left, right) = (u32::from(labels[0]), u32::from(labels[1]));
    keys![4;
        [s1.tag, s0.tag, q0.tag], [s1.tag, s0.form, q0.tag], [s1.coarse, s0.coarse, q0.word], [s1.lemma, s0.coarse, q0.word],
        [s0.tag, s1.tag, q0.tag, q1.tag], [s0.form, s1.tag, q0.tag, q1.tag],
        [s1.tag, s1l.tag, s0.tag], [s1.tag, s1r.tag, s0.tag], [s1.tag, s0.tag, s0r.tag], [s1.tag, s0.tag, s0l.tag],
        [s1.tag, s1l.tag, s0.form], [s1.tag, s1r.tag, s0.form], [s1.tag, s0.form, s0l.tag], [third_tag, s1.tag, s0.tag],
        [s1.lemma, s0.coarse, s0l.word], [s1.coarse, s0.lemma, s0l.word], [s1.tag, s0.tag, s0l.word, s0l2.word],
        [s1.coarse, s1l.word, s0.coarse, s0l.word], [s1.coarse, s1r_label, s0.coarse, s0l.word],
        [s1.coarse, s1l_label, s0.coarse, s0l_label, s0r_label], [third_tag, s1.coarse, s0.coarse, s0l.word],
        [s1.coarse, second.left.label_set, s0.coarse, top.left.label_set],
        [s1.coarse, end1.word, start0.word, s0.coarse], [s1.coarse, start0.word, s0.coarse, end0.coarse, q0.word],
        [left, s0.tag, top.left.label_set], [left, s0.coarse, s0l_label, s1l_label], [left, s0.lemma],
        [right, s1.tag, second.right.label_set], [right, s1.coarse, s1r_label, s1r2_label], [right, s1.lemma, s1r_label],
        [right, s1.coarse, second.left.label_set], [right, s0.coarse, top.left.label_set], [right, q0.word], [left, right, third_tag],
    ]
}

/// What decides the label of the arc from `head` to a finished tree.
pub(super) fn label(tokens: &Tokens, head: u32, dep: &Tree) -> Keys {
    let (h, m, gap) = (tokens.at(head), tokens.at(dep.head), distance(head, dep.head));
    let ([l, l2], _, _) = dependents(tokens, &dep.left);
    keys![5 + u32::from(head < dep.head);
        [m.lemma, m.coarse], [h.tag, m.tag], [h.lemma, m.coarse], [h.coarse, m.word, gap], [h.coarse, m.coarse, m.feats],
        [h.coarse, m.coarse, l.word], [h.coarse, m.tag, l.coarse, l2.word], [h.coarse, m.coarse, dep.left.label_set],
        [h.coarse, m.coarse, tokens.at(dep.to).word], [h.coarse, m.coarse, tokens.near(dep.head, -1).word],
    ]
}
