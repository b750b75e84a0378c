//! From features and weights to the scores of arcs, labels and parts.

use crate::Result;
use crate::dependency::arcs::Arcs;
use crate::dependency::factorization::Factorization;
use crate::dependency::features::Library;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::options::Rescorer;
use crate::formats::conllu::Sentence;
use crate::learn::templates::{Extractor, Features, Words};
use crate::learn::{Dropout, Weights};
use semichart::Fact;
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Extractors {
    pub arc: Extractor,
    pub label: Extractor,
    /// By predicate.
    pub parts: Vec<Option<Extractor>>,
}

impl Extractors {
    pub fn new(library: &Library, factorization: Option<&Factorization>) -> Result<Self> {
        let parts = factorization.map(|rules| rules.extractors(library)).transpose()?.unwrap_or_default();
        Ok(Self { arc: library.over_words("arc", 2)?, label: library.over_words("label", 2)?, parts })
    }

    pub fn templates(&self) -> usize {
        self.parts.iter().flatten().chain([&self.arc, &self.label]).map(Extractor::len).sum()
    }
}

/// All that turns features into scores in one sentence.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub sentence: &'a Sentence,
    pub words: &'a Words,
    pub labels: &'a Labels,
    pub weights: &'a Weights,
    pub dropout: Dropout,
    pub rescorer: Option<&'a dyn Rescorer>,
}

impl<'a> Reading<'a> {
    pub fn features(&self, extractor: &'a Extractor) -> Features<'a> {
        extractor.features(self.words).with_dropout(self.dropout)
    }

    #[inline]
    pub fn rescored(&self, name: &str, arguments: &[u32], learned: f32) -> f64 {
        self.rescorer
            .map_or(learned.into(), |rescorer| rescorer.rescore(self.sentence, name, arguments, learned.into()))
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

    /// Leaves each arc its `most` best labels, and any that is `known` for its dependent.
    pub fn keep_best_labels(&mut self, arcs: &Arcs, most: usize, known: &[Option<u16>]) {
        let mut kept = Vec::new();
        for ((_, dep), row) in arcs.iter().zip(self.labels.chunks_exact_mut(self.width)) {
            let known = known.get(dep as usize - 1).copied().flatten();
            kept.extend(known.map(|label| (label, row[usize::from(label)])));
            kept.extend(take_best_labels(row).take(most));
            row.fill(f32::NEG_INFINITY);
            kept.drain(..).for_each(|(label, score)| row[usize::from(label)] = score);
        }
    }
}

/// The labels that are not forbidden, best first. Each is struck from the row.
pub(super) fn take_best_labels(row: &mut [f32]) -> impl Iterator<Item = (u16, f32)> {
    std::iter::from_fn(|| {
        let (label, score) = best_label(row);
        row[usize::from(label)] = f32::NEG_INFINITY;
        score.is_finite().then_some((label, score))
    })
}

/// The features of one sentence.
pub(super) struct Scorer<'a> {
    pub reading: Reading<'a>,
    pub rules: Option<&'a Factorization>,
    pub arc: Features<'a>,
    pub label: Features<'a>,
    parts: Vec<Option<Features<'a>>>,
}

impl<'a> Scorer<'a> {
    pub fn new(reading: Reading<'a>, rules: Option<&'a Factorization>, extractors: &'a Extractors) -> Self {
        let apply = |extractor| reading.features(extractor);
        let parts = extractors.parts.iter().map(|part| part.as_ref().map(apply)).collect();
        Self { reading, rules, arc: apply(&extractors.arc), label: apply(&extractors.label), parts }
    }

    pub fn arcs(&mut self, arcs: &Arcs) -> ArcScores {
        let Reading { weights, labels, .. } = self.reading;
        let width = labels.len();
        let (mut rows, mut sums) = (vec![0.0; arcs.len() * width], weights.sums(arcs.len()));
        for ((head, dep), row) in arcs.iter().zip(rows.chunks_exact_mut(width)) {
            let label_keys = self.label.keys(&[head, dep]);
            weights.prefetch(label_keys, width);
            sums.push(self.arc.keys(&[head, dep]));
            labels.reset(head, row);
            weights.add_rows(label_keys, row);
        }
        let rescored = |((head, dep), sum)| self.reading.rescored("arc", &[head, dep], sum);
        ArcScores { arcs: arcs.iter().zip(sums.finish()).map(rescored).collect(), labels: rows, width }
    }

    /// The keys of a part's own features.
    pub fn keys(&mut self, part: Fact<'_>) -> &[u32] {
        let features = self.parts.get_mut(part.predicate.index()).and_then(Option::as_mut);
        features.map_or(&[], |features| features.keys(part.arguments))
    }

    /// The score of a part's own features, without those of an arc or label that it stands for.
    pub fn part(&mut self, part: Fact<'_>) -> f64 {
        let weights = self.reading.weights;
        let learned = weights.sum(self.keys(part));
        self.rescored(part, learned)
    }

    /// The same for each part of a forest.
    pub fn parts(&mut self, forest: &Forest) -> Vec<f64> {
        let mut sums = self.reading.weights.sums(forest.scores().len());
        forest.parts().for_each(|part| sums.push(self.keys(part)));
        forest.parts().zip(sums.finish()).map(|(part, sum)| self.rescored(part, sum)).collect()
    }

    fn rescored(&self, part: Fact<'_>, learned: f32) -> f64 {
        match self.rules {
            Some(rules) if self.reading.rescorer.is_some() && part.predicate != rules.arc => {
                self.reading.rescored(rules.predicate(part.predicate).name(), part.arguments, learned)
            }
            _ => learned.into(),
        }
    }
}
