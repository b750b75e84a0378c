//! One input, with what is observed of it.

use super::{Design, Recipe, Tokens};
use crate::learn::templates::Words;
use crate::{Error, Result};
use hashbrown::HashSet;
use semichart::{Input, Relation};
use smallvec::SmallVec;
use std::borrow::Cow;

pub(super) type Arguments = SmallVec<[u32; 4]>;

/// One use of a score. A label that the rules do not see is its last argument.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Part {
    /// The score's place among the scores.
    pub score: usize,
    pub arguments: Arguments,
}

/// The parts of one score that a pruner has left.
pub(super) struct Kept {
    pub parts: HashSet<Arguments>,
    /// If not, they are sites, and keep all their labels.
    pub has_labels: bool,
}

impl Kept {
    /// Forbids the labels of a site that are neither kept nor spared, and tells whether any is left.
    pub fn forbid_others(&self, site: &[u32], row: &mut [f32], is_spared: impl Fn(usize) -> bool) -> bool {
        let (mut part, mut any) = (Arguments::from_slice(site), false);
        let keeps_all = !self.has_labels && self.parts.contains(site);
        part.push(0);
        for (label, score) in row.iter_mut().enumerate() {
            part[site.len()] = label as u32;
            match keeps_all || is_spared(label) || self.has_labels && self.parts.contains(&part) {
                true => any = true,
                false => *score = f32::NEG_INFINITY,
            }
        }
        any
    }
}

pub(super) type Constraint = fn(&[u32], &mut [f32]);

/// What is observed of one score. Any `Fn(&[u32]) -> f32` is one.
pub(crate) trait Observation: Send + Sync {
    /// What it costs to predict this part: 0 if it agrees with what is observed, and -1 if it must be there.
    fn loss(&self, part: &[u32]) -> f32;

    /// The same for each value of the part's last argument.
    fn losses(&self, part: &mut [u32], losses: &mut [f32]) {
        for (loss, label) in losses.iter_mut().zip(0..) {
            part[part.len() - 1] = label;
            *loss = self.loss(part);
        }
    }

    /// How many uses there must be of the parts whose loss is -1.
    fn demands(&self) -> usize {
        0
    }
}

impl<F: Fn(&[u32]) -> f32 + Send + Sync> Observation for F {
    fn loss(&self, part: &[u32]) -> f32 {
        self(part)
    }
}

/// These parts of a score, and no others.
pub(crate) struct Listed {
    parts: HashSet<Arguments>,
    demands: usize,
    loss_of_others: f32,
}

impl Listed {
    /// A part with no position can be used any number of times, so a list of those only forbids the others.
    pub fn new<'p>(design: &Design, score: usize, parts: impl ExactSizeIterator<Item = &'p [u32]>) -> Self {
        let demands = if design.layouts[score].positions() > 0 { parts.len() } else { 0 };
        Self { parts: parts.map(Arguments::from_slice).collect(), demands, loss_of_others: 1.0 }
    }

    /// These parts, and any others.
    pub fn at_least(self) -> Self {
        Self { loss_of_others: 0.0, ..self }
    }
}

impl Observation for Listed {
    fn loss(&self, part: &[u32]) -> f32 {
        if self.parts.contains(part) { -f32::from(self.demands > 0) } else { self.loss_of_others }
    }

    fn demands(&self) -> usize {
        self.demands
    }
}

pub(crate) struct Instance<'a> {
    pub(super) tokens: &'a Tokens,
    pub(super) words: Words,
    /// For each size that counts words, their number, and what a position gains to become a place in `words`.
    pub(super) strings: SmallVec<[(usize, u32); 2]>,
    pub relations: Vec<(String, Relation)>,
    /// By score; `None` where it is latent.
    pub masks: Vec<Option<Box<dyn Observation>>>,
    /// A score, and what forbids some labels of its sites on both sides.
    pub constraint: Option<(usize, Constraint)>,
    /// By score, what a pruner has left, if there is one.
    pub(super) kept: Vec<Option<Kept>>,
}

impl<'a> Instance<'a> {
    /// An input of which nothing is observed.
    pub fn new(design: &Design, tokens: &'a Tokens) -> Result<Self> {
        let mut strings: SmallVec<[Cow<'_, [String]>; 2]> = SmallVec::from_elem(tokens.words().into(), 1);
        for size in Recipe::lengths_of(&design.rules).skip(1).map(|size| size.name()) {
            let missing = || Error::new(format_args!("the size `{size}` is not given, as a number or a list of words"));
            let blank = || Some(vec![String::new(); tokens.size(size)?].into());
            strings.push(tokens.attribute(size).map(Cow::from).or_else(blank).ok_or_else(missing)?);
        }
        let places = strings.iter().scan(u32::from(!design.is_rooted), |next, string| {
            Some((string.len(), std::mem::replace(next, *next + string.len() as u32 + 1)))
        });
        let masks = design.layouts.iter().map(|_| None).collect();
        let (strings, words) = (places.collect(), tokens.hashed(&strings, &design.recipe().attributes));
        Ok(Self { tokens, words, strings, relations: Vec::new(), masks, constraint: None, kept: Vec::new() })
    }

    /// The number of words in all its strings.
    pub fn length(&self) -> usize {
        self.strings.iter().map(|string| string.0).sum()
    }

    /// Gives the words one more attribute, from a hash for each.
    pub fn add_attribute(&mut self, name: &str, values: impl IntoIterator<Item = u32>) {
        let words = std::mem::replace(&mut self.words, Words::of_length(0));
        self.words = words.with_column(name, values);
    }

    /// An input with the sizes and relations, and no scores yet.
    pub fn input<'s>(&'s self, design: &'s Design) -> Input<'s> {
        let input = design.recipe().input(&design.rules, self.strings.iter().map(|string| string.0));
        self.relations.iter().fold(input, |input, (name, relation)| input.relation(name, relation))
    }

    /// Checks that the rule file has all that it needs beside its scores.
    pub fn check(&self, design: &Design) -> Result<()> {
        let nothing = |_: &[u32]| None;
        let input = design.rules.scores().fold(self.input(design), |input, score| input.zero(score.name()));
        Ok(design
            .callbacks
            .functions
            .iter()
            .fold(input, |input, bound| input.function(&bound.0, &nothing))
            .validate()?)
    }

    /// Whether a part agrees with what is observed; `None` if its score is latent.
    pub fn agrees(&self, part: &Part) -> Option<bool> {
        self.masks[part.score].as_ref().map(|mask| mask.loss(&part.arguments) <= 0.0)
    }

    /// Forgets what a pruner has left, and tells whether there was one.
    pub fn unprune(&mut self) -> bool {
        !std::mem::take(&mut self.kept).is_empty()
    }

    pub(super) fn demands(&self) -> usize {
        self.masks.iter().flatten().map(|mask| mask.demands()).sum()
    }
}
