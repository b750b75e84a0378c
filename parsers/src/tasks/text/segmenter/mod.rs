//! From text to sentences, tokens and words.

mod dictionary;
mod multiwords;
mod paragraphs;
mod pieces;
mod sentences;
mod spans;
mod tokens;

use super::folds::{LIST_FOLDS, folds};
use super::stage::{Labels, Stage};
use crate::Result;
use crate::formats::conllu::Sentence;
use crate::learn::{Observer, Run};
use dictionary::Dictionary;
use multiwords::Splits;
use paragraphs::{Paragraph, paragraphs};
use pieces::Cuts;
use semichart::Engine;
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Serialize, Deserialize)]
pub(super) struct Segmenter {
    cuts: Cuts,
    dictionary: Dictionary,
    splits: Splits,
    tokenizing: Stage,
    ending: Stage,
    splitting: Stage,
}

impl Segmenter {
    pub fn train(run: &mut Run<impl Observer>, treebank: &[&Sentence]) -> Result<Self> {
        let paragraphs = paragraphs(treebank);
        let (cuts, splits) = (Cuts::new(&paragraphs), Splits::new(&paragraphs));
        let (mut for_tokens, mut for_sentences, mut for_splits) = (Vec::new(), Vec::new(), Vec::new());
        for (inside, rest) in folds(&paragraphs, LIST_FOLDS) {
            run.engine.check_interrupt()?;
            let dictionary = Dictionary::new(rest.into_iter());
            for Paragraph { text, tokens } in inside.into_iter().map(|index| &paragraphs[index]) {
                let (spans, forms): (Vec<_>, Vec<_>) =
                    tokens.iter().map(|one| (one.span.clone(), one.token.form)).unzip();
                let starts_token = |at| spans.binary_search_by_key(&at, |span| span.start).is_ok();
                for_tokens.push(tokens::example(&dictionary, text, &cuts.pieces(text), starts_token));
                for_sentences
                    .push(sentences::example(&dictionary, text, &spans, |at| tokens[at].token.words.start == 0));
                for_splits.push(splits.example(&dictionary, &forms, Some(tokens)).0);
            }
        }
        Ok(Self {
            tokenizing: Stage::train(run, &tokens::RECIPE, "tokens", &spans::LABELS, &for_tokens)?,
            ending: Stage::train(run, &sentences::RECIPE, "sentences", &spans::LABELS, &for_sentences)?,
            splitting: Stage::train(run, &multiwords::RECIPE, "multiword tokens", &Labels::default(), &for_splits)?,
            dictionary: Dictionary::new(paragraphs.iter()),
            cuts,
            splits,
        })
    }

    /// Whether its parts fit together, as they do unless a model file is damaged.
    pub fn is_sound(&self) -> bool {
        !self.splitting.needs_labels()
    }

    /// The bytes of each token. Together they cover all that is not space.
    pub fn tokens(&self, engine: &mut Engine, text: &str) -> Result<Vec<Range<usize>>> {
        let pieces = self.cuts.pieces(text);
        let example = tokens::example(&self.dictionary, text, &pieces, |_| false);
        let runs = spans::spans(&self.tokenizing.choose(engine, &spans::LABELS, &example)?);
        Ok(runs.into_iter().map(|run| pieces[run.start].span.start..pieces[run.end - 1].span.end).collect())
    }

    /// The tokens of each sentence.
    pub fn sentences(&self, engine: &mut Engine, text: &str, tokens: &[Range<usize>]) -> Result<Vec<Range<usize>>> {
        let example = sentences::example(&self.dictionary, text, tokens, |_| false);
        Ok(spans::spans(&self.ending.choose(engine, &spans::LABELS, &example)?))
    }

    /// For each token its words, or none if it is one word.
    pub fn words(&self, engine: &mut Engine, forms: &[&str]) -> Result<Vec<Vec<String>>> {
        let mut words = vec![Vec::new(); forms.len()];
        if !self.splits.is_empty() {
            let (example, indexes) = self.splits.example(&self.dictionary, forms, None);
            for (index, label) in
                indexes.into_iter().zip(self.splitting.choose(engine, &Labels::default(), &example)?)
            {
                words[index] = self.splits.words(forms[index], label);
            }
        }
        Ok(words)
    }
}
