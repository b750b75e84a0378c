//! Labelled brackets, scored as Sekine and Collins's evalb does with the Collins settings.

use crate::formats::brackets::{Node, Tree, category, escape, is_wrapper};
use crate::{Error, Result};
use hashbrown::HashMap;
use std::collections::BTreeMap;

const PUNCTUATION: [&str; 5] = [",", ":", "``", "''", "."];

/// Brackets in the gold trees, in the predicted ones, and in both. Rates are percentages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BracketCounts {
    /// In the gold trees.
    pub gold: usize,
    /// In the predicted trees.
    pub predicted: usize,
    /// In both, matched as multisets.
    pub matched: usize,
}

fn percent(part: usize, whole: usize) -> f64 {
    if whole == 0 { 0.0 } else { 100.0 * part as f64 / whole as f64 }
}

impl BracketCounts {
    /// The share of predicted brackets that are right.
    pub fn precision(self) -> f64 {
        percent(self.matched, self.predicted)
    }

    /// The share of gold brackets that were found.
    pub fn recall(self) -> f64 {
        percent(self.matched, self.gold)
    }

    /// The harmonic mean of precision and recall.
    pub fn f1(self) -> f64 {
        percent(2 * self.matched, self.gold + self.predicted)
    }

    fn add(&mut self, other: Self) {
        self.gold += other.gold;
        self.predicted += other.predicted;
        self.matched += other.matched;
    }
}

/// Running totals over pairs of trees.
///
/// A wrapper (a top bracket with no label, `TOP` or `ROOT`), empty elements and punctuation (by the gold tags) are left out,
/// labels are cut at `-` or `=`, and
/// `PRT` is taken for `ADVP`. A sentence with no parse counts against recall.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Evaluation {
    /// Pairs of trees.
    pub sentences: usize,
    /// Sentences with no parse.
    pub failed: usize,
    /// Pairs that were refused, since their words differ. They are in no other total.
    pub skipped: usize,
    /// Over all sentences.
    pub all: BracketCounts,
    /// Over the sentences that have a parse, as evalb itself counts.
    pub parsed: BracketCounts,
    /// Over the sentences of at most 40 words.
    pub up_to_40_words: BracketCounts,
    /// Over all sentences, for each label.
    pub by_label: BTreeMap<String, BracketCounts>,
    complete: usize,
    words: usize,
    right_tags: usize,
}

impl Evaluation {
    /// Adds a sentence. A predicted tree with no words, such as `(())`, is a failed parse; other words are an error.
    pub fn add(&mut self, gold: &Tree, predicted: Option<&Tree>) -> Result<()> {
        let predicted = predicted.and_then(Tree::without_empty_elements);
        let gold = gold.without_empty_elements().ok_or_else(|| Error::new("the gold tree has no words"));
        let gold =
            gold.and_then(|gold| predicted.iter().try_for_each(|found| check_words(&gold, found)).map(|()| gold));
        let gold = gold.inspect_err(|_| self.skipped += 1)?;
        let gold_tags = tags(&gold);
        let is_kept = |tag: &Option<&str>| tag.is_none_or(|tag| !PUNCTUATION.contains(&tag));
        let mut kept_before = vec![0];
        gold_tags
            .iter()
            .for_each(|tag| kept_before.push(kept_before[kept_before.len() - 1] + usize::from(is_kept(tag))));

        let counts = self.match_brackets(&gold, predicted.as_ref(), &kept_before);
        self.sentences += 1;
        self.words += kept_before[gold_tags.len()];
        self.all.add(counts);
        if gold_tags.len() <= 40 {
            self.up_to_40_words.add(counts);
        }
        let Some(predicted) = predicted else {
            self.failed += 1;
            return Ok(());
        };
        self.parsed.add(counts);
        self.complete += usize::from(counts.matched == counts.gold && counts.matched == counts.predicted);
        self.right_tags +=
            gold_tags.iter().zip(tags(&predicted)).filter(|(gold, tag)| is_kept(gold) && *gold == tag).count();
        Ok(())
    }

    /// The percentage of sentences whose brackets are all right.
    pub fn complete_match(&self) -> f64 {
        percent(self.complete, self.sentences)
    }

    /// The percentage of words, punctuation aside, that have the right tag.
    pub fn tagging_accuracy(&self) -> f64 {
        percent(self.right_tags, self.words)
    }

    fn match_brackets(&mut self, gold: &Tree, predicted: Option<&Tree>, kept_before: &[usize]) -> BracketCounts {
        let mut uses = HashMap::<_, [usize; 2]>::new();
        for (side, tree) in [gold].into_iter().chain(predicted).enumerate() {
            let phrases = tree.nodes().skip_while(|node| is_wrapper(node.label()));
            for bracket in phrases.filter_map(|phrase| bracket(phrase, kept_before)) {
                uses.entry(bracket).or_default()[side] += 1;
            }
        }
        let mut total = BracketCounts::default();
        for ((label, ..), [gold, predicted]) in uses {
            let counts = BracketCounts { gold, predicted, matched: gold.min(predicted) };
            self.by_label.entry(label.to_owned()).or_default().add(counts);
            total.add(counts);
        }
        total
    }
}

fn bracket<'a>(node: Node<'a>, kept_before: &[usize]) -> Option<(&'a str, usize, usize)> {
    let (from, to) = (kept_before[node.span().start], kept_before[node.span().end]);
    match category(node.label()) {
        _ if node.is_word() || node.is_tag() || from == to => None,
        "TOP" => None,
        "PRT" => Some(("ADVP", from, to)),
        label => Some((label, from, to)),
    }
}

/// Each word's tag; a word that stands beside phrases has none.
fn tags(tree: &Tree) -> Vec<Option<&str>> {
    let mut tags = vec![None; tree.root().span().end];
    tree.nodes().filter(|node| node.is_tag()).for_each(|tag| tags[tag.span().start] = Some(tag.label()));
    tags
}

fn check_words(gold: &Tree, predicted: &Tree) -> Result<()> {
    let lengths = [gold, predicted].map(|tree| tree.root().span().end);
    let differing = gold.words().zip(predicted.words()).enumerate().find(|(_, pair)| escape(pair.0) != escape(pair.1));
    match differing {
        Some((index, (expected, found))) => {
            Err(Error::new(format_args!("word {} is `{found}`, and in the gold tree `{expected}`", index + 1)))
        }
        None if lengths[0] != lengths[1] => {
            Err(Error::new(format_args!("the tree has {} words, and the gold tree {}", lengths[1], lengths[0])))
        }
        None => Ok(()),
    }
}
