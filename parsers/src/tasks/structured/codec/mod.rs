//! Between annotations and parts: what each task observes, and what it makes of a derivation.

mod members;
mod segments;
mod spans;

pub(crate) use segments::Scheme;
pub(super) use segments::segments_of;

use super::{Annotation, Answer, Example, Parts, Task, Value};
use crate::learn::model::{Design, Instance, Listed, Part, Recipe, Structure};
use crate::learn::templates::look_up;
use crate::{Error, Result};
use members::Members;
use semichart::{DomainKind, Predicate, PredicateKind, Relation, Rules};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A label that the model does not have, which no part agrees with.
const UNKNOWN: u32 = u32::MAX;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Codec {
    pub task: Task,
    /// Of tags, segments or spans, by number. Those of spans are chains of unary phrases.
    labels: Vec<String>,
    members: Members,
    scheme: Scheme,
    /// Whether training saw none of the tags, so that they are numbered states.
    pub is_unsupervised: bool,
}

impl Task {
    /// The score that it observes, and how that is declared.
    fn score(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Parts => None,
            Self::Tags => Some(("emission", "emission(word, tag)")),
            Self::Segments => Some(("segment", "segment(from, to, label)")),
            Self::Spans => Some(("span", "span(from, to)")),
            Self::Heads => Some(("arc", "arc(head, dep)")),
        }
    }

    /// That score, if the rule file has it.
    pub(crate) fn find_in(self, rules: &Rules) -> Option<&Predicate> {
        let score = rules.scores().find(|score| Some(score.name()) == self.score().map(|own| own.0))?;
        let letter = |kind| match kind {
            DomainKind::Position => 'p',
            DomainKind::Set | DomainKind::Counter => 'l',
            _ => '?',
        };
        let kinds: String = score.parameters().iter().map(|parameter| letter(parameter.domain().kind())).collect();
        let fits = matches!(
            (self, kinds.as_str()),
            (Self::Tags, "pl") | (Self::Segments | Self::Spans, "ppl") | (Self::Spans | Self::Heads, "pp")
        );
        fits.then_some(score)
    }
}

impl Codec {
    /// `sizes` are those of the sets that the user has given.
    pub fn new(
        task: Task,
        rules: &Rules,
        examples: &[&Example],
        sizes: &[(String, usize)],
        is_unsupervised: bool,
    ) -> Result<(Self, Recipe)> {
        let members = Members::new(rules, examples);
        let scheme = Scheme::of(examples.iter().flat_map(|example| &example.annotation.tags).flatten());
        let mut codec = Self { task, labels: Vec::new(), members, scheme, is_unsupervised };
        let (mut recipe, mut sizes) = (Recipe::default(), sizes.to_vec());
        if let Some((name, declaration)) = task.score() {
            let missing = || Error::new(format_args!("cannot learn from this data: it needs a score `{declaration}`"));
            let score = task.find_in(rules).ok_or_else(|| missing().in_file(rules.name()))?;
            codec.labels = codec.labels_in(examples);
            codec.fit_labels(rules, score, &mut sizes)?;
            recipe.shown.push(name.to_owned());
            if task == Task::Spans {
                recipe.blank = Some(name.to_owned());
                recipe.labelled = (score.parameters().len() == 2).then(|| (name.to_owned(), codec.labels.len()));
            }
        } else {
            let lists = examples.iter().flat_map(|one| one.annotation.parts.iter().chain(&one.annotation.some_parts));
            let named: BTreeSet<_> = lists.map(|list| list.0.as_str()).collect();
            let shown = rules.scores().map(Predicate::name).filter(|name| named.is_empty() || named.contains(name));
            recipe.shown = shown.map(str::to_owned).collect();
        }
        recipe.sets = codec.members.sizes(rules, &sizes)?;
        Ok((codec, recipe))
    }

    fn labels_in(&self, examples: &[&Example]) -> Vec<String> {
        let sorted = |labels: &mut dyn Iterator<Item = &str>| {
            BTreeSet::from_iter(labels).into_iter().map(str::to_owned).collect()
        };
        let annotations = examples.iter().map(|example| &example.annotation);
        match self.task {
            Task::Tags => sorted(&mut annotations.flat_map(|known| &known.tags).flatten().map(String::as_str)),
            Task::Segments => [vec![String::new()], sorted(&mut annotations.flat_map(segments::labels))].concat(),
            Task::Spans => spans::labels(annotations),
            Task::Parts | Task::Heads => Vec::new(),
        }
    }

    /// Makes the labels the members of the score's last argument, if that is no position.
    fn fit_labels(&mut self, rules: &Rules, score: &Predicate, sizes: &mut Vec<(String, usize)>) -> Result<()> {
        let Some(domain) = score.parameters().last().map(|last| last.domain()) else { return Ok(()) };
        if domain.kind() == DomainKind::Position {
            return Ok(());
        }
        if !domain.members().is_empty() {
            self.labels = domain.members().to_vec();
            return Ok(());
        }
        let (name, found) = (domain.name(), self.labels.len());
        if domain.kind() == DomainKind::Set && found > 0 && sizes.iter().all(|size| size.0 != name) {
            sizes.push((name.to_owned(), found));
        }
        let recipe = Recipe { sets: self.members.sizes(rules, sizes)?, ..Recipe::default() };
        let width = recipe.input(rules, std::iter::repeat(1)).shape(score.id()).and_then(|mut shape| shape.pop());
        let (width, least) = (width.unwrap_or(0).min(1 << 20), domain.least().unwrap_or(0) as usize);
        if self.is_unsupervised {
            self.labels.truncate(usize::from(self.task != Task::Tags));
        }
        if least + self.labels.len() > width {
            return Err(Error::new(format_args!("the data has {found} labels, and `{name}` has room for fewer")));
        }
        self.labels.splice(0..0, (0..least).map(|number| number.to_string()));
        self.labels.extend((self.labels.len()..width).map(|number| number.to_string()));
        Ok(())
    }

    pub fn labels(&self) -> usize {
        self.labels.len()
    }

    /// Names the states of an unsupervised model as another model names its labels.
    pub fn take_labels_of(&mut self, other: &Self) {
        if self.is_unsupervised && self.labels.len() == other.labels.len() {
            self.labels.clone_from(&other.labels);
        }
    }

    fn number(&self, label: &str) -> u32 {
        self.labels.iter().position(|known| known == label).map_or(UNKNOWN, |at| at as u32)
    }

    fn label(&self, part: &Part) -> &str {
        part.arguments.last().and_then(|&label| self.labels.get(label as usize)).map_or("_", String::as_str)
    }

    fn place(&self, design: &Design) -> Option<usize> {
        design.place_of(self.task.score()?.0)
    }

    /// An input of which nothing is observed yet.
    pub fn instance<'a>(&self, design: &Design, example: &'a Example) -> Result<Instance<'a>> {
        let mut instance = Instance::new(design, &example.tokens)?;
        for (name, tuples) in &example.relations {
            let relation = predicate(&design.rules, PredicateKind::Relation, name)?;
            let tuples = tuples.iter().map(|tuple| self.members.numbers(relation, tuple));
            let tuples = tuples.collect::<Result<BTreeSet<_>>>()?.into_iter().map(|tuple| (tuple, 0.0));
            instance.relations.push((name.clone(), Relation::new(relation.parameters().len(), tuples)?));
        }
        if self.task == Task::Segments {
            instance.constraint = self.place(design).map(|place| (place, segments::keep_outside_short as _));
        }
        Ok(instance)
    }

    /// Replaces the instance's masks.
    pub fn observe(
        &self,
        design: &Design,
        example: &Example,
        known: &Annotation,
        instance: &mut Instance<'_>,
    ) -> Result<()> {
        instance.masks.iter_mut().for_each(|mask| *mask = None);
        let (n, first) = (example.tokens.words.len(), u32::from(design.is_rooted));
        for (name, length) in [("tags", known.tags.len()), ("heads", known.heads.len())] {
            if length > 0 {
                example.check_length(name, length)?;
            }
        }
        if let Some((from, to, _)) = known.spans.iter().flatten().find(|span| span.0 >= span.1 || span.1 > n) {
            return Err(Error::new(format_args!("the span from {from} to {to} is empty, or past the {n} words")));
        }
        if let Some(place) = self.place(design) {
            instance.masks[place] = match self.task {
                Task::Tags if !known.tags.is_empty() => {
                    let tags = known.tags.iter().map(|tag| tag.as_ref().map(|tag| self.number(tag)));
                    Some(Box::new(one_for_each_word(tags.collect(), first, [0, 1])))
                }
                Task::Heads if !known.heads.is_empty() => {
                    Some(Box::new(one_for_each_word(known.heads.clone(), 1, [1, 0])))
                }
                Task::Segments => segments::mask(self, known, n)?.map(|mask| Box::new(mask) as _),
                Task::Spans => {
                    known.spans.as_ref().map(|all| spans::mask(self, all)).transpose()?.map(|mask| Box::new(mask) as _)
                }
                _ => None,
            };
        }
        let lists =
            known.some_parts.iter().map(|list| (list, false)).chain(known.parts.iter().map(|list| (list, true)));
        for ((name, parts), is_whole) in lists {
            let score = predicate(&design.rules, PredicateKind::Score, name)?;
            let shape = instance.input(design).shape(score.id());
            let parts = parts.iter().map(|part| self.members.checked_numbers(score, part, shape.as_deref()));
            let (parts, place) = (parts.collect::<Result<Vec<_>>>()?, design.place_of(name).unwrap_or(0));
            let listed = Listed::new(design, place, parts.iter().map(Vec::as_slice));
            instance.masks[place] = Some(Box::new(if is_whole { listed } else { listed.at_least() }));
        }
        Ok(())
    }

    fn named(&self, design: &Design, parts: &[Part], lists_empty: bool) -> Parts {
        let list = |(place, score): (usize, &Predicate)| {
            let values = |part: &Part| {
                let mut values = self.members.values(score, &part.arguments);
                if Some(place) == self.place(design) && self.task != Task::Heads && !self.label(part).is_empty() {
                    values.truncate(part.arguments.len() - 1);
                    values.push(Value::from(self.label(part)));
                }
                values
            };
            let own: Vec<_> = parts.iter().filter(|part| part.score == place).map(values).collect();
            let is_shown = lists_empty && design.recipe().shown.iter().any(|name| name == score.name());
            (is_shown || !own.is_empty()).then(|| (score.name().to_owned(), own))
        };
        design.rules.scores().enumerate().filter_map(list).collect()
    }

    /// What a structure over `n` words says. `confidences` is empty, or has one for each of its parts.
    pub fn answer(
        &self,
        design: &Design,
        n: usize,
        structure: &Structure,
        confidences: &[f64],
        lists_parts: bool,
    ) -> Answer {
        let mut answer = Answer { score: structure.score, ..Answer::default() };
        let Answer { annotation, confidences: own, .. } = &mut answer;
        let parts = structure.parts.iter().enumerate().map(|(at, part)| (part, confidences.get(at).copied()));
        let word = |part: &Part, at: usize, first: bool| (part.arguments[at] as usize).wrapping_sub(first.into());
        let mut set_confidence = |word: usize, confidence: Option<f64>| {
            own.resize(if confidence.is_some() { n } else { 0 }, 0.0);
            own.get_mut(word).into_iter().zip(confidence).for_each(|(own, confidence)| *own = confidence);
        };
        match self.task {
            Task::Tags => {
                annotation.tags = vec![None; n];
                for (part, confidence) in parts.filter(|(part, _)| word(part, 0, design.is_rooted) < n) {
                    annotation.tags[word(part, 0, design.is_rooted)] = Some(self.label(part).to_owned());
                    set_confidence(word(part, 0, design.is_rooted), confidence);
                }
            }
            Task::Heads => {
                annotation.heads = vec![None; n];
                for (part, confidence) in parts.filter(|(part, _)| word(part, 1, true) < n) {
                    annotation.heads[word(part, 1, true)] = Some(part.arguments[0]);
                    set_confidence(word(part, 1, true), confidence);
                }
            }
            Task::Segments => {
                let mut segments = Vec::new();
                for (part, confidence) in parts {
                    let (from, to, label) = (word(part, 0, false), word(part, 1, false).min(n), self.label(part));
                    (from..to).for_each(|word| set_confidence(word, confidence));
                    segments.extend((part.arguments[2] > 0 && from < to).then(|| (from, to, label.to_owned())));
                }
                (annotation.tags, annotation.spans) = (self.scheme.tags(&segments, n), Some(segments));
            }
            Task::Spans => {
                let mut parts: Vec<_> = parts.collect();
                parts.sort_by_key(|(part, _)| (part.arguments[0], std::cmp::Reverse(part.arguments[1])));
                let phrases = annotation.spans.insert(Vec::new());
                for (part, confidence) in parts {
                    for label in self.label(part).split(spans::JOINT) {
                        phrases.push((word(part, 0, false), word(part, 1, false), label.to_owned()));
                        own.extend(confidence);
                    }
                }
            }
            Task::Parts => confidences.clone_into(own),
        }
        if lists_parts || self.task == Task::Parts {
            let mut latent = structure.latent.clone();
            latent.sort_unstable();
            (answer.annotation.parts, answer.latent) =
                (self.named(design, &structure.parts, true), self.named(design, &latent, false));
        }
        answer
    }
}

/// The mask of a score whose parts each give one word a value. `at` has the arguments that hold the two.
fn one_for_each_word(values: Vec<Option<u32>>, first: u32, at: [usize; 2]) -> impl Fn(&[u32]) -> f32 {
    move |part| {
        let known = values.get(part[at[0]].wrapping_sub(first) as usize).copied().flatten();
        f32::from(known.is_some_and(|known| known != part[at[1]]))
    }
}

fn predicate<'r>(rules: &'r Rules, kind: PredicateKind, name: &str) -> Result<&'r Predicate> {
    let known: Vec<_> = rules.predicates().iter().filter(|known| known.kind() == kind).collect();
    look_up(kind.keyword(), name, known.iter().map(|known| known.name())).map(|at| known[at]).map_err(Error::new)
}
