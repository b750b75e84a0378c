//! From features and weights to the scores of arcs, labels and parts.

use super::Structure;
use super::factorization::Factorization;
use crate::Result;
use crate::dependency::arcs::Arcs;
use crate::dependency::features::{Dropout, Extractor, Features, Library, Words};
use crate::dependency::labels::{Labels, best_label, highest};
use crate::dependency::learning::Weights;
use crate::dependency::{Rescorer, Sentence};
use semichart::Fact;
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};

/// Where labels are arguments in the rule file, an arc may take only this many of its best.
const LABELS_PER_ARC: usize = 2;

/// A label this far below the best has no weight worth an `exp`.
const NEGLIGIBLE: f32 = 6.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Extractors {
    arc: Extractor,
    label: Extractor,
    /// By predicate.
    parts: Vec<Option<Extractor>>,
}

impl Extractors {
    pub fn new(library: &Library, factorization: Option<&Factorization>) -> Result<Self> {
        let mut parts = Vec::new();
        if let Some(factorization) = factorization {
            parts.resize(factorization.rules.predicates().len(), None);
            for &part in &factorization.parts {
                let extractor =
                    library.extractor(factorization.predicate(part).name(), &factorization.arguments(part))?;
                parts[part.index()] = Some(extractor).filter(|extractor| !extractor.is_empty());
            }
        }
        Ok(Self { arc: library.over_words("arc", 2)?, label: library.over_words("label", 2)?, parts })
    }

    pub fn templates(&self) -> usize {
        self.parts.iter().flatten().chain([&self.arc, &self.label]).map(Extractor::len).sum()
    }
}

/// How the scores of an arc's labels make one score.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fold {
    Best,
    Sum,
}

impl Fold {
    pub fn total(self, row: &[f32]) -> f32 {
        let highest = highest(row);
        if self == Self::Best || highest == f32::NEG_INFINITY {
            return highest;
        }
        let near = row.iter().filter(|&&score| score > highest - NEGLIGIBLE);
        highest + near.map(|score| (score - highest).exp()).sum::<f32>().ln()
    }

    /// Adds `amount` to `shares`, split among the labels as they make up the total.
    pub fn share_out(self, row: &[f32], amount: f32, shares: &mut [f32]) {
        if self == Self::Best {
            shares[usize::from(best_label(row).0)] += amount;
            return;
        }
        let total = self.total(row);
        let near = shares.iter_mut().zip(row).filter(|(_, score)| **score > total - NEGLIGIBLE);
        near.for_each(|(share, score)| *share += amount * (score - total).exp());
    }
}

/// The scores of a set of arcs, by their numbers.
#[derive(Clone)]
pub(super) struct ArcScores {
    pub arcs: Vec<f64>,
    /// A row for each arc, with a cell for each label.
    pub labels: Vec<f32>,
    pub width: usize,
}

impl ArcScores {
    pub fn row(&self, arc: usize) -> &[f32] {
        &self.labels[arc * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, arc: usize) -> &mut [f32] {
        &mut self.labels[arc * self.width..][..self.width]
    }

    pub fn best_labels(&self, arcs: &Arcs, heads: &[u32]) -> Vec<u16> {
        let label = |(&head, dep)| arcs.index(head, dep).map_or(0, |arc| best_label(self.row(arc)).0);
        heads.iter().zip(1..).map(label).collect()
    }
}

/// The features of one sentence.
pub(super) struct Scorer<'a> {
    pub arc: Features<'a>,
    pub label: Features<'a>,
    parts: Vec<Option<Features<'a>>>,
    factorization: Option<&'a Factorization>,
    labels: &'a Labels,
    rescorer: Option<(&'a dyn Rescorer, &'a Sentence)>,
}

impl<'a> Scorer<'a> {
    pub fn new(
        structure: &'a Structure,
        words: &'a Words,
        labels: &'a Labels,
        rescorer: Option<(&'a dyn Rescorer, &'a Sentence)>,
        dropout: Dropout,
    ) -> Self {
        let Extractors { arc, label, parts } = &structure.extractors;
        let apply = |extractor: &'a Extractor| extractor.features(words).with_dropout(dropout);
        let parts = parts.iter().map(|part| part.as_ref().map(apply)).collect();
        Self {
            arc: apply(arc),
            label: apply(label),
            parts,
            factorization: structure.factorization.as_ref(),
            labels,
            rescorer,
        }
    }

    /// `known` is empty, or has for each word a label that its arcs must be able to take.
    pub fn arcs(&mut self, weights: &Weights, arcs: &Arcs, known: &[Option<u16>]) -> ArcScores {
        let width = self.labels.len();
        let mut scores =
            ArcScores { arcs: Vec::with_capacity(arcs.len()), labels: vec![0.0; arcs.len() * width], width };
        let labels_are_arguments = self.factorization.is_some_and(|factorization| factorization.label.is_some());
        let mut sums = weights.sums(arcs.len());
        for ((head, dep), row) in arcs.iter().zip(scores.labels.chunks_exact_mut(width)) {
            let label_keys = self.label.keys(&[head, dep]);
            weights.prefetch(label_keys, width);
            sums.push(self.arc.keys(&[head, dep]));
            self.labels.reset(head, row);
            weights.add_rows(label_keys, row);
            if labels_are_arguments {
                keep_best_labels(row, known.get(dep as usize - 1).copied().flatten());
            }
        }
        let learned = arcs.iter().zip(sums.finish());
        scores.arcs.extend(learned.map(|((head, dep), sum)| self.rescored("arc", &[head, dep], sum.into())));
        scores
    }

    /// The number of labels.
    pub fn width(&self) -> usize {
        self.labels.len()
    }

    fn rescored(&self, name: &str, arguments: &[u32], learned: f64) -> f64 {
        self.rescorer.map_or(learned, |(rescorer, sentence)| rescorer.rescore(sentence, name, arguments, learned))
    }

    /// The keys of a part's own features.
    pub fn keys(&mut self, part: Fact<'_>) -> &[u32] {
        let features = self.parts.get_mut(part.predicate.index()).and_then(Option::as_mut);
        features.map_or(&[], |features| features.keys(part.arguments))
    }

    /// The score of a part's own features, without those of an arc or label that it stands for.
    pub fn part(&mut self, weights: &Weights, part: Fact<'_>) -> f64 {
        let learned = weights.sum(self.keys(part)).into();
        self.rescored_part(part, learned)
    }

    /// The same for each part of a forest.
    pub fn parts(&mut self, weights: &Weights, forest: &Forest) -> Vec<f64> {
        let mut sums = weights.sums(forest.scores().len());
        forest.parts().for_each(|part| sums.push(self.keys(part)));
        forest.parts().zip(sums.finish()).map(|(part, sum)| self.rescored_part(part, sum.into())).collect()
    }

    fn rescored_part(&self, part: Fact<'_>, learned: f64) -> f64 {
        match self.factorization {
            Some(rules) if self.rescorer.is_some() && part.predicate != rules.arc => {
                self.rescored(rules.predicate(part.predicate).name(), part.arguments, learned)
            }
            _ => learned,
        }
    }
}

fn keep_best_labels(row: &mut [f32], known: Option<u16>) {
    let best: [_; LABELS_PER_ARC] = std::array::from_fn(|_| {
        let (label, score) = best_label(row);
        row[usize::from(label)] = f32::NEG_INFINITY;
        (label, score)
    });
    let known = known.map(|label| (label, row[usize::from(label)]));
    row.fill(f32::NEG_INFINITY);
    for (label, score) in best.into_iter().chain(known).filter(|(_, score)| score.is_finite()) {
        row[usize::from(label)] = score;
    }
}
