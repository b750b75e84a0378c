//! The state of one training run.

use super::arcs::TreeClass;
use super::features::{Lexicon, Library, View};
use super::labels::Labels;
use super::options::TrainOptions;
use crate::formats::conllu::Sentence;
use crate::learn::templates::Words;
use crate::learn::{Algorithm, Crf, Lesson, Mira, Observer, Outcome, Run, Tally, Trainer, Update};
use crate::{Error, Result};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use semichart::Engine;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

/// Without a dev set, one sentence in this many is held out; in a large treebank, about `MOST_HELD_OUT` are.
const HOLD_OUT_EVERY: usize = 20;
const MOST_HELD_OUT: usize = 1000;
/// Calibration looks at about this many dev words.
const CALIBRATION_WORDS: usize = 4000;
/// `--rate` is for a treebank of this many words. With fewer steps to take, AdaGrad needs longer ones.
const RATE_WORDS: f32 = 200_000.0;
const LARGEST_MIRA_STEP: f32 = 0.01;

/// One kind of parser in training.
pub(crate) trait Course {
    type Model;

    /// The epochs that it needs, unless the user says otherwise.
    fn epochs(&self) -> usize;

    /// Learns from each of the session's examples once.
    fn epoch(&mut self, session: &mut Session<'_>, stage: &str) -> Result<()>;

    /// The model as it stands, with its weights averaged.
    fn model(&mut self, session: &mut Session<'_>) -> Result<Self::Model>;
}

/// Whoever listens to a session.
pub(crate) struct Audience<'a>(&'a mut dyn Observer);

impl Observer for Audience<'_> {
    fn note(&mut self, text: &str) -> Result<()> {
        self.0.note(text)
    }

    fn progress(&mut self, stage: &str, done: usize, total: usize) -> Result<()> {
        self.0.progress(stage, done, total)
    }
}

/// A sentence with at least one known head.
#[derive(Clone)]
pub(crate) struct Example<'a> {
    pub sentence: &'a Sentence,
    pub words: Words,
    /// As in the treebank.
    pub gold: Vec<Option<u32>>,
    /// The target: the nearest heads that the parser can give. `None` where the head is unknown.
    pub heads: Vec<Option<u32>>,
    /// `None` where the label is unknown, or not allowed on the target arc.
    pub labels: Vec<Option<u16>>,
}

pub(crate) struct Session<'a> {
    pub options: &'a TrainOptions,
    pub name: String,
    pub labels: Labels,
    pub lexicon: Lexicon,
    pub view: View,
    pub library: Library,
    /// The trees that the parser gives.
    pub class: TreeClass,
    pub examples: Arc<Vec<Example<'a>>>,
    pub dev: Arc<Vec<Example<'a>>>,
    pub run: Run<Audience<'a>>,
    /// The examples that have been reported as skipped.
    skipped: BTreeSet<usize>,
}

impl<'a> Session<'a> {
    pub fn new(
        name: &str,
        train: &'a [Sentence],
        dev: Option<&'a [Sentence]>,
        options: &'a TrainOptions,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let view = View::new(train, &options.without);
        let mut session = Self {
            options,
            name: name.to_owned(),
            labels: Labels::new(train)?,
            lexicon: Lexicon::new(train),
            library: Library::new(&options.templates, &options.without, &view)?,
            view,
            class: TreeClass { crossing: true, multi_root: true },
            examples: Arc::default(),
            dev: Arc::default(),
            run: Run::new(options.seed, options.engine(), options.interrupt.clone(), Audience(observer)),
            skipped: BTreeSet::new(),
        };
        let examples = session.usable(train, "training")?;
        let (examples, dev) = match dev {
            Some(dev) => (examples, session.usable(dev, "dev")?),
            None => session.hold_out(examples)?,
        };
        (session.examples, session.dev) = (Arc::new(examples), Arc::new(dev));
        let (count, words, labels) = (session.examples.len(), session.words(), session.labels.len());
        session.run.note(format_args!("training {name} on {count} sentences, {words} words, {labels} labels"))?;
        let partial = session.examples.iter().filter(|example| example.gold.contains(&None)).count();
        session.run.note_count(partial, "training sentences with unknown heads, taken as partial annotation")?;
        Ok(session)
    }

    fn usable(&mut self, sentences: &'a [Sentence], purpose: &str) -> Result<Vec<Example<'a>>> {
        let most = self.options.max_length;
        let (short, long): (Vec<_>, Vec<_>) = sentences.iter().partition(|sentence| sentence.words().len() <= most);
        self.run
            .note_count(long.len(), format_args!("{purpose} sentences left out for passing --max-length {most}"))?;
        let annotated = short.iter().filter(|sentence| sentence.words().iter().any(|word| word.head().is_some()));
        let example = |&sentence: &&'a Sentence| {
            let labels = sentence.words().iter().map(|word| word.head().and(self.labels.of(word))).collect();
            Example {
                sentence,
                words: self.view.words(&self.lexicon, sentence),
                gold: sentence.heads(),
                heads: sentence.heads(),
                labels,
            }
        };
        let examples: Vec<_> = annotated.map(example).collect();
        if examples.is_empty() {
            return Err(Error::new(format_args!("the {purpose} data has no sentence with a known HEAD")));
        }
        self.run.note_count(
            short.len() - examples.len(),
            format_args!("{purpose} sentences left out for having no heads"),
        )?;
        Ok(examples)
    }

    fn hold_out(&mut self, all: Vec<Example<'a>>) -> Result<(Vec<Example<'a>>, Vec<Example<'a>>)> {
        if all.len() < HOLD_OUT_EVERY {
            self.run.note("there is no dev set and too little to hold out, so the training sentences serve as dev")?;
            return Ok((all.clone(), all));
        }
        let (every, mut number) = (HOLD_OUT_EVERY.max(all.len() / MOST_HELD_OUT), 0);
        let (train, dev): (Vec<_>, Vec<_>) = all.into_iter().partition(|_| {
            number += 1;
            number % every != 0
        });
        self.run.note_count(dev.len(), "training sentences held out as dev")?;
        Ok((train, dev))
    }

    /// The words in all the training examples.
    pub fn words(&self) -> usize {
        self.examples.iter().map(|example| example.words.n()).sum()
    }

    /// The part of dev that calibrates.
    pub fn calibration_sample(&self) -> Vec<&Example<'a>> {
        let words: usize = self.dev.iter().map(|example| example.words.n()).sum();
        self.dev.iter().step_by(words.div_ceil(CALIBRATION_WORDS)).collect()
    }

    /// The work on each of some examples, on the threads of the current pool. An error names its sentence.
    pub fn map<T: Send>(
        &self,
        examples: &[&Example<'_>],
        work: impl Fn(&mut Engine, &Example<'_>) -> Result<T> + Sync,
    ) -> Vec<Result<T>> {
        let options = self.options;
        let work = |engine: &mut Engine, one: &&Example<'_>| work(engine, one).map_err(|e| one.sentence.blame(e));
        examples.par_iter().map_init(|| options.engine(), work).collect()
    }

    /// The update of this name, with the settings of the options.
    pub fn update(&self, algorithm: Algorithm) -> Result<Box<dyn Update>> {
        let rate = self.options.rate * (RATE_WORDS / self.words() as f32).sqrt().clamp(1.0, 4.0);
        let update = algorithm.update(Crf::new(rate, self.options.margin), Mira::new(LARGEST_MIRA_STEP));
        update.ok_or_else(|| Error::usage("EM needs a rule file whose templates are distributions"))
    }

    /// Weights in training with the options' dropout, in a table of `2^bits` unless the options give its size.
    pub fn trainer(&mut self, update: Box<dyn Update>, bits: u32) -> Trainer {
        Trainer::new(update, self.options.hash_bits.unwrap_or(bits)).with_dropout(self.options.dropout, self.run.seed())
    }

    /// One step for each example but those `held_out`. One that is skipped is reported, once.
    pub fn epoch(
        &mut self,
        stage: &str,
        trainer: &mut Trainer,
        held_out: Range<usize>,
        mut teach: impl FnMut(usize, &Example<'_>, &mut Engine, &mut Lesson<'_>) -> Result<Outcome>,
    ) -> Result<Tally> {
        let examples = Arc::clone(&self.examples);
        let place = |index: usize| if index < held_out.start { index } else { index + held_out.len() };
        let tally = self.run.epoch(stage, trainer, examples.len() - held_out.len(), |index, engine, lesson| {
            let example = &examples[place(index)];
            teach(place(index), example, engine, lesson).map_err(|error| example.sentence.blame(error))
        })?;
        let refused = tally.refused.iter().filter(|(index, _)| self.skipped.insert(place(*index)));
        let refused: Vec<_> = refused.map(|(_, error)| error.clone()).collect();
        self.report("training sentences skipped at a limit", &refused)?;
        let lost = tally.underivable.iter().map(|&index| place(index)).filter(|&index| self.skipped.insert(index));
        let cause = Error::new("the search reaches no tree with its heads");
        let lost: Vec<_> = lost.map(|index| examples[index].sentence.blame(cause.clone())).collect();
        self.report("training sentences skipped", &lost)?;
        Ok(tally)
    }

    /// Notes how many sentences met these errors, with the first.
    pub fn report(&mut self, what: impl Display, errors: &[Error]) -> Result<()> {
        errors.first().map_or(Ok(()), |first| self.run.note_count(errors.len(), format_args!("{what} ({first})")))
    }
}
