//! The scores of one sentence's wider parts, each worked out once.

use super::halves::{Half, Halves};
use super::parts::{Group, Part};
use crate::Result;
use crate::dependency::factored::scoring::Reading;
use crate::dependency::factorization::Factorization;
use crate::dependency::features::Library;
use crate::learn::Gradient;
use crate::learn::templates::{Extractor, Features};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// By [`Part`]; `None` for one that the rule file scores itself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Extractors(pub [Option<Extractor>; Part::ALL.len()]);

impl Extractors {
    pub fn new(library: &Library, rules: &Factorization) -> Result<Self> {
        let mut extractors: [Option<Extractor>; _] = Default::default();
        for (extractor, (name, arity)) in extractors.iter_mut().zip(Part::ALL) {
            *extractor = (!rules.scores(name)).then(|| library.over_words(name, arity)).transpose()?;
        }
        Ok(Self(extractors))
    }

    pub fn templates(&self) -> usize {
        self.0.iter().flatten().map(Extractor::len).sum()
    }
}

struct PartScorer<'a> {
    reading: Reading<'a>,
    features: [Option<Features<'a>>; Part::ALL.len()],
    /// The parts of few arguments, which recur under many labellings.
    known: HashMap<u128, f64>,
}

/// A part and its arguments in one number, if they fit.
#[inline]
fn packed(part: Part, arguments: &[u32]) -> Option<u128> {
    const BITS: usize = 24;
    let fits = arguments.len() <= 5 && arguments.iter().all(|argument| argument >> BITS == 0);
    fits.then(|| {
        arguments.iter().fold(0, |packed, &argument| packed << BITS | u128::from(argument)) << 8 | part as u128
    })
}

impl PartScorer<'_> {
    #[inline]
    fn score(&mut self, part: Part, arguments: &[u32]) -> f64 {
        let (Some(features), reading) = (&mut self.features[part as usize], &self.reading) else { return 0.0 };
        let mut compute =
            || reading.rescored(Part::ALL[part as usize].0, arguments, reading.weights.sum(features.keys(arguments)));
        match packed(part, arguments) {
            Some(key) => *self.known.entry(key).or_insert_with(compute),
            None => compute(),
        }
    }
}

pub(super) struct GroupScorer<'a> {
    parts: PartScorer<'a>,
    /// By half.
    siblings: Vec<Option<f64>>,
    below: HashMap<(u32, u32, Half, bool), f64>,
}

impl<'a> GroupScorer<'a> {
    pub fn new(reading: Reading<'a>, extractors: &'a Extractors) -> Self {
        let features = extractors.0.each_ref().map(|part| part.as_ref().map(|part| reading.features(part)));
        let parts = PartScorer { reading, features, known: HashMap::with_capacity(1024) };
        Self { parts, siblings: Vec::new(), below: HashMap::with_capacity(32 * reading.words.n()) }
    }

    #[inline]
    pub fn score(&mut self, halves: &Halves, group: Group) -> f64 {
        let mut compute = || {
            let mut total = 0.0;
            halves.parts(group, &mut |part, arguments| total += self.parts.score(part, arguments));
            total
        };
        match group {
            Group::Siblings(half) => {
                self.siblings.resize(self.siblings.len().max(half.index() + 1), None);
                *self.siblings[half.index()].get_or_insert_with(compute)
            }
            Group::Below(head, label, half, is_outer) => {
                *self.below.entry((head, label, half, is_outer)).or_insert_with(compute)
            }
            Group::Between(..) | Group::Closing(_) => compute(),
        }
    }

    pub fn gather(&mut self, halves: &Halves, group: Group, amount: f32, gradient: &mut Gradient) {
        halves.parts(group, &mut |part, arguments| {
            if let Some(features) = &mut self.parts.features[part as usize] {
                gradient.add(features.keys(arguments), amount);
            }
        });
    }
}
