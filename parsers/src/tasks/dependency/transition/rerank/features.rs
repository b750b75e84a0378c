//! The reranker's features: Section 5.2 of Hayashi, Kondo and Matsumoto (2013), with the labels of the first stage.
//!
//! `h` is a head and `m` its dependent; `s` and `t` are the siblings before `m`, and `c` is a dependent of `m`.

use super::candidates::Attachment;
use crate::dependency::transition::keys::{Keys, keys};
use crate::dependency::transition::tokens::{ABSENT, Tokens, distance};

/// Features of the words between a head and its dependent reach this far in from each end.
const BETWEEN_REACH: u32 = 6;

/// Each list of templates has a left and a right version.
fn list(number: u32, head: u32, dep: u32) -> u32 {
    2 * number + u32::from(head < dep)
}

/// MSTParser's first-order features.
pub(super) fn arc(tokens: &Tokens, head: u32, dep: u32, visit: &mut impl FnMut(Keys)) {
    let (h, m, gap) = (tokens.at(head), tokens.at(dep), distance(head, dep));
    let (before_h, after_h) = (tokens.near(head, -1), tokens.near(head, 1));
    let (before_m, after_m) = (tokens.near(dep, -1), tokens.near(dep, 1));
    let (first, last) = (head.min(dep), head.max(dep));
    let [verbs, marks, conjunctions] = tokens.between(first, last);
    visit(keys![list(0, head, dep);
        [h.form, h.tag], [h.tag, gap], [m.form, m.tag], [m.tag, gap],
        [h.form, m.form], [h.lemma, m.lemma], [h.tag, m.tag], [h.coarse, m.coarse],
        [h.form, h.tag, m.tag], [h.tag, m.form, m.tag], [h.lemma, m.coarse], [h.coarse, m.lemma],
        [h.tag, m.tag, gap], [h.coarse, m.coarse, gap], [h.lemma, m.coarse, gap], [h.coarse, m.lemma, gap],
        [h.coarse, h.feats, m.coarse, m.feats], [h.coarse, h.shape, m.coarse, m.shape],
        [h.suffix, h.coarse, m.coarse], [h.coarse, m.suffix, m.coarse],
        [h.coarse, m.coarse, verbs, marks], [h.coarse, m.coarse, conjunctions, marks], [h.tag, m.word, verbs, marks],
        [before_h.coarse, h.coarse, before_m.coarse, m.coarse], [h.coarse, after_h.coarse, before_m.coarse, m.coarse],
        [before_h.coarse, h.coarse, m.coarse, after_m.coarse], [h.coarse, after_h.coarse, m.coarse, after_m.coarse],
        [before_h.word, h.tag, m.tag], [h.tag, after_h.word, m.tag], [h.tag, before_m.word, m.tag], [h.tag, m.tag, after_m.word],
    ]);
    let start = (first + 1 + BETWEEN_REACH).min(last);
    for between in (first + 1..start).chain(last.saturating_sub(BETWEEN_REACH).max(start)..last) {
        visit(keys![list(1, head, dep); [h.coarse, tokens.at(between).coarse, m.coarse]]);
    }
}

/// Whether the first stage's best tree has the arc, and what it has instead.
pub(super) fn guide(tokens: &Tokens, head: u32, dep: u32, guide: &[u32]) -> Keys {
    let head_of = |word: u32| word.checked_sub(1).map_or(ABSENT, |index| guide[index as usize]);
    let rival = head_of(dep);
    let kinds = [rival == head, head_of(head) == dep, head_of(rival) == head, head_of(head) == rival];
    let kind = kinds.iter().position(|&holds| holds).unwrap_or(kinds.len()) as u32;
    let (h, m, present) = (tokens.at(head), tokens.at(dep), u32::from(rival == head));
    keys![list(2, head, dep);
        [present], [present, h.tag, m.tag], [kind, h.coarse, m.coarse], [kind, m.word],
        [kind, h.coarse, m.coarse, tokens.at(rival).coarse, u32::from(rival < dep)],
    ]
}

/// Sibling, tri-sibling and PP-attachment features, and those of the dependent's span.
pub(super) fn attachment(tokens: &Tokens, attachment: &Attachment) -> Keys {
    let Attachment { head, siblings, dep, label } = attachment;
    let (h, m, label) = (tokens.at(*head), tokens.at(dep.head), u32::from(*label));
    let [s, t] = siblings.words.map(|word| tokens.at(word));
    let [s_label, t_label] = siblings.labels.map(u32::from);
    let gap = distance(if siblings.words[0] == ABSENT { *head } else { siblings.words[0] }, dep.head);
    // A preposition heads its phrase in some treebanks, and depends on its noun in others.
    let marker = dep.left.words.iter().map(|&word| tokens.at(word)).find(|word| word.is_adposition);
    let (preposition, object) = match marker {
        _ if m.is_adposition => (m, tokens.at(dep.right.words[0])),
        Some(marker) => (marker, m),
        None => (tokens.at(dep.left.words[0]), m),
    };
    let (end, after) = (tokens.near(dep.to, -1), tokens.at(dep.to));
    keys![list(3, *head, dep.head);
        [h.tag, s.tag, m.tag], [h.coarse, s.coarse, m.coarse], [s.tag, m.tag, gap], [s.form, m.form], [s.lemma, m.coarse],
        [s.coarse, m.lemma], [h.lemma, s.coarse, m.coarse], [h.coarse, s.word, m.word],
        [t.tag, s.tag, m.tag], [t.lemma, s.coarse, m.coarse], [t.coarse, s.lemma, m.coarse], [t.coarse, s.coarse, m.lemma],
        [h.coarse, t_label, s_label, label], [h.tag, s_label, label], [h.lemma, label], [h.coarse, siblings.label_set, label],
        [h.tag, preposition.word, object.tag], [h.lemma, preposition.word], [h.coarse, preposition.word, object.lemma],
        [h.coarse, preposition.word, m.coarse, distance(*head, dep.head)], [h.coarse, s_label, preposition.word, m.coarse],
        [h.coarse, label, end.word, after.word], [label, end.coarse, after.coarse], [h.coarse, label, dep.left.label_set],
    ]
}

/// The grandchild features that are local: those of the dependent's outermost dependents.
pub(super) fn outermost_grandchildren(tokens: &Tokens, Attachment { head, dep, .. }: &Attachment) -> Keys {
    let (h, m) = (tokens.at(*head), tokens.at(dep.head));
    let (left, right) = (tokens.at(dep.left.words[0]), tokens.at(dep.right.words[0]));
    keys![list(4, *head, dep.head); [h.tag, m.tag, left.tag], [h.tag, m.tag, right.tag]]
}

/// Grandchild, grand-sibling, coordination and valency features. `children` are all those of `dep` in order, with labels.
pub(super) fn non_local(tokens: &Tokens, head: u32, dep: u32, children: &[(u32, u16)], visit: &mut impl FnMut(Keys)) {
    let (h, m) = (tokens.at(head), tokens.at(dep));
    let (left, right) = children.split_at(children.partition_point(|child| child.0 < dep));
    let mut visit_side = |side: u32, outward: &mut dyn Iterator<Item = &(u32, u16)>| {
        let (mut s, mut s_label) = (tokens.at(ABSENT), u32::MAX);
        for &(child, label) in outward {
            let (c, label) = (tokens.at(child), u32::from(label));
            visit(keys![list(5 + side, head, dep);
                [h.tag, m.tag, c.tag], [h.lemma, m.coarse, c.coarse], [h.coarse, m.lemma, c.coarse], [h.coarse, m.coarse, c.lemma],
                [h.coarse, m.coarse, s.coarse, c.coarse], [h.coarse, m.coarse, s_label, label],
            ]);
            if s.is_conjunction || c.is_conjunction {
                visit(keys![list(7, head, dep); [h.tag, m.tag, c.tag, s.tag], [h.coarse, h.feats, m.coarse, m.feats]]);
            }
            (s, s_label) = (c, label);
        }
    };
    visit_side(0, &mut left.iter().rev());
    visit_side(1, &mut right.iter());
    let frame = |side: &[(u32, u16)]| {
        side.iter().fold(1u32, |frame, child| frame.wrapping_mul(37).wrapping_add(child.1.into()))
    };
    let (valency, lefts, rights) = (children.len().min(8) as u32, left.len().min(6) as u32, right.len().min(6) as u32);
    visit(keys![list(8, head, dep);
        [m.form, valency], [m.tag, valency], [m.tag, lefts, rights],
        [m.coarse, frame(left)], [m.coarse, frame(right)], [m.lemma, frame(right)], [m.coarse, frame(left), frame(right)],
    ]);
}
