//! A dependency parser, with the stages that come before it.

use super::windows::Windows;
use super::{Stages, Start, TextStream};
use crate::dependency::{Design, Event, ParseOptions, Parser, Sentence, TrainOptions};
use crate::model::LARGEST_FILE;
use crate::{Error, Result, files};
use semichart::Engine;
use std::path::Path;

/// A trained parser, and whatever stages were trained with it. It is self-contained, and threads can share it.
pub struct Pipeline {
    stages: Stages,
    parser: Parser,
}

impl From<Parser> for Pipeline {
    fn from(parser: Parser) -> Self {
        Self { stages: Stages::default(), parser }
    }
}

fn lacks(stage: &str, start: &str) -> Error {
    Error::new(format_args!(
        "the model has no {stage}, so it cannot parse from {start}; `semichart train --from {start}` makes one that has"
    ))
}

fn lacks_tokenizer() -> Error {
    lacks("tokenizer", "text")
}

fn lacks_tagger() -> Error {
    lacks("tagger", "words")
}

impl Pipeline {
    /// Trains the stages that `start` needs, and then a parser as [`Parser::train`] does, on jackknifed tags.
    pub fn train(
        design: &Design,
        train: &[Sentence],
        dev: Option<&[Sentence]>,
        options: &TrainOptions,
        start: Start,
        observer: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Self> {
        if start == Start::Tags {
            return Parser::train(design, train, dev, options, observer).map(Self::from);
        }
        let (mut train, mut dev) = (train.to_vec(), dev.map(<[_]>::to_vec));
        let stages = Stages::train(start, &mut train, dev.as_deref_mut(), options, observer)?;
        Ok(Self { stages, parser: Parser::train(design, &train, dev.as_deref(), options, observer)? })
    }

    /// Opens the model file of any dependency parser.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_bytes(&files::read_bytes(&path, LARGEST_FILE)?).map_err(|error| error.in_file(path))
    }

    /// Opens the bytes of such a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self { parser: Parser::from_bytes(bytes)?, stages: Stages::from_bytes(bytes)? })
    }

    /// Writes a model file, whole or not at all. [`Parser::load`] opens it too, without the stages.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let bytes = self.to_bytes()?;
        files::write_atomically(path, |file| Ok(file.write_all(&bytes)?))
    }

    /// The bytes of a model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok([self.parser.to_bytes()?, self.stages.to_bytes()?].concat())
    }

    /// The parser, which takes tagged sentences.
    pub fn parser(&self) -> &Parser {
        &self.parser
    }

    /// The least that it must be given.
    pub fn start(&self) -> Start {
        match self.stages {
            Stages { segmenter: Some(_), .. } => Start::Text,
            Stages { tagger: Some(_), .. } => Start::Words,
            _ => Start::Tags,
        }
    }

    /// Fails if it lacks a stage that `start` needs, and says how to train one.
    pub fn check(&self, start: Start) -> Result<()> {
        match start {
            _ if start >= self.start() => Ok(()),
            Start::Text => Err(lacks_tokenizer()),
            _ => Err(lacks_tagger()),
        }
    }

    /// Cuts more of a text into sentences of words, without tags. There are none only at its end.
    pub fn next_sentences(&self, engine: &mut Engine, text: &mut TextStream<'_>) -> Result<Vec<Sentence>> {
        text.next(self.stages.segmenter.as_ref().ok_or_else(lacks_tokenizer)?, engine)
    }

    /// All the sentences of a text, without tags. `with_offsets` is as for [`TextStream::new`].
    pub fn segment(&self, engine: &mut Engine, text: &str, with_offsets: bool) -> Result<Vec<Sentence>> {
        let (mut stream, mut all) = (TextStream::of_windows(Windows::of_text(text), with_offsets), Vec::new());
        loop {
            match self.next_sentences(engine, &mut stream)? {
                none if none.is_empty() => return Ok(all),
                sentences => all.extend(sentences),
            }
        }
    }

    /// Sets LEMMA, UPOS, XPOS and FEATS from the forms alone.
    pub fn tag(&self, engine: &mut Engine, sentences: &mut [Sentence]) -> Result<()> {
        let tagger = self.stages.tagger.as_ref().ok_or_else(lacks_tagger)?;
        sentences
            .iter_mut()
            .try_for_each(|sentence| tagger.tag(engine, sentence).map_err(|error| sentence.blame(error)))
    }

    /// All the sentences of a text, each with its tags and its best tree.
    pub fn parse_text(
        &self,
        engine: &mut Engine,
        text: &str,
        with_offsets: bool,
        options: &ParseOptions,
    ) -> Result<Vec<Sentence>> {
        let mut sentences = self.segment(engine, text, with_offsets)?;
        self.tag(engine, &mut sentences)?;
        for sentence in &mut sentences {
            self.parser.parse(engine, sentence, options)?.trees.iter().take(1).for_each(|best| best.annotate(sentence));
        }
        Ok(sentences)
    }
}
