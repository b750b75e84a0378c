//! A trained dependency parser.

use super::sentence::{Sentence, unwrap_all};
use crate::error::raise;
use crate::keywords::{choose, train_options};
use crate::rules::Rules;
use crate::workers::{Engines, Job, Outcome, Raised};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use semichart_parsers::dependency::{self, Analysis, Design, Event, Parse, ParseOptions, Templates};
use semichart_parsers::model::ModelKind;
use semichart_parsers::text::{Pipeline, Start};
use std::borrow::Cow;
use std::path::PathBuf;

#[pyclass(frozen, module = "semichart._native")]
pub struct Parser(Pipeline, Engines);

impl From<Pipeline> for Parser {
    fn from(pipeline: Pipeline) -> Self {
        Self(pipeline, Engines::default())
    }
}

#[derive(FromPyObject)]
enum NameOrRules {
    Name(String),
    Rules(Py<Rules>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Training {
    design: NameOrRules,
    train: Vec<Py<Sentence>>,
    dev: Option<Vec<Py<Sentence>>>,
    options: Vec<(String, String)>,
    settings: Vec<(String, String)>,
    templates: Vec<PathBuf>,
    max_length: usize,
    start: String,
    /// Takes a line for a person to read.
    log: Py<PyAny>,
    /// Takes an epoch's number, UAS and LAS.
    on_epoch: Py<PyAny>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parsing {
    k_best: usize,
    log_z: bool,
    count: bool,
    confidence: bool,
    keep_heads: bool,
    no_pruning: bool,
    k: Option<usize>,
    beam: Option<usize>,
    no_merging: bool,
    max_length: usize,
    /// Whether the sentences are to be tagged first.
    from_words: bool,
}

impl Parsing {
    fn options(&self) -> ParseOptions {
        let mut options = ParseOptions::default();
        (options.k_best, options.log_z, options.count) = (self.k_best, self.log_z, self.count);
        (options.confidence, options.keep_heads, options.no_pruning) =
            (self.confidence, self.keep_heads, self.no_pruning);
        (options.search.k, options.search.beam, options.search.no_merging) = (self.k, self.beam, self.no_merging);
        options.max_length = self.max_length;
        options
    }
}

/// The sentence with its arcs, then the score, the confidences and the probability.
type Tree = (Sentence, f64, Option<Vec<f64>>, Option<f64>);

/// The trees, log Z, the count, and whether the rules derived no tree.
type Answer = (Vec<Tree>, Option<f64>, Option<String>, bool);

fn answer(sentence: &dependency::Sentence, analysis: Analysis) -> Answer {
    let tree = |parse: Parse| {
        let mut sentence = sentence.clone();
        parse.annotate(&mut sentence);
        (Sentence(sentence), parse.score, parse.confidences, parse.probability)
    };
    (analysis.trees.into_iter().map(tree).collect(), analysis.log_z, analysis.count, analysis.is_fallback)
}

#[pyfunction]
pub fn model_kind(path: PathBuf) -> PyResult<&'static str> {
    Ok(match ModelKind::of_file(path).map_err(raise)? {
        Some(ModelKind::Dependency) => "parser",
        Some(ModelKind::Structured) => "predictor",
        _ => "grammar",
    })
}

#[pymethods]
impl Parser {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| Pipeline::load(path)).map(Self::from).map_err(raise)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| Pipeline::from_bytes(bytes)).map(Self::from).map_err(raise)
    }

    #[staticmethod]
    fn train(py: Python<'_>, training: Training) -> PyResult<Self> {
        let mut options = train_options(&training.options)?;
        options.templates = training.templates.iter().map(Templates::load).collect::<Result<_, _>>().map_err(raise)?;
        (options.settings, options.max_length) = (training.settings, training.max_length);
        let design = match &training.design {
            NameOrRules::Name(name) => Design::named(name, &mut options).map_err(raise)?,
            NameOrRules::Rules(rules) => Design::Rules(rules.get().compiled.clone()),
        };
        let (start, raised) = (choose("start", &training.start)?, Raised::default());
        let mut observer = |event: Event<'_>| {
            let heard = match event {
                Event::Note(text) => raised.call(|py| training.log.call1(py, (text,)).map(drop)),
                Event::Epoch { epoch, uas, las, .. } => {
                    raised.call(|py| training.on_epoch.call1(py, (epoch, uas, las)).map(drop))
                }
                _ => Some(()),
            };
            heard.ok_or_else(|| semichart::Error::Interrupted.into())
        };
        let trained = Job::run(py, &Engines::default(), |job| {
            (options.limits, options.interrupt) = (job.limits, Some(job.interrupt.clone()));
            let train: Vec<_> = unwrap_all(&training.train).cloned().collect();
            let dev: Option<Vec<_>> = training.dev.as_ref().map(|dev| unwrap_all(dev).cloned().collect());
            Pipeline::train(&design, &train, dev.as_deref(), &options, start, &mut observer)
        });
        raised.or(trained).map(Self::from)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raise)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| self.0.to_bytes()).map_err(raise)?))
    }

    fn name(&self) -> &str {
        self.0.parser().name()
    }

    fn missing_columns(&self, sentences: Vec<Py<Sentence>>) -> Vec<&'static str> {
        self.0.parser().missing_columns(&unwrap_all(&sentences).cloned().collect::<Vec<_>>())
    }

    fn parse(&self, py: Python<'_>, sentences: Vec<Py<Sentence>>, parsing: Parsing) -> PyResult<Vec<Outcome<Answer>>> {
        let (options, sentences) = (parsing.options(), Vec::from_iter(unwrap_all(&sentences)));
        let answers = Job::run(py, &self.1, |job| {
            self.0.parser().check(&options)?;
            self.0.check(if parsing.from_words { Start::Words } else { Start::Tags })?;
            Ok(job.map(sentences, |engine, sentence| {
                let mut sentence = Cow::Borrowed(sentence);
                if parsing.from_words {
                    self.0.tag(engine, std::slice::from_mut(sentence.to_mut()))?;
                }
                Ok(answer(&sentence, self.0.parser().parse(engine, &sentence, &options)?))
            }))
        });
        answers.map(Outcome::of_each)
    }

    /// The least that it must be given.
    fn start(&self) -> &str {
        match self.0.start() {
            Start::Text => "text",
            Start::Words => "words",
            _ => "tags",
        }
    }

    /// Each text's sentences, with their words alone.
    fn segment(&self, py: Python<'_>, texts: Vec<String>, offsets: bool) -> PyResult<Vec<Outcome<Vec<Sentence>>>> {
        let segment = |engine: &mut _, text: &String| {
            Ok(self.0.segment(engine, text, offsets)?.into_iter().map(Sentence).collect())
        };
        Job::run(py, &self.1, |job| self.0.check(Start::Text).map(|()| job.map(&texts, segment))).map(Outcome::of_each)
    }
}
