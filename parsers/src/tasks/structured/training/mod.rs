//! Training: the data is checked once, and then learned from online or by EM.

mod calibration;
mod data;
mod em;
mod online;
mod tagger;

use super::codec::Codec;
use super::predictor::{PREDICTED_TAG, Stored, Style, instance};
use super::{Evaluation, Example, Options, Prediction, Predictor, Questions, Task};
use crate::learn::model::{Design, Instance, Library, Recipe, Width};
use crate::learn::{Observer, Run};
use crate::{Error, ErrorKind, Result, files};
use rayon::prelude::{ParallelIterator, ParallelSlice};
use semichart::Rules;

/// What training tells its observer.
#[non_exhaustive]
pub enum Event<'a> {
    /// Something for a person to read, such as the sentences that were left out.
    Note(&'a str),
    /// Sent every few sentences.
    #[non_exhaustive]
    Progress {
        /// Such as `epoch 3`.
        stage: &'a str,
        /// Sentences done in this stage.
        done: usize,
        /// Sentences in this stage.
        total: usize,
    },
    /// An epoch has ended.
    #[non_exhaustive]
    Epoch {
        /// From 1.
        epoch: usize,
        /// On dev, if there is anything to score.
        dev: Option<&'a Evaluation>,
        /// For EM, that of the training data as the epoch began.
        log_likelihood: Option<f64>,
        /// The model, if it is the best so far; save it to survive an interruption.
        best: Option<&'a Predictor>,
    },
}

struct Listener<'a>(&'a mut dyn FnMut(Event<'_>) -> Result<()>);

impl Observer for Listener<'_> {
    fn note(&mut self, text: &str) -> Result<()> {
        self.0(Event::Note(text))
    }

    fn progress(&mut self, stage: &str, done: usize, total: usize) -> Result<()> {
        self.0(Event::Progress { stage, done, total })
    }
}

/// The state of one training run.
struct Session<'a, 'o> {
    run: Run<Listener<'o>>,
    options: &'a Options,
    codec: Codec,
    recipe: Recipe,
    style: Style,
    width: Width,
    train: Vec<&'a Example>,
    /// For spans, the predicted tags of each training example.
    tags: Vec<Vec<Option<String>>>,
    dev: Vec<&'a Example>,
}

impl Predictor {
    /// Trains a rule file, and returns the model of the epoch that did best on `dev`, or for EM of the last.
    ///
    /// Without `dev`, some training examples are held out. Examples that are bad, too long or underivable are left out,
    /// and `observer` is told. An error from it ends the training. The result does not depend on rayon's threads.
    pub fn train(
        rules: &Rules,
        task: Task,
        train: &[Example],
        dev: Option<&[Example]>,
        options: &Options,
        observer: &mut dyn FnMut(Event<'_>) -> Result<()>,
    ) -> Result<Self> {
        options.check()?;
        let mut run = Run::new(options.seed, options.engine(), options.interrupt.clone(), Listener(observer));
        let (rules, sizes) = with_settings(rules, &options.settings)?;
        let (is_em, style) = (options.algorithm().is_em(), Style::of(&rules, task, train, options));
        let train = data::usable(&mut run, train, "training", &style, options.max_length, !is_em)?;
        let dev = dev.map(|dev| data::usable(&mut run, dev, "dev", &style, options.max_length, !is_em)).transpose()?;
        let is_unsupervised = is_em && !options.supervised && task != Task::Parts;
        let (codec, mut recipe) = Codec::new(task, &rules, &train, &sizes, is_unsupervised)?;
        recipe.attributes.clone_from(&style.attributes);
        let (train, dev) = match dev {
            Some(dev) => (train, dev),
            None if is_em => (train, Vec::new()),
            None => data::hold_out(&mut run, train)?,
        };
        let width = Width::Exact.changed_by(options.k, options.beam, options.no_merging)?;
        let mut session = Session { run, options, codec, recipe, style, width, train, tags: Vec::new(), dev };
        let design = session.design(&rules, false)?;
        if is_em { session.train_by_em(design) } else { session.train_online(design) }
    }
}

/// The rule file with its options set, and the sizes that are set for its sets.
fn with_settings(rules: &Rules, settings: &[(String, String)]) -> Result<(Rules, Vec<(String, usize)>)> {
    let is_set =
        |setting: &&(String, String)| rules.sizes().iter().any(|size| size.counts_set() && size.name() == setting.0);
    let (sizes, settings): (Vec<_>, Vec<_>) = settings.iter().partition(is_set);
    let size = |(name, value): &(String, String)| match value.parse() {
        Ok(size) => Ok((name.clone(), size)),
        Err(_) => Err(Error::usage(format_args!("the set `{name}` is given `{value}`; write its number of members"))),
    };
    let own = rules.options().map(|(name, value)| (name.to_owned(), value.to_string()));
    let settings: Vec<_> = own.chain(settings.into_iter().cloned()).collect();
    Ok((
        files::parse_rules(rules.name(), rules.text(), &settings)?,
        sizes.into_iter().map(size).collect::<Result<_>>()?,
    ))
}

impl<'a> Session<'a, '_> {
    fn design(&self, rules: &Rules, is_pruner: bool) -> Result<Design> {
        let (options, mut attributes) = (self.options, self.style.attributes.clone());
        attributes.retain(|name| self.codec.task != Task::Spans || name != PREDICTED_TAG);
        let library = Library::new(&options.templates, &options.without, &attributes, options.algorithm().is_em())?;
        if is_pruner {
            let mut recipe = self.recipe.clone();
            recipe.sets.retain(|set| rules.sizes().iter().any(|size| size.name() == set.0));
            let library = if options.pruner.is_some() { library } else { library.coarse() };
            return Design::new(rules, recipe, &library, Default::default());
        }
        library.check_names(rules)?;
        Design::new(rules, self.recipe.clone(), &library, options.callbacks.clone())
    }

    /// A training example with what is observed of it.
    fn instance(&self, design: &Design, index: usize) -> Result<Instance<'a>> {
        let (example, tags) = (self.train[index], self.tags.get(index).map_or(&[][..], Vec::as_slice));
        let mut instance = instance(&self.codec, design, example, tags)?;
        if !self.codec.is_unsupervised {
            self.codec.observe(design, example, &example.annotation, &mut instance)?;
        }
        instance.check(design).map(|()| instance)
    }

    /// One for each training example, of which the bad ones are first left out.
    fn instances(&mut self, design: &Design) -> Result<Vec<Instance<'a>>> {
        let made: Vec<_> = (0..self.train.len()).map(|index| self.instance(design, index)).collect();
        let faults =
            made.iter().zip(&self.train).filter_map(|(made, one)| Some(one.blame(made.as_ref().err()?.clone())));
        data::report(&mut self.run, faults.collect(), self.train.len(), "training")?;
        let (mut sound, mut has_tags) = (made.iter().map(Result::is_ok), made.iter().map(Result::is_ok));
        self.train.retain(|_| sound.next() == Some(true));
        self.tags.retain(|_| has_tags.next() == Some(true));
        let instances: Vec<_> = made.into_iter().flatten().collect();
        let (name, count, words) =
            (design.rules.name(), instances.len(), instances.iter().map(Instance::length).sum::<usize>());
        let labels = Some(self.codec.labels()).filter(|&labels| labels > 0).map(|labels| format!(", {labels} labels"));
        self.run
            .note(format_args!("training {name} on {count} sentences, {words} words{}", labels.unwrap_or_default()))?;
        Ok(instances)
    }

    /// Scores a model on dev. The sentences that get no answer are reported after the first epoch.
    fn judge(&mut self, predictor: &Predictor, epoch: usize) -> Result<Evaluation> {
        let (options, questions) =
            (self.options, Questions { max_length: self.options.max_length, ..Questions::default() });
        let predict = |engine: &mut _, examples: &[&Example]| predictor.predict_all(engine, examples, &questions);
        let found: Vec<Result<Prediction>> =
            self.dev.par_chunks(128).map_init(|| options.engine(), predict).flatten_iter().collect();
        let mut faults = Vec::new();
        for (example, found) in self.dev.iter().zip(&found) {
            match found {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error.clone()),
                Err(error) => faults.push(error.clone()),
                Ok(found) if found.answers.is_empty() => {
                    faults.push(example.blame(Error::new("the search finds no derivation")))
                }
                Ok(_) => {}
            }
        }
        if epoch == 1 {
            data::show(&mut self.run, &faults, "dev sentences with no answer, which count as wrong")?;
        }
        Ok(predictor.evaluate_all(self.dev.iter().copied(), &found))
    }

    fn predictor(&self, model: crate::learn::model::Model) -> Predictor {
        let (codec, style) = (self.codec.clone(), self.style.clone());
        Predictor(Stored { codec, model, pruner: None, tagger: None, style, temperature: None, bar: None })
    }
}
