//! Each task's usual score.

use super::codec::{Scheme, segments_of};
use super::trees::tree_of;
use super::{Annotation, Example, Task};
use crate::constituency;
use crate::dependency::Agreement;
use hashbrown::HashMap;
use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::hash::Hash;

/// Running totals over pairs of annotations. Rates are percentages. What is unknown in the gold one is not scored.
///
/// Tags and heads have an accuracy. Segments, as conlleval reads them from tags, and parts have an F1. Spans have evalb's.
#[derive(Clone, Debug)]
pub struct Evaluation {
    task: Task,
    sentences: usize,
    failed: usize,
    complete: usize,
    /// Those with a known tag or head, and those that have it right.
    words: [usize; 2],
    /// By the label of a segment, or the name of a score.
    groups: BTreeMap<String, Agreement>,
    /// How often each predicted tag stands for each gold one.
    confusions: BTreeMap<String, BTreeMap<String, usize>>,
    brackets: constituency::Evaluation,
    has_other_tags: bool,
    /// Whether the predicted tags are states, each of which stands for the gold tag that it meets most.
    pub(super) maps_states: bool,
}

fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

impl Evaluation {
    /// No totals yet.
    pub fn new(task: Task) -> Self {
        let (groups, confusions, brackets) = Default::default();
        let (has_other_tags, maps_states) = (false, false);
        Self {
            task,
            sentences: 0,
            failed: 0,
            complete: 0,
            words: [0; 2],
            groups,
            confusions,
            brackets,
            has_other_tags,
            maps_states,
        }
    }

    /// Adds a sentence; `None` is a failure to predict anything.
    pub fn add(&mut self, example: &Example, predicted: Option<&Annotation>) {
        let (gold, words, nothing) = (&example.annotation, &example.tokens.words, Annotation::default());
        let found = predicted.unwrap_or(&nothing);
        let is_right = match self.task {
            Task::Heads => self.add_words(&gold.heads, &found.heads),
            Task::Tags | Task::Segments => self.add_tags(gold, found, words.len()),
            Task::Parts => gold.parts.iter().fold(true, |is_right, (name, parts)| {
                let found = found.parts.iter().filter(|list| list.0 == *name).flat_map(|list| &list.1);
                let named = |part| (name.as_str(), part);
                self.add_items(parts.iter().map(named), found.map(named)) && is_right
            }),
            Task::Spans => {
                let (before, found) = (self.brackets.all, predicted.and_then(|found| tree_of(words, found, Some(""))));
                tree_of(words, gold, Some("")).and_then(|gold| self.brackets.add(&gold, found.as_ref()).ok());
                let after = self.brackets.all;
                after.gold + after.predicted - 2 * after.matched == before.gold + before.predicted - 2 * before.matched
            }
        };
        self.sentences += 1;
        self.failed += usize::from(predicted.is_none());
        self.complete += usize::from(is_right && predicted.is_some());
    }

    fn add_words<T: PartialEq>(&mut self, gold: &[Option<T>], found: &[Option<T>]) -> bool {
        let known = gold.iter().flatten().count();
        let right = gold.iter().zip(found).filter(|(gold, found)| gold.is_some() && gold == found).count();
        self.words = [self.words[0] + known, self.words[1] + right];
        known == right
    }

    fn add_tags(&mut self, gold: &Annotation, found: &Annotation, n: usize) -> bool {
        let spelled = gold.spans.as_ref().filter(|_| gold.tags.is_empty()).map(|spans| Scheme::Bio.tags(spans, n));
        let tags = spelled.as_ref().unwrap_or(&gold.tags);
        self.has_other_tags = self.has_other_tags || !tags.iter().flatten().all(|tag| Scheme::has(tag));
        for (gold, found) in tags.iter().zip(&found.tags).filter_map(|(gold, found)| gold.as_ref().zip(found.as_ref()))
        {
            *entry(entry(&mut self.confusions, found), gold) += 1;
        }
        if !self.has_other_tags {
            let is_known =
                |segment: &&super::Span| tags.get(segment.0..segment.1).is_some_and(|tags| !tags.contains(&None));
            let (gold, found) = (segments_of(tags), segments_of(&found.tags));
            let [gold, found] =
                [&gold, &found].map(|all| all.iter().filter(is_known).map(|one| (one.2.as_str(), (one.0, one.1))));
            self.add_items(gold, found);
        }
        self.add_words(tags, &found.tags)
    }

    /// Matches two multisets, whose items each have a group.
    fn add_items<'a, T: Hash + Eq>(
        &mut self,
        gold: impl Iterator<Item = (&'a str, T)>,
        found: impl Iterator<Item = (&'a str, T)>,
    ) -> bool {
        let mut uses = HashMap::<_, [usize; 2]>::new();
        gold.for_each(|item| uses.entry(item).or_default()[0] += 1);
        found.for_each(|item| uses.entry(item).or_default()[1] += 1);
        for ((group, _), &[gold, predicted]) in &uses {
            add_to(entry(&mut self.groups, group), [gold, predicted, gold.min(predicted)]);
        }
        uses.values().all(|uses| uses[0] == uses[1])
    }

    /// Takes the predicted tags for states if all are numbers, and no gold one is.
    pub(crate) fn notice_states(&mut self) {
        let is_number = |tag: &String| tag.bytes().all(|byte| byte.is_ascii_digit());
        let has_gold_numbers = self.confusions.values().flat_map(BTreeMap::keys).any(is_number);
        self.maps_states = !self.confusions.is_empty() && self.confusions.keys().all(is_number) && !has_gold_numbers;
    }

    /// The sentences, and those of them for which nothing was predicted.
    pub fn sentences(&self) -> (usize, usize) {
        (self.sentences, self.failed)
    }

    /// Each figure with its key in `semichart eval --json`. The first is the task's usual score.
    pub fn figures(&self) -> Vec<(&'static str, f64)> {
        let all = self.total();
        let matches = [("f1", all.f1()), ("precision", all.precision()), ("recall", all.recall())];
        let accuracy = percent(self.words[1], self.words[0]);
        let mapped = self.confusions.values().filter_map(|row| row.values().max()).sum();
        let mut figures = match self.task {
            Task::Heads => vec![("uas", accuracy)],
            Task::Parts | Task::Spans => matches.to_vec(),
            _ if self.maps_states => return vec![("many_to_one", percent(mapped, self.words[0]))],
            _ if self.has_other_tags => vec![("accuracy", accuracy)],
            _ => matches.into_iter().chain([("accuracy", accuracy)]).collect(),
        };
        figures.push(("complete_match", percent(self.complete, self.sentences)));
        figures
    }

    /// The main figures as fractions, whose tops and bottoms sum over sentences.
    pub(crate) fn shares(&self, tags_spell_segments: bool) -> Vec<(&'static str, usize, usize)> {
        let (all, [words, right]) = (self.total(), self.words);
        let f1 = ("F1", 2 * all.correct, all.gold + all.predicted);
        match self.task {
            Task::Heads => vec![("UAS", right, words)],
            Task::Parts | Task::Spans => vec![f1],
            _ if tags_spell_segments => vec![f1, ("accuracy", right, words)],
            _ => vec![("accuracy", right, words)],
        }
    }

    fn total(&self) -> Agreement {
        let mut all = Agreement::default();
        self.by_label().iter().for_each(|(_, one)| add_to(&mut all, [one.gold, one.predicted, one.correct]));
        all
    }

    /// The counts for each tag, label or score.
    pub fn by_label(&self) -> Vec<(&str, Agreement)> {
        let mut rows = BTreeMap::<&str, Agreement>::new();
        for (label, one) in &self.brackets.by_label {
            add_to(rows.entry(label).or_default(), [one.gold, one.predicted, one.matched]);
        }
        for (found, row) in self.confusions.iter().filter(|_| self.has_other_tags) {
            for (gold, &count) in row {
                add_to(rows.entry(gold).or_default(), [count, 0, if gold == found { count } else { 0 }]);
                add_to(rows.entry(found).or_default(), [0, count, 0]);
            }
        }
        rows.extend(self.groups.iter().filter(|_| !self.has_other_tags).map(|(label, &row)| (label.as_str(), row)));
        rows.into_iter().collect()
    }
}

fn entry<'a, T: Default>(map: &'a mut BTreeMap<String, T>, key: &str) -> &'a mut T {
    map.entry(key.to_owned()).or_default()
}

fn add_to(total: &mut Agreement, [gold, predicted, correct]: [usize; 3]) {
    total.gold += gold;
    total.predicted += predicted;
    total.correct += correct;
}

/// The usual score, such as `F1 86.20`.
impl Display for Evaluation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = self.figures()[0];
        write!(formatter, "{} {value:.2}", Self::title(key))
    }
}

impl Evaluation {
    /// A figure's name for a person.
    pub(crate) fn title(key: &str) -> String {
        if matches!(key, "f1" | "uas") { key.to_uppercase() } else { key.replace("_to_", "-to-").replace('_', " ") }
    }
}
