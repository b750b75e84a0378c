//! All that comes before the parser: its training, and its place in a model file.

use super::folds::folds;
use super::segmenter::Segmenter;
use super::tagger::Tagger;
use crate::dependency::{Evaluation, Event, Listener, Sentence, TrainOptions};
use crate::learn::{Observer, Run};
use crate::model::{self, ModelKind};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// Raise it with any change to what is stored, to the stages' attributes, or to how their candidates are listed.
const FORMAT: u32 = 1;

/// The parser's training data is tagged in this many parts, each by a tagger that has not seen it.
const TAGGER_FOLDS: usize = 4;

/// What is given, and so where a pipeline starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
#[non_exhaustive]
pub enum Start {
    /// Plain text
    Text,
    /// Sentences of words
    Words,
    /// Words with their tags, morphology and lemmas
    #[default]
    Tags,
}

impl FromStr for Start {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown = |_| Error::usage(format_args!("a pipeline starts from text, words or tags, not `{name}`"));
        clap::ValueEnum::from_str(name, false).map_err(unknown)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Stages {
    pub(super) segmenter: Option<Segmenter>,
    pub(super) tagger: Option<Tagger>,
}

fn with_words<'a>(sentences: impl IntoIterator<Item = &'a Sentence>) -> Vec<&'a Sentence> {
    sentences.into_iter().filter(|sentence| !sentence.words().is_empty()).collect()
}

/// Tags a sentence in place, and adds how that went to `scores`.
fn retag(
    run: &mut Run<impl Observer>,
    tagger: &Tagger,
    sentence: &mut Sentence,
    scores: &mut Evaluation,
) -> Result<()> {
    let gold = sentence.clone();
    tagger.tag(&mut run.engine, sentence).map_err(|error| gold.blame(error))?;
    scores.add(&gold, sentence)
}

fn accuracies(scores: &Evaluation) -> String {
    let columns = scores.table().filter(|row| ["UPOS", "XPOS", "UFeats", "Lemmas"].contains(&row.0));
    Vec::from_iter(columns.map(|(name, row, _)| format!("{name} {:.2}", row.f1()))).join(", ")
}

impl Stages {
    /// Trains the stages that `start` needs, and gives the sentences the tags that a parser will meet after them.
    pub fn train(
        start: Start,
        train: &mut [Sentence],
        dev: Option<&mut [Sentence]>,
        options: &TrainOptions,
        observer: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Self> {
        if start == Start::Tags {
            return Ok(Self::default());
        }
        // What the parser would refuse is refused before the long wait for it.
        options.check()?;
        if train.iter().flat_map(Sentence::words).all(|word| word.head().is_none()) {
            return Err(Error::new("the training data has no sentence with a known HEAD"));
        }
        let listener = Listener::new(observer);
        let run = &mut Run::new(options.seed, options.engine(), options.interrupt.clone(), &listener);
        let gold = train.to_vec();
        run.note(format_args!("training the stages before the parser on {} sentences", gold.len()))?;
        let segmenter = (start == Start::Text).then(|| Segmenter::train(run, &with_words(&gold))).transpose()?;
        let tagger = Tagger::train(run, "", &with_words(&gold))?;
        if let Some(dev) = dev {
            let mut scores = Evaluation::default();
            dev.iter_mut().try_for_each(|sentence| retag(run, &tagger, sentence, &mut scores))?;
            run.note(format_args!("tags on dev: {}", accuracies(&scores)))?;
        }
        let mut scores = Evaluation::default();
        for ((inside, rest), number) in folds(&gold, TAGGER_FOLDS).zip(1..) {
            let (rest, title) = (with_words(rest), format!("fold {number} of {TAGGER_FOLDS}: "));
            let own = (!rest.is_empty()).then(|| Tagger::train(run, &title, &rest)).transpose()?;
            let tagger = own.as_ref().unwrap_or(&tagger);
            inside.into_iter().try_for_each(|index| retag(run, tagger, &mut train[index], &mut scores))?;
        }
        run.note(format_args!("jackknifed tags, on which the parser trains: {}", accuracies(&scores)))?;
        Ok(Self { segmenter, tagger: Some(tagger) })
    }

    /// What follows the parser in a model file; nothing, if there is no stage.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        if self.tagger.is_none() { Ok(Vec::new()) } else { model::encode(ModelKind::Text, FORMAT, self) }
    }

    /// The stages in the bytes of a whole model file.
    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let stages = match model::stages(bytes)? {
            [] => Self::default(),
            bytes => model::decode(bytes, ModelKind::Text, FORMAT)?,
        };
        let is_sound =
            stages.segmenter.as_ref().is_none_or(|segmenter| segmenter.is_sound() && stages.tagger.is_some());
        if is_sound { Ok(stages) } else { Err(model::damaged("its stages do not fit together")) }
    }
}
