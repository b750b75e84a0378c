//! Sentences, from columns or from CoNLL-U, and their scores against gold ones.

use crate::error::{raise, raise_in};
use crate::workers::{Engines, Job};
use pyo3::prelude::*;
use semichart_parsers::dependency::{self, ConlluReader, Evaluation, Punctuation, Word};
use semichart_parsers::files::TextReader;
use std::path::PathBuf;

#[pyclass(frozen, module = "semichart._native")]
pub struct Sentence(pub dependency::Sentence);

/// FORM, LEMMA, UPOS, XPOS, FEATS, HEAD and DEPREL.
type Columns<Text> = (Text, Text, Text, Text, Text, Option<u32>, Text);

#[pymethods]
impl Sentence {
    #[new]
    fn new(rows: Vec<Columns<String>>) -> PyResult<Self> {
        let word = |(form, lemma, upos, xpos, feats, head, label): Columns<String>| {
            let word = Word::new(&form).with_lemma(&lemma).with_upos(&upos).with_xpos(&xpos).with_feats(&feats);
            head.into_iter().fold(word.with_label(&label), Word::with_head)
        };
        dependency::Sentence::new(rows.into_iter().map(word)).map(Self).map_err(raise)
    }

    fn rows(&self) -> Vec<Columns<&str>> {
        let words = self.0.words().iter();
        words
            .map(|word| {
                (
                    word.form(),
                    word.lemma(),
                    word.upos(),
                    word.xpos(),
                    word.feats(),
                    word.head(),
                    word.label().unwrap_or("_"),
                )
            })
            .collect()
    }

    fn __len__(&self) -> usize {
        self.0.words().len()
    }

    fn conllu(&self) -> String {
        self.0.to_string()
    }
}

pub fn unwrap_all(sentences: &[Py<Sentence>]) -> impl Iterator<Item = &dependency::Sentence> {
    sentences.iter().map(|sentence| &sentence.get().0)
}

#[pyfunction]
pub fn read_conllu(py: Python<'_>, path: PathBuf) -> PyResult<Vec<Sentence>> {
    Job::run(py, &Engines::default(), |_| Ok(dependency::read_conllu(path)?.into_iter().map(Sentence).collect()))
}

/// Comments after the last sentence come as a sentence with no words.
#[pyfunction]
pub fn split_conllu(name: &str, bytes: &[u8]) -> PyResult<Vec<Sentence>> {
    let reader = ConlluReader::new(TextReader::new(name, bytes).map_err(raise)?);
    reader.map(|sentence| sentence.map(Sentence).map_err(raise)).collect()
}

#[pyfunction]
pub fn evaluate(
    gold: Vec<Py<Sentence>>,
    predicted: Vec<Py<Sentence>>,
    punctuation: bool,
) -> PyResult<[(&'static str, f64); 4]> {
    let mut scores = Evaluation::new(if punctuation { Punctuation::Counted } else { Punctuation::Excluded });
    for (index, (gold, predicted)) in unwrap_all(&gold).zip(unwrap_all(&predicted)).enumerate() {
        scores.add(gold, predicted).map_err(|error| raise_in(error, index))?;
    }
    Ok([
        ("uas", scores.uas()),
        ("las", scores.las()),
        ("root", scores.root()),
        ("complete_match", scores.complete_match()),
    ])
}
