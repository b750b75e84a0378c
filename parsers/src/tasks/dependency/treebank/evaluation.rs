//! Attachment scores.

use super::Sentence;
use crate::{Error, Result};
use std::collections::BTreeMap;

/// The least length in each class of arcs, and the class's name. The root's arc has a class of its own.
const LENGTHS: [(u32, &str); 6] = [(0, "root"), (1, "1"), (2, "2"), (3, "3-6"), (7, "7-14"), (15, "15+")];

/// Whether punctuation is scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Punctuation {
    /// Every word counts, as in CoNLL 2018.
    #[default]
    Counted,
    /// Words that are punctuation in the gold file are left out, as in most papers on the Penn Treebank.
    Excluded,
}

/// How often something is in the gold file, in the predicted one, and rightly in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Agreement {
    /// Times in the gold file.
    pub gold: usize,
    /// Times in the predicted file.
    pub predicted: usize,
    /// Times predicted rightly.
    pub correct: usize,
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

impl Agreement {
    /// In percent.
    pub fn precision(self) -> f64 {
        percent(self.correct, self.predicted)
    }

    /// In percent.
    pub fn recall(self) -> f64 {
        percent(self.correct, self.gold)
    }

    /// In percent.
    pub fn f1(self) -> f64 {
        percent(2 * self.correct, self.gold + self.predicted)
    }
}

/// Running totals of attachment scores, in percent. Label subtypes are cut, so `nsubj:pass` is `nsubj`.
///
/// A word whose gold head is unknown is left out, and one whose predicted head is unknown is wrong.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    punctuation: Punctuation,
    sentences: usize,
    words: usize,
    right_heads: usize,
    right_arcs: usize,
    unlabelled_matches: usize,
    labelled_matches: usize,
    labels: BTreeMap<String, Agreement>,
    lengths: [Agreement; LENGTHS.len()],
}

fn without_subtype(label: Option<&str>) -> &str {
    label.and_then(|label| label.split(':').next()).unwrap_or("_")
}

fn length_class(head: u32, dep: u32) -> usize {
    let length = if head == 0 { 0 } else { head.abs_diff(dep) };
    LENGTHS.partition_point(|&(least, _)| least <= length) - 1
}

impl Evaluation {
    /// No sentences yet.
    pub fn new(punctuation: Punctuation) -> Self {
        Self { punctuation, ..Self::default() }
    }

    /// Adds one sentence. It is an error if the two do not have the same words.
    pub fn add(&mut self, gold: &Sentence, predicted: &Sentence) -> Result<()> {
        let (expected, found) = (gold.words(), predicted.words());
        let place = gold.line().map(|line| format!(" (at its line {line})")).unwrap_or_default();
        if expected.len() != found.len() {
            let cause =
                format!("the sentence has {} words, and {} in the gold file{place}", found.len(), expected.len());
            return Err(predicted.blame(Error::new(cause)));
        }
        if let Some((a, b)) = expected.iter().zip(found).find(|(a, b)| a.form() != b.form()) {
            let cause = format!("the sentence has `{}` where the gold file has `{}`{place}", b.form(), a.form());
            return Err(predicted.blame(Error::new(cause)));
        }
        self.add_arcs(gold, found.iter().map(|word| (word.head(), word.label())));
        Ok(())
    }

    /// Adds one sentence, given the predicted head and label of each word.
    pub(crate) fn add_arcs<'a>(&mut self, gold: &Sentence, arcs: impl Iterator<Item = (Option<u32>, Option<&'a str>)>) {
        let before = (self.words, self.right_heads, self.right_arcs);
        for ((word, dep), (head, label)) in gold.words().iter().zip(1..).zip(arcs) {
            let skipped = self.punctuation == Punctuation::Excluded && word.is_punctuation();
            let Some(gold_head) = word.head().filter(|_| !skipped) else { continue };
            let (gold_label, label) = (without_subtype(word.label()), without_subtype(label));
            let right_head = usize::from(head == Some(gold_head));
            let right_arc = right_head * usize::from(label == gold_label);
            self.words += 1;
            self.right_heads += right_head;
            self.right_arcs += right_arc;
            let by_length = &mut self.lengths[length_class(gold_head, dep)];
            by_length.gold += 1;
            by_length.correct += right_head;
            let by_label = self.labels.entry(gold_label.to_owned()).or_default();
            by_label.gold += 1;
            by_label.correct += right_arc;
            if let Some(head) = head {
                self.lengths[length_class(head, dep)].predicted += 1;
                self.labels.entry(label.to_owned()).or_default().predicted += 1;
            }
        }
        let words = self.words - before.0;
        if words > 0 {
            self.sentences += 1;
            self.unlabelled_matches += usize::from(self.right_heads - before.1 == words);
            self.labelled_matches += usize::from(self.right_arcs - before.2 == words);
        }
    }

    /// The sentences with a word that was scored.
    pub fn sentences(&self) -> usize {
        self.sentences
    }

    /// The words that were scored.
    pub fn words(&self) -> usize {
        self.words
    }

    /// Words with the right head.
    pub fn uas(&self) -> f64 {
        percent(self.right_heads, self.words)
    }

    /// Words with the right head and label.
    pub fn las(&self) -> f64 {
        percent(self.right_arcs, self.words)
    }

    /// Gold dependents of the root that were found.
    pub fn root(&self) -> f64 {
        self.lengths[0].recall()
    }

    /// Sentences with every head right.
    pub fn complete_match(&self) -> f64 {
        percent(self.unlabelled_matches, self.sentences)
    }

    /// Sentences with every head and label right.
    pub fn labelled_complete_match(&self) -> f64 {
        percent(self.labelled_matches, self.sentences)
    }

    /// Labelled arcs by label, in alphabetical order.
    pub fn by_label(&self) -> impl Iterator<Item = (&str, Agreement)> {
        self.labels.iter().map(|(label, &agreement)| (label.as_str(), agreement))
    }

    /// Unlabelled arcs by length: `root`, `1`, `2`, `3-6`, `7-14` and `15+`.
    pub fn by_length(&self) -> impl Iterator<Item = (&str, Agreement)> {
        LENGTHS.iter().map(|&(_, name)| name).zip(self.lengths)
    }
}
