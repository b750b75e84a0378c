//! From words to tags, morphology and lemmas.

mod edits;
mod lemmas;
mod tags;
mod vocabulary;

use super::folds::{LIST_FOLDS, folds};
use super::stage::{Labels, Stage};
use crate::formats::conllu::{Sentence, Word};
use crate::learn::{Observer, Run};
use crate::{Error, Result};
use lemmas::{Guesses, LemmaLists};
use semichart::Engine;
use serde::{Deserialize, Serialize, Serializer};
use tags::TagLists;
use vocabulary::{Entry, Tags, entries};

/// What a model file holds of a tagger.
#[derive(Clone, Serialize, Deserialize)]
struct Stored {
    tags: Tags,
    entries: Vec<Entry>,
    tagging: Stage,
    lemmatizing: Stage,
}

#[derive(Deserialize)]
#[serde(try_from = "Stored")]
pub(super) struct Tagger {
    stored: Stored,
    labels: Labels,
    tags: TagLists,
    lemmas: LemmaLists,
}

impl Serialize for Tagger {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.stored.serialize(serializer)
    }
}

impl TryFrom<Stored> for Tagger {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        if stored.entries.iter().any(|entry| entry.tag as usize >= stored.tags.0.len())
            || stored.lemmatizing.needs_labels()
        {
            return Err(Error::new("the tagger's parts do not fit together"));
        }
        let labels = stored.tags.labels(&stored.entries);
        let (tags, lemmas) = (TagLists::new(&stored.entries, &labels), LemmaLists::new(&stored.entries, &labels));
        Ok(Self { stored, labels, tags, lemmas })
    }
}

fn forms(sentence: &Sentence) -> Vec<&str> {
    sentence.words().iter().map(Word::form).collect()
}

impl Tagger {
    /// `title` starts the name of each step, for the observer.
    pub fn train(run: &mut Run<impl Observer>, title: &str, sentences: &[&Sentence]) -> Result<Self> {
        let tags = Tags::new(sentences);
        let all = entries(&tags, sentences.iter().copied());
        let labels = tags.labels(&all);
        let (mut for_tags, mut for_lemmas) = (Vec::new(), Vec::new());
        for (inside, rest) in folds(sentences, LIST_FOLDS) {
            run.engine.check_interrupt()?;
            let known = entries(&tags, rest.into_iter().copied());
            let (tag_lists, lemma_lists) = (TagLists::new(&known, &labels), LemmaLists::new(&known, &labels));
            for sentence in inside.into_iter().map(|index| sentences[index]) {
                let (forms, words) = (forms(sentence), sentence.words().iter());
                let (right, lemmas): (Vec<_>, Vec<_>) = words.map(|word| (tags.of(word), word.lemma())).unzip();
                for_tags.push(tag_lists.example(&labels, &forms, Some(&right)));
                for_lemmas.push(lemma_lists.guesses(&labels, &forms, &right, Some(&lemmas)).example);
            }
        }
        let tagging = Stage::train(run, &tags::RECIPE, &format!("{title}tags"), &labels, &for_tags)?;
        let lemmatizing =
            Stage::train(run, &lemmas::RECIPE, &format!("{title}lemmas"), &Labels::default(), &for_lemmas)?;
        Stored { tags, entries: all, tagging, lemmatizing }.try_into()
    }

    /// Sets LEMMA, UPOS, XPOS and FEATS from the forms alone.
    pub fn tag(&self, engine: &mut Engine, sentence: &mut Sentence) -> Result<()> {
        let forms = forms(sentence);
        let tags = self.stored.tagging.choose(engine, &self.labels, &self.tags.example(&self.labels, &forms, None))?;
        let Guesses { example, lemmas } = self.lemmas.guesses(&self.labels, &forms, &tags, None);
        let mut choices = self.stored.lemmatizing.choose(engine, &Labels::default(), &example)?.into_iter();
        for (index, (tag, lemmas)) in tags.into_iter().zip(lemmas).enumerate() {
            let choice = if lemmas.len() > 1 { choices.next().unwrap_or(0) } else { 0 };
            let [upos, xpos, feats] = &self.stored.tags.0[tag as usize];
            sentence.set_morphology(index, [&lemmas[choice as usize], upos, xpos, feats]);
        }
        Ok(())
    }
}
