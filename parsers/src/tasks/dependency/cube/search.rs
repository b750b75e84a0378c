//! The engine's cube pruning over the forest of `eisner.rules`, with every higher-order part as a non-local score.

use super::halves::{Attachment, Half, Halves};
use super::parts::Part;
use super::scoring::Scorer;
use crate::Result;
use crate::dependency::Search as SearchOptions;
use crate::dependency::arcs::{Arcs, TreeClass, agrees};
use crate::dependency::decoding::Tree;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::training::Example;
use hashbrown::HashMap;
use semichart::Engine;
use semichart::forest::{CubePruned, Edge, NonLocal};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The loss of a wrong label on a right head, where a wrong head loses 1.
pub(super) const LABEL_LOSS: f32 = 0.5;

/// How much the search looks at.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Width {
    pub k: usize,
    /// The labels that an arc may take, out of its best by first-order score.
    pub labels: usize,
    /// Whether equal signatures recombine.
    pub merging: bool,
}

impl Width {
    pub fn changed_by(self, search: SearchOptions) -> Self {
        Self { k: search.k.unwrap_or(self.k), merging: self.merging && !search.no_merging, ..self }
    }
}

/// How a training sentence's annotation bears on a search.
#[derive(Clone, Copy)]
pub(super) enum Guidance<'a> {
    Free,
    /// Only what agrees with it is allowed.
    Within(&'a Example<'a>),
    /// Each mistake gains its loss.
    Against(&'a Example<'a>),
}

impl Guidance<'_> {
    fn allows(self, head: u32, dep: u32) -> bool {
        !matches!(self, Self::Within(example) if !agrees(&example.heads, head, dep))
    }

    fn forced_label(self, dep: u32) -> Option<u16> {
        let Self::Within(example) = self else { return None };
        example.labels[dep as usize - 1]
    }

    fn loss(self, head: u32, dep: u32, label: u16) -> f32 {
        match self {
            Self::Against(example) if !agrees(&example.heads, head, dep) => 1.0,
            Self::Against(example) if example.labels[dep as usize - 1].is_some_and(|known| known != label) => {
                LABEL_LOSS
            }
            _ => 0.0,
        }
    }
}

/// A complete item has its head's half. An open one has the half that ends in its arc, and the dependent's inner half.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    half: Half,
    inner: Option<Half>,
    /// Without merging, a number that no other derivation has.
    serial: u32,
}

pub(super) struct Search<'a, 'f> {
    pub scorer: Scorer<'a, 'f>,
    labels: &'a Labels,
    width: Width,
    guidance: Guidance<'a>,
    halves: Halves,
    /// By part of the forest, the places in `choices` of its arc's labels, once they are asked for.
    arcs: Vec<Option<Range<usize>>>,
    /// Labels with their first-order scores, best first.
    choices: Vec<(u16, f64)>,
    /// By half, the score of its sibling parts.
    sibling_scores: Vec<Option<f64>>,
    grandchild_scores: HashMap<(u32, u32, Half, bool), f64>,
    serial: u32,
}

impl<'a, 'f> Search<'a, 'f> {
    pub fn new(scorer: Scorer<'a, 'f>, labels: &'a Labels, width: Width, n: usize) -> Self {
        Self {
            scorer,
            labels,
            width,
            guidance: Guidance::Free,
            halves: Halves::new(n),
            arcs: Vec::with_capacity(4 * n),
            choices: Vec::with_capacity(8 * n),
            sibling_scores: Vec::new(),
            grandchild_scores: HashMap::with_capacity(32 * n),
            serial: 0,
        }
    }

    /// Searches the projective trees over these arcs.
    pub fn run(
        &mut self,
        engine: &mut Engine,
        class: TreeClass,
        arcs: &Arcs,
        guidance: Guidance<'a>,
    ) -> Result<CubePruned<Signature>> {
        self.guidance = guidance;
        self.arcs.clear();
        self.choices.clear();
        let scores = arcs.table(|_, head, dep| match guidance.allows(head, dep) {
            true => self.scorer.compute(Part::Arc, &[head, dep]),
            false => f64::NEG_INFINITY,
        });
        Ok(engine.cube_prune(&class.projective_input(&scores)?.0, self.width.k, self)?)
    }

    /// Appends an arc's best labels to `choices`. The loss is added afterwards, so that it crowds no label out.
    fn choose_labels(&mut self, head: u32, dep: u32) -> Range<usize> {
        let (start, row) = (self.choices.len(), self.scorer.labels(self.labels, head, dep));
        if let Some(label) = self.guidance.forced_label(dep) {
            self.choices.push((label, row[usize::from(label)].into()));
            return start..start + 1;
        }
        for _ in 0..self.width.labels {
            let (label, score) = best_label(row);
            if score == f32::NEG_INFINITY {
                break;
            }
            row[usize::from(label)] = f32::NEG_INFINITY;
            self.choices.push((label, f64::from(score) + f64::from(self.guidance.loss(head, dep, label))));
        }
        start..self.choices.len()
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
        let mut total = 0.0;
        for attachment in self.halves.attachments(tree) {
            let arc = self.halves.outermost(attachment.half);
            total += f64::from(self.scorer.labels(self.labels, arc.head, arc.dep)[arc.label as usize]);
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

    fn attach(&mut self, previous: Half, dep: u32, choice: usize, inner: Half) -> (Half, f64) {
        let (label, label_score) = self.choices[choice];
        let half = self.halves.extend(previous, dep, label);
        let mut total = label_score + self.sibling_score(half) + self.grandchild_score(half, inner, false);
        self.halves.inner_part(half, inner, &mut |part, arguments| total += self.scorer.score(part, arguments));
        (half, total)
    }

    fn close(&mut self, attachment: Attachment) -> f64 {
        let mut total = self.grandchild_score(attachment.half, attachment.outer, true);
        self.halves.closing_part(&attachment, &mut |part, arguments| total += self.scorer.score(part, arguments));
        total
    }

    /// The places in `choices` of the labels of the arc that a hyperedge makes.
    fn labels_of(&mut self, edge: Edge<'_>, arc: usize) -> Range<usize> {
        if let Some(Some(known)) = self.arcs.get(arc) {
            return known.clone();
        }
        let open = edge.head().item().arguments;
        let chosen = self.choose_labels(open[0], open[1]);
        self.arcs.resize(self.arcs.len().max(arc + 1), None);
        self.arcs[arc].insert(chosen).clone()
    }
}

impl NonLocal for Search<'_, '_> {
    type Signature = Signature;

    fn choices(&mut self, edge: Edge<'_>) -> usize {
        edge.parts().first().map_or(1, |&arc| self.labels_of(edge, arc as usize).len())
    }

    fn combine(&mut self, edge: Edge<'_>, choice: usize, tails: &[&Signature]) -> (Signature, f64) {
        let (half, inner, score) = match (edge.parts(), tails) {
            (&[arc], [near, inner]) => {
                let (dep, choice) =
                    (self.halves.outermost(inner.half).head, self.labels_of(edge, arc as usize).start + choice);
                let (half, score) = self.attach(near.half, dep, choice, inner.half);
                (half, Some(inner.half), score)
            }
            (_, &[&Signature { half, inner: Some(inner), .. }, outer]) => {
                (half, None, self.close(Attachment { half, inner, outer: outer.half }))
            }
            // A word on its own, or the goal.
            _ => (Half::empty(edge.head().item().arguments.first().copied().unwrap_or(0)), None, 0.0),
        };
        self.serial = self.serial.wrapping_add(u32::from(!self.width.merging));
        (Signature { half, inner, serial: self.serial }, score)
    }
}
