//! `semichart train` for a rule file that is no dependency parser.

use crate::cli::flags::{Given, Threads};
use crate::cli::monitor::Monitor;
use crate::cli::terminal::note;
use crate::dependency::{TrainOptions, Update};
use crate::structured::files::Format;
use crate::structured::{Algorithm, Event, Examples, Options, Predictor, Start, Task, Violation, read_examples};
use crate::{Error, Result, files};
use semichart::Rules;
use std::path::Path;
use std::sync::Arc;

/// The flags of `train` that apply here, by their names in the code.
const SHARED: [&str; 23] = [
    "parser",
    "train",
    "dev",
    "out",
    "template_files",
    "settings",
    "threads",
    "epochs",
    "seed",
    "learner",
    "rate",
    "margin",
    "without",
    "dropout",
    "hash_bits",
    "no_pruning",
    "prune_threshold",
    "k",
    "beam",
    "no_merging",
    "update",
    "max_length",
    "max_memory",
];

#[derive(clap::Args, Default, PartialEq)]
#[group(id = "structures")]
#[command(next_help_heading = "Tags, segments, spans and any parts")]
pub(in crate::cli) struct TrainFlags {
    /// Learn this column of CoNLL-U from the words: upos, xpos, feats, lemma, deprel or misc
    #[arg(long, value_name = "COLUMN")]
    predict: Option<String>,

    /// The CRF's penalty on the weights' sizes, which sets many to 0
    #[arg(long, value_name = "WEIGHT")]
    l1: Option<f32>,

    /// The CRF's penalty on the weights' squares
    #[arg(long, value_name = "WEIGHT")]
    l2: Option<f32>,

    /// A cheaper rule file, whose marginals prune the scores that it shares with this one
    #[arg(long, value_name = "RULES", conflicts_with = "no_pruning")]
    pruner: Option<String>,

    /// What EM adds to every count [default: 0]
    #[arg(long, value_name = "COUNT")]
    smoothing: Option<f64>,

    /// What EM starts from: uniform, random, near, or a model from EM [default: near for pairs of words, else random]
    #[arg(long, value_name = "START")]
    start: Option<String>,

    /// Let EM see the file's tags, segments or heads, which it otherwise only scores itself by
    #[arg(long)]
    supervised: bool,
}

impl TrainFlags {
    pub fn check_unused(&self) -> Result<()> {
        let cause = "the options for tags, segments, spans and any parts do not apply to this parser";
        if *self == Self::default() { Ok(()) } else { Err(Error::usage(cause)) }
    }
}

const OWN: [&str; 8] = ["predict", "l1", "l2", "pruner", "smoothing", "start", "supervised", "max_items"];

pub(in crate::cli) struct TrainJob<'a> {
    pub parser: &'a str,
    pub train: &'a Path,
    pub dev: Option<&'a Path>,
    pub out: &'a Path,
    pub threads: Threads,
    /// With the settings, templates and limits filled in.
    pub shared: &'a TrainOptions,
    pub flags: &'a TrainFlags,
    pub given: &'a Given,
}

/// Whether the job is for this module: a rule file, unless it is to learn heads from CoNLL-U by an online update.
pub(in crate::cli) fn is_meant(job: &TrainJob<'_>) -> bool {
    let mut options =
        Options { learner: job.shared.learner, templates: job.shared.templates.clone(), ..Options::default() };
    let Some(rules) = Some(job.parser).filter(|&name| name != "-").and_then(|name| options.load_rules(name).ok())
    else {
        return false;
    };
    // A pipe can be read only once, so it is taken for a treebank if the rules have arcs.
    let format = job.train.is_file().then(|| Format::open(job.train, false).ok()).flatten().map(|opened| opened.0);
    let has_arcs = rules.scores().any(|score| score.name() == "arc");
    match format {
        _ if job.flags.predict.is_some() || options.algorithm().is_em() => true,
        Some(Format::Json) => true,
        Some(Format::Conllu) => !has_arcs && Task::Tags.find_in(&rules).is_some(),
        _ => !has_arcs,
    }
}

impl TrainJob<'_> {
    fn options(&self) -> Result<Options> {
        let Self { shared, flags, given, .. } = self;
        given.only(&[&SHARED[..], &OWN].concat(), "this rule file and data")?;
        let (start, start_from) = match flags.start.as_deref() {
            None => (None, None),
            Some(name) => match <Start as clap::ValueEnum>::from_str(name, false) {
                Ok(start) => (Some(start), None),
                Err(_) => (None, Some(Arc::new(Predictor::load(name).map_err(|error| error.context("--start"))?))),
            },
        };
        if shared.transition.update.is_some() && shared.search.beam.is_none() {
            return Err(Error::usage("--update says where a beam's update is made, so it needs --beam"));
        }
        // A CRF sums over the beam, and has no one step to update at.
        let by_prefixes = shared.transition.update.map(|_| Algorithm::Perceptron);
        Ok(Options {
            epochs: shared.epochs,
            seed: shared.seed,
            learner: shared.learner.or(by_prefixes),
            rate: given.has("rate").then_some(shared.rate),
            margin: given.has("margin").then_some(shared.margin),
            dropout: given.has("dropout").then_some(shared.dropout),
            l1: flags.l1.unwrap_or(0.0),
            l2: flags.l2.unwrap_or(0.0),
            hash_bits: shared.hash_bits,
            templates: shared.templates.clone(),
            without: shared.without.clone(),
            settings: shared.settings.clone(),
            k: shared.search.k,
            beam: shared.search.beam,
            no_merging: shared.search.no_merging,
            violation: if shared.transition.update == Some(Update::Early) {
                Violation::Early
            } else {
                Violation::Greatest
            },
            pruner: flags.pruner.as_ref().map(|name| files::load_rules(name, &[])).transpose()?,
            prune_threshold: (given.has("prune_threshold") && !shared.no_pruning).then_some(shared.prune_threshold),
            smoothing: flags.smoothing.unwrap_or(0.0),
            start,
            start_from,
            supervised: flags.supervised,
            column: flags.predict.as_ref().map(|name| name.to_lowercase()),
            max_length: shared.max_length,
            limits: shared.limits,
            ..Options::default()
        })
    }
}

fn read(path: &Path, rules: &Rules, options: &Options) -> Result<Examples> {
    let read = read_examples(path, rules, options.column.as_deref())?;
    read.faults.iter().take(20).for_each(|fault| note(format_args!("warning: {fault}")));
    if !read.faults.is_empty() {
        note(format_args!("warning: malformed sentences of {} left out: {}", path.display(), read.faults.len()));
    }
    Ok(read)
}

pub(in crate::cli) fn train(job: &TrainJob<'_>) -> Result<()> {
    let mut options = job.options()?;
    let rules = options.load_rules(job.parser)?;
    let train = read(job.train, &rules, &options)?;
    let dev = job.dev.map(|path| read(path, &rules, &options)).transpose()?.map(|dev| dev.examples);
    let mut monitor = Monitor::new(job.out);
    let pool = job.threads.pool()?;
    let trained = pool.install(|| {
        Predictor::train(&rules, train.task, &train.examples, dev.as_deref(), &options, &mut |event| {
            hear(&mut monitor, event)
        })
    });
    monitor.finish(trained, |predictor, path| predictor.save(path))
}

fn hear(monitor: &mut Monitor, event: Event<'_>) -> Result<()> {
    match event {
        Event::Note(text) => monitor.note(text),
        Event::Progress { stage, done, total } => monitor.progress(stage, done, total),
        Event::Epoch { epoch, dev, log_likelihood, best } => {
            let likelihood = log_likelihood.map(|value| format!("log likelihood {value:.3}"));
            let figures: Vec<_> = likelihood.into_iter().chain(dev.map(|dev| format!("dev {dev}"))).collect();
            let mark = if best.is_some() && log_likelihood.is_none() { " (best so far)" } else { "" };
            monitor.note(format_args!("epoch {epoch}: {}{mark}", figures.join(", ")));
            best.map_or(Ok(()), |best| monitor.checkpoint(|path| best.save(path)))?;
        }
    }
    Ok(())
}
