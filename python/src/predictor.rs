//! A trained model of any rule file. Examples and predictions travel as the lines of JSON that the command uses.

use crate::error::{raise, raise_in};
use crate::keywords::structured_options;
use crate::rules::Rules;
use crate::workers::{Engines, Job, Outcome, Raised};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rayon::prelude::{ParallelIterator, ParallelSlice};
use semichart_parsers::Result;
use semichart_parsers::structured::{self, Event, Example, Prediction, Questions, Task, Templates, read_examples};
use std::path::PathBuf;

/// Enough for the engine to lay side by side, and few enough to share out among the threads.
const CHUNK: usize = 128;

#[pyclass(frozen, module = "semichart._native")]
pub struct Predictor(structured::Predictor, Engines);

impl From<structured::Predictor> for Predictor {
    fn from(predictor: structured::Predictor) -> Self {
        Self(predictor, Engines::default())
    }
}

#[derive(FromPyObject)]
enum Examples {
    File(PathBuf),
    Lines(Vec<String>),
}

/// A line of JSON, or a tree in brackets.
fn example(line: &str) -> Result<Example> {
    if line.starts_with('(') { Ok(Example::from_tree(&line.parse()?)) } else { Example::from_json(line) }
}

impl Examples {
    /// `note` hears of the sentences in a file that are left out.
    fn read(
        &self,
        rules: &semichart::Rules,
        column: Option<&str>,
        note: impl Fn(String),
    ) -> PyResult<(Task, Vec<Example>)> {
        match self {
            Self::File(path) => {
                let read = read_examples(path, rules, column).map_err(raise)?;
                read.faults.iter().for_each(|fault| note(format!("left out: {fault}")));
                Ok((read.task, read.examples))
            }
            Self::Lines(lines) => {
                let read =
                    |(sentence, line): (usize, &String)| example(line).map_err(|error| raise_in(error, sentence));
                let examples = lines.iter().enumerate().map(read).collect::<PyResult<Vec<_>>>()?;
                Ok((Task::of(rules, &examples), examples))
            }
        }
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
    rules: NameOrRules,
    train: Examples,
    dev: Option<Examples>,
    options: Vec<(String, String)>,
    settings: Vec<(String, String)>,
    templates: Vec<PathBuf>,
    /// Takes a line for a person to read.
    log: Py<PyAny>,
    /// Takes an epoch's number, and its figures.
    on_epoch: Py<PyAny>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Asking {
    k_best: Option<usize>,
    log_z: bool,
    count: bool,
    confidence: bool,
    parts: bool,
    keep_given: bool,
    no_pruning: bool,
    k: Option<usize>,
    beam: Option<usize>,
    no_merging: bool,
    max_length: Option<usize>,
}

impl Asking {
    fn questions(&self) -> Questions {
        let mut asked = Questions::default();
        (asked.k_best, asked.log_z, asked.count, asked.confidence) =
            (self.k_best, self.log_z, self.count, self.confidence);
        (asked.parts, asked.keep_given, asked.no_pruning) = (self.parts, self.keep_given, self.no_pruning);
        (asked.k, asked.beam, asked.no_merging) = (self.k, self.beam, self.no_merging);
        asked.max_length = self.max_length.unwrap_or(asked.max_length);
        asked
    }
}

impl Predictor {
    fn predict_all(
        &self,
        py: Python<'_>,
        examples: &[Example],
        questions: &Questions,
    ) -> PyResult<Vec<Result<Prediction>>> {
        Job::run(py, &self.1, |job| {
            self.0.check(questions)?;
            let predict = |chunk| job.with_engine(|engine| self.0.predict(engine, chunk, questions));
            Ok(examples.par_chunks(CHUNK).flat_map_iter(predict).collect())
        })
    }
}

#[pymethods]
impl Predictor {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| structured::Predictor::load(path)).map(Self::from).map_err(raise)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        py.detach(|| structured::Predictor::from_bytes(bytes)).map(Self::from).map_err(raise)
    }

    #[staticmethod]
    fn train(py: Python<'_>, training: Training) -> PyResult<Self> {
        let mut options = structured_options(&training.options)?;
        options.templates = training.templates.iter().map(Templates::load).collect::<Result<_>>().map_err(raise)?;
        options.settings.clone_from(&training.settings);
        let rules = match &training.rules {
            NameOrRules::Name(name) => options.load_rules(name).map_err(raise)?,
            NameOrRules::Rules(rules) => rules.get().compiled.clone(),
        };
        let raised = Raised::default();
        let log = |text: &str| raised.call(|py| training.log.call1(py, (text,)).map(drop));
        let read =
            |examples: &Examples| examples.read(&rules, options.column.as_deref(), |text| log(&text).unwrap_or(()));
        let ((task, train), dev) = (read(&training.train)?, training.dev.as_ref().map(read).transpose()?);
        let mut observer = |event: Event<'_>| {
            let heard = match event {
                Event::Note(text) => log(text),
                Event::Epoch { epoch, dev, log_likelihood, .. } => {
                    let mut figures = dev.map(|dev| dev.figures()).unwrap_or_default();
                    figures.extend(log_likelihood.map(|value| ("log_likelihood", value)));
                    raised.call(|py| training.on_epoch.call1(py, (epoch, figures)).map(drop))
                }
                _ => Some(()),
            };
            heard.ok_or_else(|| semichart::Error::Interrupted.into())
        };
        let trained = Job::run(py, &Engines::default(), |job| {
            (options.limits, options.interrupt) = (job.limits, Some(job.interrupt.clone()));
            structured::Predictor::train(
                &rules,
                task,
                &train,
                dev.as_ref().map(|dev| &dev.1[..]),
                &options,
                &mut observer,
            )
        });
        raised.or(trained).map(Self::from)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raise)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| self.0.to_bytes()).map_err(raise)?))
    }

    fn task(&self) -> String {
        format!("{:?}", self.0.task()).to_lowercase()
    }

    fn rules(&self) -> Rules {
        self.0.rules().clone().into()
    }

    fn predict(&self, py: Python<'_>, lines: Vec<String>, asking: Asking) -> PyResult<Vec<Outcome<String>>> {
        let read: Vec<_> = lines.iter().map(|line| example(line)).collect();
        let sound: Vec<_> = read.iter().flatten().cloned().collect();
        let mut predictions = self.predict_all(py, &sound, &asking.questions())?.into_iter();
        let answers = read
            .into_iter()
            .filter_map(|example| example.map_or_else(|error| Some(Err(error)), |_| predictions.next()));
        Ok(Outcome::of_each(answers.map(|answer| Ok(answer?.to_json().to_string())).collect()))
    }

    fn evaluate(
        &self,
        py: Python<'_>,
        examples: Examples,
        column: Option<String>,
        asking: Asking,
    ) -> PyResult<Vec<(&'static str, f64)>> {
        let (_, examples) = examples.read(self.0.rules(), column.as_deref(), drop)?;
        Ok(self.0.evaluate(&examples, &self.predict_all(py, &examples, &asking.questions())?).figures())
    }
}
