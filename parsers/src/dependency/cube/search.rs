//! The engine's cube pruning over the forest of `eisner.rules`, with every higher-order part as a non-local score.

use super::halves::{Attachment, Half, Halves};
use super::parts::Part;
use super::scoring::Scorer;
use crate::Result;
use crate::dependency::arcs::{Arcs, TreeClass};
use crate::dependency::decoding::Tree;
use crate::dependency::labels::{Labels, best_label};
use hashbrown::HashMap;
use semichart::Engine;
use semichart::forest::{CubePruned, Edge, Forest, NonLocal};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// How much the search looks at.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Width {
    pub k: usize,
    /// The labels that an arc may take, out of its best by first-order score.
    pub labels: usize,
}

/// A complete item has its head's half. An open one has the half that ends in its arc, and the dependent's inner half.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    half: Half,
    inner: Option<Half>,
}

/// All projective trees over these arcs.
pub(super) fn eisner_forest(class: TreeClass, engine: &mut Engine, arcs: &Arcs) -> Result<Forest> {
    Ok(engine.forest(&class.projective_input(&arcs.table(|_, _, _| 0.0))?.0)?)
}

pub(super) struct Search<'a, 'f> {
    scorer: Scorer<'a, 'f>,
    labels: &'a Labels,
    pub halves: Halves,
    /// By part of the forest, its dependent and its places in `choices`.
    arcs: Vec<(u32, Range<usize>)>,
    /// Labels with their first-order scores, best first.
    choices: Vec<(u16, f32)>,
    /// By half, the score of its sibling parts.
    sibling_scores: Vec<Option<f64>>,
    grandchild_scores: HashMap<(u32, u32, Half, bool), f64>,
}

impl<'a, 'f> Search<'a, 'f> {
    pub fn new(scorer: Scorer<'a, 'f>, labels: &'a Labels, n: usize) -> Self {
        let (arcs, choices, sibling_scores) = Default::default();
        let grandchild_scores = HashMap::with_capacity(32 * n);
        Self { scorer, labels, halves: Halves::new(n), arcs, choices, sibling_scores, grandchild_scores }
    }

    /// `adjust(head, dep, row)` may change the first-order scores of an arc's labels, to add a loss or to forbid some.
    pub fn run(
        &mut self,
        forest: &Forest,
        width: Width,
        adjust: impl Fn(u32, u32, &mut [f32]),
    ) -> Result<CubePruned<Signature>> {
        self.arcs.clear();
        self.choices.clear();
        let (mut row, mut scores) = (vec![0.0; self.labels.len()], Vec::with_capacity(forest.parts().len()));
        for arc in forest.parts() {
            let (head, dep, start) = (arc.arguments[0], arc.arguments[1], self.choices.len());
            scores.push(self.scorer.score(Part::Arc, arc.arguments));
            self.scorer.labels(self.labels, head, dep, &mut row);
            adjust(head, dep, &mut row);
            let take_best = || {
                let (label, score) = best_label(&row);
                row[usize::from(label)] = f32::NEG_INFINITY;
                score.is_finite().then_some((label, score))
            };
            self.choices.extend(std::iter::from_fn(take_best).take(width.labels));
            self.arcs.push((dep, start..self.choices.len()));
        }
        Ok(forest.cube_prune(&scores, width.k, self)?)
    }

    /// The best trees that the search kept.
    pub fn trees(&self, pruned: &CubePruned<Signature>, n: usize, count: usize) -> Result<Vec<Tree>> {
        let tree = |(score, signatures): (f64, Vec<&Signature>)| {
            let mut tree = Tree { heads: vec![0; n], labels: vec![0; n], score };
            let open = signatures.into_iter().filter(|signature| signature.inner.is_some());
            for arc in open.map(|signature| self.halves.outermost(signature.half)) {
                (tree.heads[arc.dep as usize - 1], tree.labels[arc.dep as usize - 1]) = (arc.head, arc.label as u16);
            }
            tree
        };
        Ok(pruned.k_best_signatures(count)?.into_iter().map(tree).collect())
    }

    /// A tree's score, part by part, with no search.
    pub fn score_of(&mut self, tree: &Tree) -> f64 {
        let (mut total, mut row) = (0.0, vec![0.0; self.labels.len()]);
        for attachment in self.halves.attachments(tree) {
            let arc = self.halves.outermost(attachment.half);
            self.scorer.labels(self.labels, arc.head, arc.dep, &mut row);
            total += f64::from(row[arc.label as usize]);
            self.halves.all_parts(&attachment, &mut |part, arguments| total += self.scorer.score(part, arguments));
        }
        total
    }

    fn sibling_score(&mut self, half: Half) -> f64 {
        self.sibling_scores.resize(self.sibling_scores.len().max(half.index() + 1), None);
        *self.sibling_scores[half.index()].get_or_insert_with(|| {
            let mut total = 0.0;
            self.halves.sibling_parts(half, &mut |part, arguments| total += self.scorer.score(part, arguments));
            total
        })
    }

    fn grandchild_score(&mut self, half: Half, below: Half, is_outer: bool) -> f64 {
        let arc = self.halves.outermost(half);
        *self.grandchild_scores.entry((arc.head, arc.label, below, is_outer)).or_insert_with(|| {
            let mut total = 0.0;
            let add = &mut |part, arguments: &[u32]| total += self.scorer.score(part, arguments);
            self.halves.grandchild_parts(arc.head, arc.label, below, is_outer, add);
            total
        })
    }

    fn attach(&mut self, arc: u32, choice: usize, previous: Half, inner: Half) -> (Signature, f64) {
        let (dep, choices) = &self.arcs[arc as usize];
        let (label, label_score) = self.choices[choices.start + choice];
        let half = self.halves.extend(previous, *dep, label);
        let mut total = f64::from(label_score) + self.sibling_score(half) + self.grandchild_score(half, inner, false);
        self.halves.inner_part(half, inner, &mut |part, arguments| total += self.scorer.score(part, arguments));
        (Signature { half, inner: Some(inner) }, total)
    }

    fn close(&mut self, attachment: Attachment) -> (Signature, f64) {
        let mut total = self.grandchild_score(attachment.half, attachment.outer, true);
        self.halves.closing_part(&attachment, &mut |part, arguments| total += self.scorer.score(part, arguments));
        (Signature { half: attachment.half, inner: None }, total)
    }
}

impl NonLocal for Search<'_, '_> {
    type Signature = Signature;

    fn choices(&mut self, edge: Edge<'_>) -> usize {
        edge.parts().first().map_or(1, |&arc| self.arcs[arc as usize].1.len())
    }

    fn combine(&mut self, edge: Edge<'_>, choice: usize, tails: &[&Signature]) -> (Signature, f64) {
        match (edge.parts(), tails) {
            (&[arc], [near, inner]) => self.attach(arc, choice, near.half, inner.half),
            (_, &[&Signature { half, inner: Some(inner) }, outer]) => {
                self.close(Attachment { half, inner, outer: outer.half })
            }
            // A word on its own, or the goal.
            _ => {
                let head = edge.head().item().arguments.first().copied().unwrap_or(0);
                (Signature { half: Half::empty(head), inner: None }, 0.0)
            }
        }
    }
}
