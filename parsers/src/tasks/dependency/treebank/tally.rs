//! The counts behind every score.

use super::alignment::Alignment;
use super::passages::{Node, Passage};
use super::{Punctuation, Word};
use std::collections::BTreeMap;
use std::ops::Range;

/// The least length in each class of arcs, and the class's name. The root's arc has a class of its own.
pub(super) const LENGTHS: [(u32, &str); 6] = [(0, "root"), (1, "1"), (2, "2"), (3, "3-6"), (7, "7-14"), (15, "15+")];

/// The labels that CLAS, MLAS and BLEX score.
const CONTENT_LABELS: [&str; 29] = [
    "acl",
    "advcl",
    "advmod",
    "amod",
    "appos",
    "ccomp",
    "compound",
    "conj",
    "csubj",
    "dep",
    "discourse",
    "dislocated",
    "expl",
    "fixed",
    "flat",
    "goeswith",
    "iobj",
    "list",
    "nmod",
    "nsubj",
    "nummod",
    "obj",
    "obl",
    "orphan",
    "parataxis",
    "reparandum",
    "root",
    "vocative",
    "xcomp",
];

/// The dependents that MLAS takes for a part of their head.
const FUNCTION_LABELS: [&str; 7] = ["aux", "case", "cc", "clf", "cop", "det", "mark"];

/// The features that are scored.
const UNIVERSAL_FEATURES: [&str; 21] = [
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood", "NumType",
    "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense", "VerbForm", "Voice",
];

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

pub(super) fn percent(part: usize, whole: usize) -> f64 {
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

    fn add(&mut self, gold: bool, predicted: bool, correct: bool) {
        self.gold += usize::from(gold);
        self.predicted += usize::from(predicted);
        self.correct += usize::from(correct);
    }
}

fn same_features(a: &Word, b: &Word) -> bool {
    fn universal(word: &Word) -> Vec<&str> {
        let is_universal = |feature: &&str| UNIVERSAL_FEATURES.contains(&feature.split('=').next().unwrap_or_default());
        let mut features: Vec<_> = word.feats().split('|').filter(is_universal).collect();
        features.sort_unstable();
        features
    }
    a.feats() == b.feats() || universal(a) == universal(b)
}

fn same_lemma(gold: &Word, predicted: &Word) -> bool {
    gold.lemma() == "_" || gold.lemma() == predicted.lemma()
}

/// Two passages, aligned.
pub(super) struct Pair<'a> {
    pub gold: &'a Passage<'a>,
    pub predicted: &'a Passage<'a>,
    pub alignment: Alignment,
}

impl Pair<'_> {
    /// The index of each gold word with that of its match, and then of each predicted word that has none.
    fn words(&self) -> impl Iterator<Item = (Option<usize>, Option<usize>)> {
        let spare = self.alignment.gold.iter().enumerate().filter(|(_, gold)| gold.is_none());
        let matched = self.alignment.predicted.iter().enumerate().map(|(gold, &predicted)| (Some(gold), predicted));
        matched.chain(spare.map(|(predicted, _)| (None, Some(predicted))))
    }

    fn same_head(&self, gold: &Node<'_>, predicted: &Node<'_>) -> bool {
        match predicted.parent() {
            Some(parent) => gold.parent().is_some() && self.alignment.gold[parent] == gold.parent(),
            None => predicted.head == Some(0) && gold.head == Some(0),
        }
    }

    /// For each gold word, whether its function words are those of its match, with the same labels and morphology.
    fn same_function_words(&self) -> Vec<bool> {
        let (gold, predicted) = (&self.gold.nodes, &self.predicted.nodes);
        let mut same = vec![true; gold.len()];
        let owner = |node: &Node<'_>| node.parent().filter(|_| FUNCTION_LABELS.contains(&node.label));
        for (ours, theirs) in self.words().map(|(g, p)| (g.map(|g| &gold[g]), p.map(|p| &predicted[p]))) {
            let agree =
                |(a, b): (&Node<'_>, &Node<'_>)| self.same_head(a, b) && a.label == b.label && same_morphology(a, b);
            if !ours.zip(theirs).is_some_and(agree) {
                let owners = [ours.and_then(owner), theirs.and_then(owner).and_then(|head| self.alignment.gold[head])];
                owners.into_iter().flatten().for_each(|head| same[head] = false);
            }
        }
        same
    }
}

fn same_morphology(a: &Node<'_>, b: &Node<'_>) -> bool {
    a.word.upos() == b.word.upos() && same_features(a.word, b.word)
}

/// Sentences, tokens, words and the words' columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Annotations {
    pub sentences: Agreement,
    pub tokens: Agreement,
    pub words: Agreement,
    /// Words that are right in UPOS, XPOS, features, all three, and the lemma.
    pub columns: [usize; 5],
}

fn add_spans(total: &mut Agreement, gold: &[Range<usize>], predicted: &[Range<usize>]) {
    let mut rest = predicted.iter().peekable();
    total.predicted += predicted.len();
    for span in gold {
        while rest.next_if(|other| other.start < span.start).is_some() {}
        total.add(true, false, rest.next_if(|other| other.start == span.start) == Some(span));
    }
}

impl Annotations {
    pub fn add(&mut self, pair: &Pair<'_>) {
        add_spans(&mut self.sentences, &pair.gold.sentences, &pair.predicted.sentences);
        add_spans(&mut self.tokens, &pair.gold.tokens, &pair.predicted.tokens);
        for (gold, predicted) in pair.words() {
            self.words.add(gold.is_some(), predicted.is_some(), gold.and(predicted).is_some());
            let Some((gold, predicted)) = gold.zip(predicted) else { continue };
            let (a, b) = (pair.gold.nodes[gold].word, pair.predicted.nodes[predicted].word);
            let (upos, xpos, features) = (a.upos() == b.upos(), a.xpos() == b.xpos(), same_features(a, b));
            let right = [upos, xpos, features, upos && xpos && features, same_lemma(a, b)];
            self.columns.iter_mut().zip(right).for_each(|(count, is_right)| *count += usize::from(is_right));
        }
    }
}

/// Heads and labels, under one rule for punctuation.
#[derive(Clone, Debug, Default)]
pub(super) struct Attachments {
    pub sentences: usize,
    /// Sentences with every head right, and with every label too.
    pub matches: [usize; 2],
    /// `correct` counts the words that are aligned.
    pub words: Agreement,
    /// Words with the right head, and with the right label too.
    pub right: [usize; 2],
    /// As `words`, for content words.
    pub content_words: Agreement,
    /// Content words that are right by CLAS, MLAS and BLEX.
    pub right_content: [usize; 3],
    pub crossing: Agreement,
    pub labels: BTreeMap<String, Agreement>,
    pub lengths: [Agreement; LENGTHS.len()],
}

impl Attachments {
    pub fn add(&mut self, pair: &Pair<'_>, punctuation: Punctuation) {
        let same_function_words = pair.same_function_words();
        // For each gold sentence, by its first word, whether all its heads and all its arcs are right.
        let mut sentences = BTreeMap::new();
        for (g, p) in pair.words() {
            let (gold, predicted) = (g.map(|g| &pair.gold.nodes[g]), p.map(|p| &pair.predicted.nodes[p]));
            let is_unknown = gold.is_some_and(|gold| gold.head.is_none());
            if is_unknown || gold.or(predicted).is_some_and(|node| punctuation.leaves_out(node.word)) {
                continue;
            }
            let both = gold.zip(predicted);
            let head = both.is_some_and(|(a, b)| pair.same_head(a, b));
            let arc = head && both.is_some_and(|(a, b)| a.label == b.label);
            self.words.add(gold.is_some(), predicted.is_some(), both.is_some());
            self.right = [self.right[0] + usize::from(head), self.right[1] + usize::from(arc)];

            let is_content = |node: Option<&Node<'_>>| node.is_some_and(|node| CONTENT_LABELS.contains(&node.label));
            self.content_words.add(is_content(gold), is_content(predicted), is_content(gold) && both.is_some());
            if let Some(((a, b), g)) = both.zip(g).filter(|_| arc && is_content(gold)) {
                let right = [true, same_morphology(a, b) && same_function_words[g], same_lemma(a.word, b.word)];
                self.right_content.iter_mut().zip(right).for_each(|(count, is_right)| *count += usize::from(is_right));
            }
            let [ours, theirs] = [gold, predicted].map(|node| node.is_some_and(|node| node.is_nonprojective));
            self.crossing.add(ours, theirs, ours && theirs && head);

            if let Some((index, gold)) = g.zip(gold) {
                self.add_to_classes(index, gold, true, [head, arc]);
                let whole = sentences.entry(gold.first).or_insert([true; 2]);
                *whole = [whole[0] && head, whole[1] && arc];
            }
            p.zip(predicted).into_iter().for_each(|(index, node)| self.add_to_classes(index, node, false, [false; 2]));
        }
        self.sentences += sentences.len();
        (0..2).for_each(|kind| self.matches[kind] += sentences.values().filter(|whole| whole[kind]).count());
    }

    fn add_to_classes(&mut self, index: usize, node: &Node<'_>, is_gold: bool, [head, arc]: [bool; 2]) {
        if node.head.is_some() {
            let length = node.parent().map_or(0, |parent| parent.abs_diff(index));
            let class = LENGTHS.partition_point(|&(least, _)| least as usize <= length) - 1;
            self.lengths[class].add(is_gold, !is_gold, head);
            self.labels.entry(node.label.to_owned()).or_default().add(is_gold, !is_gold, arc);
        }
    }
}
