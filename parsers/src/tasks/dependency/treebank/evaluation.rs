//! How well predicted sentences agree with gold ones.

use super::alignment::Alignment;
use super::passages::{Pairing, Passage, Stream};
use super::punctuation::Evidence;
use super::tally::{Annotations, Attachments, LENGTHS, Pair, percent};
use super::{Agreement, Punctuation, Sentence};
use crate::{Error, Result};
use std::path::Path;

/// Running totals of the scores of CoNLL 2018, in percent. Label subtypes are cut, so `nsubj:pass` is `nsubj`.
///
/// A word whose gold head is unknown is left out of the attachment scores, and one whose predicted head is unknown is wrong.
#[derive(Clone, Debug)]
pub struct Evaluation {
    asked: Punctuation,
    evidence: Evidence,
    annotations: Annotations,
    /// Under each rule that the gold file may turn out to need.
    attachments: Vec<(Punctuation, Attachments)>,
}

impl Default for Evaluation {
    fn default() -> Self {
        Self::new(Punctuation::Counted)
    }
}

impl Evaluation {
    /// No sentences yet.
    pub fn new(punctuation: Punctuation) -> Self {
        let attachments = punctuation.candidates().into_iter().map(|rule| (rule, Attachments::default())).collect();
        Self { asked: punctuation, evidence: Evidence::default(), annotations: Annotations::default(), attachments }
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
        self.add_by_words(&Passage::of_words(gold), &Passage::of_words(predicted));
        Ok(())
    }

    /// Adds two whole files, each with its name for errors. They may cut their text into other tokens and sentences.
    ///
    /// It is an error if the texts differ in more than spaces.
    pub fn add_aligned(
        &mut self,
        gold: (impl AsRef<Path>, impl IntoIterator<Item = Result<Sentence>>),
        predicted: (impl AsRef<Path>, impl IntoIterator<Item = Result<Sentence>>),
    ) -> Result<()> {
        let (mut ours, mut theirs, name) =
            (gold.1.into_iter().fuse(), predicted.1.into_iter().fuse(), predicted.0.as_ref());
        let (mut gold, mut predicted) = (Stream::new(gold.0.as_ref(), &mut ours), Stream::new(name, &mut theirs));
        while let Some(pairing) = Stream::advance(&mut gold, &mut predicted)? {
            let (ours, theirs) = (&gold.held, &predicted.held);
            match pairing {
                Pairing::ByWords => self.add_by_words(&Passage::of_words(&ours[0]), &Passage::of_words(&theirs[0])),
                Pairing::ByText => {
                    let (gold, predicted) = (&Passage::new(ours), &Passage::new(theirs));
                    let aligned = Alignment::new(&gold.nodes, &predicted.nodes);
                    let alignment = aligned.map_err(|error| theirs[0].blame(error).in_file(name))?;
                    self.add_pair(&Pair { gold, predicted, alignment });
                }
            }
        }
        Ok(())
    }

    /// Adds one sentence, given the predicted head and label of each word.
    pub(crate) fn add_arcs<'a>(&mut self, gold: &Sentence, arcs: impl Iterator<Item = (Option<u32>, Option<&'a str>)>) {
        let (gold, arcs) = (Passage::of_words(gold), Vec::from_iter(arcs.take(gold.words().len())));
        let mut predicted = gold.clone();
        predicted.attach(0, arcs.iter().copied());
        self.add_by_words(&gold, &predicted);
    }

    fn add_by_words(&mut self, gold: &Passage<'_>, predicted: &Passage<'_>) {
        self.add_pair(&Pair { gold, predicted, alignment: Alignment::identity(gold.nodes.len()) });
    }

    fn add_pair(&mut self, pair: &Pair<'_>) {
        if self.asked == Punctuation::Excluded {
            pair.gold.nodes.iter().for_each(|node| self.evidence.add(node.word));
        }
        self.annotations.add(pair);
        self.attachments.iter_mut().for_each(|(rule, attachments)| attachments.add(pair, *rule));
    }

    /// The rule in force. [`Punctuation::Excluded`] is settled by all the gold sentences so far.
    pub fn punctuation(&self) -> Punctuation {
        self.evidence.settle(self.asked)
    }

    fn arcs(&self) -> &Attachments {
        let place = self.attachments.iter().position(|(rule, _)| *rule == self.punctuation());
        &self.attachments[place.unwrap_or(0)].1
    }

    /// The rows of the table of CoNLL 2018 by their names, from `Tokens` to `BLEX`, and then `Crossing`.
    ///
    /// A row about words comes with its accuracy over the aligned ones. `Crossing` scores the arcs that pass over a
    /// word which does not descend from their head: one is correct if it is such an arc in both files.
    pub fn table(&self) -> impl Iterator<Item = (&'static str, Agreement, Option<f64>)> {
        let (text, arcs) = (&self.annotations, self.arcs());
        let over = |words: Agreement| {
            move |(name, correct)| (name, Agreement { correct, ..words }, Some(percent(correct, words.correct)))
        };
        [("Tokens", text.tokens, None), ("Sentences", text.sentences, None), ("Words", text.words, None)]
            .into_iter()
            .chain(["UPOS", "XPOS", "UFeats", "AllTags", "Lemmas"].into_iter().zip(text.columns).map(over(text.words)))
            .chain(["UAS", "LAS"].into_iter().zip(arcs.right).map(over(arcs.words)))
            .chain(["CLAS", "MLAS", "BLEX"].into_iter().zip(arcs.right_content).map(over(arcs.content_words)))
            .chain([("Crossing", arcs.crossing, None)])
    }

    /// The sentences with a word that was scored.
    pub fn sentences(&self) -> usize {
        self.arcs().sentences
    }

    /// The gold words that were scored.
    pub fn words(&self) -> usize {
        self.arcs().words.gold
    }

    /// Words with the right head; the F1 of that where the files' words differ.
    pub fn uas(&self) -> f64 {
        Agreement { correct: self.arcs().right[0], ..self.arcs().words }.f1()
    }

    /// Likewise, with the right label too.
    pub fn las(&self) -> f64 {
        Agreement { correct: self.arcs().right[1], ..self.arcs().words }.f1()
    }

    /// Gold dependents of the root that were found.
    pub fn root(&self) -> f64 {
        self.arcs().lengths[0].recall()
    }

    /// Sentences with every head right.
    pub fn complete_match(&self) -> f64 {
        percent(self.arcs().matches[0], self.sentences())
    }

    /// Sentences with every head and label right.
    pub fn labelled_complete_match(&self) -> f64 {
        percent(self.arcs().matches[1], self.sentences())
    }

    /// Labelled arcs by label, in alphabetical order.
    pub fn by_label(&self) -> impl Iterator<Item = (&str, Agreement)> {
        self.arcs().labels.iter().map(|(label, &agreement)| (label.as_str(), agreement))
    }

    /// Unlabelled arcs by length: `root`, `1`, `2`, `3-6`, `7-14` and `15+`.
    pub fn by_length(&self) -> impl Iterator<Item = (&str, Agreement)> {
        LENGTHS.iter().map(|&(_, name)| name).zip(self.arcs().lengths)
    }
}
