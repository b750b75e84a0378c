//! The scores of one sentence's parts, each worked out once.

use super::parts::Part;
use crate::Result;
use crate::dependency::features::{Dropout, Extractor, Features, Library, Words};
use crate::dependency::labels::Labels;
use crate::dependency::learning::Weights;
use crate::dependency::{Rescorer, Sentence};
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// By [`Part`].
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Extractors([Extractor; Part::ALL.len()]);

impl Extractors {
    pub fn new(library: &Library) -> Result<Self> {
        let mut extractors: [Extractor; _] = Default::default();
        for (extractor, (name, arity)) in extractors.iter_mut().zip(Part::ALL) {
            *extractor = library.over_words(name, arity)?;
        }
        Ok(Self(extractors))
    }

    pub fn templates(&self) -> usize {
        self.0.iter().map(Extractor::len).sum()
    }

    pub fn features<'a>(&'a self, words: &'a Words, dropout: Dropout) -> SentenceFeatures<'a> {
        SentenceFeatures(self.0.each_ref().map(|extractor| extractor.features(words).with_dropout(dropout)))
    }
}

/// By [`Part`].
pub(super) struct SentenceFeatures<'a>([Features<'a>; Part::ALL.len()]);

impl SentenceFeatures<'_> {
    #[inline]
    pub fn keys(&mut self, part: Part, arguments: &[u32]) -> &[u32] {
        self.0[part as usize].keys(arguments)
    }
}

pub(super) struct Scorer<'a, 'f> {
    features: &'a mut SentenceFeatures<'f>,
    weights: &'a Weights,
    rescorer: Option<(&'a dyn Rescorer, &'a Sentence)>,
    /// The parts of few arguments, which recur under many labellings.
    known: HashMap<u128, f64>,
    row: Vec<f32>,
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

impl<'a, 'f> Scorer<'a, 'f> {
    pub fn new(
        features: &'a mut SentenceFeatures<'f>,
        weights: &'a Weights,
        rescorer: Option<(&'a dyn Rescorer, &'a Sentence)>,
    ) -> Self {
        Self { features, weights, rescorer, known: HashMap::with_capacity(1024), row: Vec::new() }
    }

    /// A part's score, without remembering it.
    pub fn compute(&mut self, part: Part, arguments: &[u32]) -> f64 {
        let learned = self.weights.sum(self.features.keys(part, arguments)).into();
        let name = Part::ALL[part as usize].0;
        self.rescorer.map_or(learned, |(rescorer, sentence)| rescorer.rescore(sentence, name, arguments, learned))
    }

    #[inline]
    pub fn score(&mut self, part: Part, arguments: &[u32]) -> f64 {
        let Some(key) = packed(part, arguments) else { return self.compute(part, arguments) };
        self.known.get(&key).copied().unwrap_or_else(|| {
            let score = self.compute(part, arguments);
            self.known.insert(key, score);
            score
        })
    }

    /// The first-order score of each label of an arc.
    pub fn labels(&mut self, labels: &Labels, head: u32, dep: u32) -> &mut [f32] {
        self.row.resize(labels.len(), 0.0);
        labels.reset(head, &mut self.row);
        self.weights.add_rows(self.features.keys(Part::Label, &[head, dep]), &mut self.row);
        &mut self.row
    }
}
