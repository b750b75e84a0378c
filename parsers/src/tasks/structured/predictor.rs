//! A trained model of any rule file.

use super::codec::Codec;
use super::trees::tree_of;
use super::{Annotation, Answer, Callbacks, Evaluation, Example, Prediction, Questions, Task};
use crate::learn::Side;
use crate::learn::model::{Design, Instance, Model, Pruner, Structure, Width};
use crate::learn::templates::hash;
use crate::model::{self, ModelKind};
use crate::{Error, ErrorKind, Result};
use semichart::{Engine, Rules};
use serde::{Deserialize, Serialize};
use std::path::Path;

const VERSION: u32 = 1;

/// Examples are decoded together until they have about this many rows of scores, which then stay in the cache.
const BATCH: usize = 2048;

/// The attribute that the tagger gives the words of a tree.
pub(super) const PREDICTED_TAG: &str = "upos";

/// How the training data was written, so that the answers are written alike.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Style {
    /// Of the words, beyond their forms. Every input must have them.
    pub attributes: Vec<String>,
    /// Those that count further strings of words.
    pub sizes: Vec<String>,
    /// The fields of a column file between the word and the tag.
    pub fields: usize,
    /// Of CoNLL-U.
    pub column: Option<String>,
    pub words_have_spaces: bool,
    /// The label of the bracket around each tree.
    pub wrapper: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Stored {
    pub codec: Codec,
    pub model: Model,
    pub pruner: Option<Pruner>,
    /// For spans, a model of the words' tags.
    pub tagger: Option<Tagger>,
    pub style: Style,
    /// Scores are divided by it to give probabilities; `None` until training has calibrated it.
    pub temperature: Option<f32>,
    /// If set, the one best tree is that whose spans' probabilities pass this by the most.
    pub bar: Option<f32>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tagger {
    pub codec: Codec,
    pub model: Model,
}

/// A trained model of any rule file. It holds its rules and templates.
#[derive(Clone)]
pub struct Predictor(pub(super) Stored);

impl Tagger {
    pub fn tag(&self, engine: &mut Engine, examples: &[&Example]) -> Result<Vec<Vec<Option<String>>>> {
        let Self { codec, model } = self;
        let instances =
            examples.iter().map(|example| codec.instance(&model.design, example)).collect::<Result<Vec<_>>>()?;
        let found = model.best(engine, &Vec::from_iter(&instances), Width::Exact, Side::FREE).into_iter().zip(examples);
        let tags = |(found, example): (Result<Option<Structure>>, &&Example)| {
            // A sentence that is too long for the tagger is refused later, with its line.
            let found = crate::learn::within_limits(found)?.flatten().unwrap_or_default();
            Ok(codec.answer(&model.design, example.tokens.words.len(), &found, &[], false).annotation.tags)
        };
        found.map(tags).collect()
    }
}

/// An example as a design sees it, with nothing observed.
pub(super) fn instance<'a>(
    codec: &Codec,
    design: &Design,
    example: &'a Example,
    tags: &[Option<String>],
) -> Result<Instance<'a>> {
    let mut instance = codec.instance(design, example)?;
    if !tags.is_empty() {
        instance.add_attribute(PREDICTED_TAG, tags.iter().map(|tag| hash(tag.as_deref().unwrap_or("_"))));
    }
    Ok(instance)
}

/// One example on its way through a predictor.
struct Job<'a> {
    example: &'a Example,
    tags: Vec<Option<String>>,
    instance: Instance<'a>,
}

impl Predictor {
    /// What it predicts.
    pub fn task(&self) -> Task {
        self.0.codec.task
    }

    /// Its rule file.
    pub fn rules(&self) -> &Rules {
        &self.0.model.design.rules
    }

    /// Whether training ran to its end, where the probabilities are fitted to dev.
    pub fn is_calibrated(&self) -> bool {
        self.0.temperature.is_some()
    }

    /// Gives a model that was loaded the callbacks that it was trained with.
    pub fn bind(&mut self, callbacks: Callbacks) -> Result<()> {
        self.0.model.design.bind(callbacks)
    }

    /// Writes a model file, whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        model::save(path.as_ref(), ModelKind::Structured, VERSION, &self.0)
    }

    /// Reads a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        model::load(path.as_ref(), ModelKind::Structured, VERSION).map(Self)
    }

    /// The bytes of a model file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        model::encode(ModelKind::Structured, VERSION, &self.0)
    }

    /// The model in the bytes of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        model::decode(bytes, ModelKind::Structured, VERSION).map(Self)
    }

    /// Fails if the model cannot answer these questions about any example.
    pub fn check(&self, questions: &Questions) -> Result<()> {
        self.width(questions).map(drop)
    }

    fn width(&self, questions: &Questions) -> Result<Width> {
        let Model { design, width, .. } = &self.0.model;
        design.check_bound()?;
        if questions.k_best.is_some_and(|k| !(1..=100_000).contains(&k)) {
            return Err(Error::usage("--k-best must be from 1 to 100000"));
        }
        width.changed_by(questions.k, questions.beam, questions.no_merging)
    }

    /// Answers each example, in order. One that is bad or past a limit loses no other. Many at once are faster.
    pub fn predict(&self, engine: &mut Engine, examples: &[Example], questions: &Questions) -> Vec<Result<Prediction>> {
        self.predict_all(engine, &Vec::from_iter(examples), questions)
    }

    pub(crate) fn predict_all(
        &self,
        engine: &mut Engine,
        examples: &[&Example],
        questions: &Questions,
    ) -> Vec<Result<Prediction>> {
        let sites = |words: usize| match self.task() {
            Task::Tags => words,
            Task::Segments => 10 * words,
            _ => words.saturating_mul(words),
        };
        let (mut predictions, mut rest) = (Vec::with_capacity(examples.len()), examples);
        while !rest.is_empty() {
            let mut size = 0;
            let fits = |example: &&&Example| {
                size += sites(example.tokens.words.len()).min(BATCH) + 1;
                size <= BATCH
            };
            let batch;
            (batch, rest) = rest.split_at(rest.iter().take_while(fits).count().max(1));
            let found =
                self.predict_batch(engine, batch, questions).unwrap_or_else(|error| vec![Err(error); batch.len()]);
            predictions
                .extend(found.into_iter().zip(batch).map(|(found, one)| found.map_err(|error| one.blame(error))));
        }
        predictions
    }

    fn predict_batch(
        &self,
        engine: &mut Engine,
        examples: &[&Example],
        questions: &Questions,
    ) -> Result<Vec<Result<Prediction>>> {
        let (width, side) = (self.width(questions)?, if questions.keep_given { Side::Observed } else { Side::FREE });
        let checks: Vec<_> = examples.iter().map(|example| self.0.style.check(example, questions.max_length)).collect();
        let sound: Vec<_> =
            examples.iter().zip(&checks).filter(|(_, check)| check.is_ok()).map(|pair| *pair.0).collect();
        let mut tags =
            self.0.tagger.as_ref().map(|tagger| tagger.tag(engine, &sound)).transpose()?.into_iter().flatten();
        let checked = examples.iter().zip(checks).map(|(&example, check)| check.map(|()| example));
        let jobs: Vec<_> =
            checked.map(|one| self.job(engine, one?, tags.next().unwrap_or_default(), questions)).collect();
        let is_plain = questions.k_best.is_none()
            && self.0.bar.is_none()
            && !(questions.confidence || questions.log_z || questions.count);
        let instances: Vec<_> = jobs.iter().flatten().map(|job| &job.instance).filter(|_| is_plain).collect();
        let mut best = self.0.model.best(engine, &instances, width, side).into_iter();
        let finish = |job: Result<Job<'_>>| {
            let mut job = job?;
            if let Some(best) = best.next().transpose()?.flatten() {
                return Ok(Prediction {
                    answers: vec![self.answer(&job, &best, &[], questions)],
                    ..Prediction::default()
                });
            }
            match self.inquire(engine, &mut job, width, side, questions)? {
                // The pruner's derivations need not be the rule file's.
                found if found.answers.is_empty() && job.instance.unprune() => {
                    self.inquire(engine, &mut job, width, side, questions)
                }
                found => Ok(found),
            }
        };
        Ok(jobs.into_iter().map(finish).collect())
    }

    fn job<'a>(
        &self,
        engine: &mut Engine,
        example: &'a Example,
        mut tags: Vec<Option<String>>,
        questions: &Questions,
    ) -> Result<Job<'a>> {
        let (Stored { codec, model, pruner, .. }, given) = (&self.0, &example.annotation);
        if questions.keep_given {
            tags.iter_mut()
                .zip(&given.tags)
                .filter(|(_, given)| given.is_some())
                .for_each(|(tag, given)| tag.clone_from(given));
        }
        let mut own = instance(codec, &model.design, example, &tags)?;
        if questions.keep_given {
            codec.observe(&model.design, example, given, &mut own)?;
        } else if let Some(pruner) = pruner.as_ref().filter(|_| !questions.no_pruning) {
            pruner.prune(engine, &instance(codec, &pruner.model.design, example, &tags)?, &model.design, &mut own)?;
        }
        Ok(Job { example, tags, instance: own })
    }

    fn answer(&self, job: &Job<'_>, structure: &Structure, confidences: &[f64], questions: &Questions) -> Answer {
        let (Stored { codec, model, style, .. }, words) = (&self.0, &job.example.tokens.words);
        let mut answer = codec.answer(&model.design, words.len(), structure, confidences, questions.parts);
        if codec.task == Task::Spans {
            answer.annotation.tags.clone_from(&job.tags);
            answer.tree = tree_of(words, &answer.annotation, style.wrapper.as_deref());
        }
        answer
    }

    fn inquire(
        &self,
        engine: &mut Engine,
        job: &mut Job<'_>,
        width: Width,
        side: Side,
        questions: &Questions,
    ) -> Result<Prediction> {
        let (Stored { codec, model, temperature, .. }, memory) = (&self.0, engine.limits().memory);
        let (mut scores, scale) = (model.scores(&job.instance, memory), temperature.map_or(1.0, f32::recip));
        let (structures, is_cut_short) =
            match self.0.bar.filter(|_| questions.k_best.is_none() && width == Width::Exact) {
                Some(bar) => {
                    scores.scale = scale;
                    (Vec::from_iter(scores.likeliest(engine, side, bar)?), false)
                }
                None => width.k_distinct(engine, &mut scores, side, questions.k_best.unwrap_or(1))?,
            };
        scores.scale = 1.0;
        let log_z = questions.log_z.then(|| width.sum(engine, &mut scores, side)).transpose()?;
        let count = questions.count.then(|| width.count(engine, &mut scores, side)).transpose()?;
        scores.scale = scale;
        let total = questions.confidence.then(|| width.sum(engine, &mut scores, side)).transpose()?;
        let answer = |structure: &Structure| {
            let parts = structure.parts.iter().filter(|_| total.is_some());
            self.answer(
                job,
                structure,
                &parts.map(|part| scores.marginal(part, side).min(1.0)).collect::<Vec<_>>(),
                questions,
            )
        };
        let mut answers: Vec<_> = structures.iter().map(answer).collect();
        drop(scores);
        for (answer, total) in answers.iter_mut().filter_map(|answer| Some((answer, total?))) {
            let mut known = answer.annotation.clone();
            known.parts.retain(|_| codec.task == Task::Parts);
            codec.observe(&model.design, job.example, &known, &mut job.instance)?;
            let mut scores = model.scores(&job.instance, memory);
            scores.scale = scale;
            answer.probability = Some((width.sum(engine, &mut scores, Side::Observed)? - total).exp().min(1.0));
        }
        Ok(Prediction { answers, is_cut_short, log_z, count, is_list: questions.k_best.is_some() })
    }

    /// Scores its answers against what the examples have observed. One that gets no answer is wrong, and is counted.
    pub fn evaluate(&self, examples: &[Example], predictions: &[Result<Prediction>]) -> Evaluation {
        self.evaluate_all(examples.iter(), predictions)
    }

    pub(super) fn evaluate_all<'a>(
        &self,
        examples: impl Iterator<Item = &'a Example>,
        predictions: &[Result<Prediction>],
    ) -> Evaluation {
        let mut evaluation = Evaluation::new(self.task());
        evaluation.maps_states = self.0.codec.is_unsupervised;
        for (example, prediction) in examples.zip(predictions) {
            let found: Option<&Annotation> =
                prediction.iter().find_map(|found| Some(&found.answers.first()?.annotation));
            evaluation.add(example, found);
        }
        evaluation
    }
}

impl Style {
    /// Checks that an example is not too long, and has the attributes.
    pub fn check(&self, example: &Example, most: usize) -> Result<()> {
        let tokens = &example.tokens;
        let longest = self.sizes.iter().filter_map(|name| tokens.size(name)).fold(tokens.words.len(), usize::max);
        if longest > most {
            let cause = format!("the sentence has {longest} words, and the limit is {most}");
            return Err(Error::of_kind(ErrorKind::Limit, cause).with_advice("--max-length"));
        }
        self.attributes.iter().try_for_each(|name| match tokens.attribute(name) {
            Some(values) => example.check_length(name, values.len()),
            None => Err(Error::new(format_args!("the words lack the attribute `{name}`, which training had"))),
        })
    }
}
