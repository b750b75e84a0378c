//! The sentences that `semichart parse` gives a dependency parser: read as they are, tagged, or cut from plain text.

use super::batches::{Batches, Workers};
use crate::dependency::{ConlluReader, Sentence, Word};
use crate::text::{Pipeline, Start, TextStream};
use crate::{Error, Result, files};
use semichart::{Engine, Limits};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
#[group(id = "text")]
pub(super) struct Flags {
    /// What INPUT is: plain text, CoNLL-U of which only the words are read, or CoNLL-U with tags and lemmas
    #[arg(long, value_name = "text|words|tags", default_value = "tags", hide_possible_values = true)]
    pub from: Start,

    /// With --from text, add each token's characters to MISC, as TokenRange=START:END
    #[arg(long)]
    offsets: bool,
}

impl Flags {
    /// Adds what the stages found to a sentence's line of JSON.
    pub fn describe(self, sentence: &Sentence, line: &mut Value) {
        if self.from == Start::Tags {
            return;
        }
        let column = |cell: fn(&Word) -> &str| sentence.words().iter().map(cell).collect::<Value>();
        (line["words"], line["lemmas"]) = (column(Word::form), column(Word::lemma));
        (line["upos"], line["xpos"], line["feats"]) = (column(Word::upos), column(Word::xpos), column(Word::feats));
        if self.from == Start::Text {
            line["text"] = json!(sentence.comment("text"));
        }
        if self.offsets {
            let ranges = sentence.tokens().flat_map(|token| std::iter::repeat_n(token.characters(), token.words.len()));
            line["offsets"] = ranges.map(|range| json!(range)).collect();
        }
    }
}

pub(super) struct Source {
    batches: Batches<Sentence>,
    /// If the sentences are to be tagged.
    pipeline: Option<Arc<Pipeline>>,
    /// The time spent in cutting text, which the thread that reads it does.
    cutting: Arc<Mutex<Duration>>,
}

impl Source {
    pub fn open(pipeline: &Arc<Pipeline>, input: &Path, flags: Flags, limits: Limits) -> Result<Self> {
        if flags.offsets && flags.from != Start::Text {
            return Err(Error::usage("--offsets needs --from text"));
        }
        let (cutting, tagger) =
            (Arc::<Mutex<Duration>>::default(), (flags.from != Start::Tags).then(|| pipeline.clone()));
        if flags.from != Start::Text {
            return Ok(Self { batches: Batches::new(ConlluReader::open(input)?), pipeline: tagger, cutting });
        }
        let (mut text, mut engine) = (TextStream::new(files::open_text(input)?, flags.offsets), Engine::new());
        engine.set_limits(limits);
        let (pipeline, spent, path, mut failed) = (pipeline.clone(), cutting.clone(), input.to_owned(), false);
        let mut cut = move || -> Result<Option<Vec<Sentence>>> {
            let (has_more, start) = (text.has_more()?, Instant::now());
            let sentences = has_more.then(|| pipeline.next_sentences(&mut engine, &mut text)).transpose();
            *spent.lock().unwrap_or_else(PoisonError::into_inner) += start.elapsed();
            sentences.map_err(|error| error.in_file(&path))
        };
        let passages =
            std::iter::from_fn(move || if failed { None } else { cut().inspect_err(|_| failed = true).transpose() });
        let sentences = passages.flat_map(|passage| match passage {
            Ok(sentences) => sentences.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        Ok(Self { batches: Batches::new(sentences), pipeline: tagger, cutting })
    }

    /// As [`Batches::next`].
    pub fn next(&self, workers: &mut Workers, most: usize) -> Option<(Vec<Sentence>, Option<Error>)> {
        let (batch, failure) = self.batches.next(most)?;
        let Some(pipeline) = &self.pipeline else { return Some((batch, failure)) };
        let tag = |engine: &mut Engine, sentence: &Sentence| {
            let mut tagged = sentence.clone();
            pipeline.tag(engine, std::slice::from_mut(&mut tagged)).map(|()| tagged)
        };
        let mut tagged = Vec::with_capacity(batch.len());
        let outcomes = workers.map(&batch, |sentence| sentence.words().len(), tag);
        let refusal =
            outcomes.into_iter().try_for_each(|sentence| sentence.map(|sentence| tagged.push(sentence))).err();
        Some((tagged, refusal.or(failure)))
    }

    pub fn spent(&self) -> Duration {
        *self.cutting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
