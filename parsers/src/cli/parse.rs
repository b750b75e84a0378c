//! `semichart parse`.

use super::batches::{TREES_PER_THREAD, Workers};
use super::flags::{EngineLimits, Given, LengthLimit, Threads};
use super::terminal::{note, note_timing, output};
use super::text::{self, Source};
use super::{phrases, structures};
use crate::constituency::Grammar;
use crate::dependency::{Analysis, Parse, ParseOptions, Search, Sentence};
use crate::model::{LARGEST_FILE, ModelKind};
use crate::structured::{Predictor, Questions};
use crate::text::{Pipeline, Start};
use crate::{Error, ErrorKind, Result, files};
use serde_json::{Value, json};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

/// Parse text with a trained model, or with a grammar
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart parse english.model dev.conllu > parsed.conllu
  semichart parse english.model story.txt --from text --offsets
  semichart parse english.model - --k-best 5 --confidence --json < dev.conllu
  semichart parse grammar.pcfg sentences.txt --k-best 3 --log-z --count")]
pub(super) struct Arguments {
    #[command(flatten)]
    given: Given,

    /// A model from `semichart train`, or a grammar in NLTK's text format
    model: PathBuf,

    /// The kind of file that the model was trained on, one sentence a line for trees, or plain text; - is standard input
    #[arg(default_value = "-")]
    input: PathBuf,

    /// Give the K best trees of each sentence
    #[arg(long, value_name = "K")]
    k_best: Option<usize>,

    /// Give the log of the sum over all trees that the search keeps
    #[arg(long)]
    log_z: bool,

    /// Give the number of those trees' derivations
    #[arg(long)]
    count: bool,

    /// Write a line of JSON for each sentence
    #[arg(long)]
    json: bool,

    /// End standard error with the seconds spent parsing, without loading, reading and writing
    #[arg(long)]
    timing: bool,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    dependencies: DependencyFlags,

    #[command(flatten)]
    grammars: phrases::ParseFlags,

    #[command(flatten)]
    length: LengthLimit,

    #[command(flatten)]
    limits: EngineLimits,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Trained models")]
struct DependencyFlags {
    #[command(flatten)]
    text: text::Flags,

    /// Give the probability of each part and of the whole, as calibrated on dev
    #[arg(long)]
    confidence: bool,

    /// Keep the heads, tags, spans or parts that the input has, and predict those that are _
    #[arg(long, visible_alias = "keep-given")]
    keep_heads: bool,

    /// Score every part, even if the model has a pruner
    #[arg(long)]
    no_pruning: bool,

    /// Write each sentence's packed forest to DIR/NUMBER.forest
    #[arg(long, value_name = "DIR")]
    forests: Option<PathBuf>,

    #[command(flatten)]
    search: Search,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let path = &arguments.model;
    if path == &arguments.input {
        return Err(Error::usage("MODEL and INPUT are the same"));
    }
    let bytes = files::read_bytes(path, LARGEST_FILE)?;
    let kind = ModelKind::of_bytes(&bytes).map_err(|error| error.in_file(path))?;
    if kind == Some(ModelKind::Structured) {
        let predictor = Predictor::from_bytes(&bytes).map_err(|error| error.in_file(path))?;
        drop(bytes);
        return parse_structures(&predictor, &arguments);
    }
    if kind == Some(ModelKind::Dependency) {
        let pipeline = Pipeline::from_bytes(&bytes).map_err(|error| error.in_file(path))?;
        drop(bytes);
        return parse_dependencies(&Arc::new(pipeline), &arguments);
    }
    let grammar = Grammar::from_bytes(path, &bytes)?;
    drop(bytes);
    parse_phrases(grammar, &arguments)
}

fn parse_structures(predictor: &Predictor, arguments: &Arguments) -> Result<()> {
    let Arguments { ref input, k_best, log_z, count, json, timing, threads, .. } = *arguments;
    let DependencyFlags { confidence, keep_heads: keep_given, no_pruning, search, .. } = arguments.dependencies;
    let (Search { k, beam, no_merging, .. }, max_length) = (search, arguments.length.max_length);
    arguments.given.only(&structures::PARSE_FLAGS, "this model")?;
    let questions = Questions {
        k_best,
        log_z,
        count,
        confidence,
        parts: json,
        keep_given,
        no_pruning,
        k,
        beam,
        no_merging,
        max_length,
    };
    structures::parse(
        predictor,
        &structures::ParseJob { input, questions, json, timing, threads, limits: arguments.limits.limits() },
    )
}

fn parse_phrases(grammar: Grammar, arguments: &Arguments) -> Result<()> {
    if arguments.dependencies != DependencyFlags::default() {
        return Err(Error::usage("the model is a grammar, so the options for dependency parsers do not apply"));
    }
    let &Arguments { ref input, k_best, log_z, count, json, timing, threads, .. } = arguments;
    let (max_length, limits, flags) = (arguments.length.max_length, arguments.limits.limits(), &arguments.grammars);
    let job = phrases::ParseJob { input, k_best, log_z, count, json, timing, threads, max_length, limits, flags };
    phrases::parse(grammar, &job)
}

impl Arguments {
    fn options(&self) -> ParseOptions {
        let DependencyFlags { confidence, keep_heads, no_pruning, ref forests, search, .. } = self.dependencies;
        ParseOptions {
            k_best: self.k_best.unwrap_or(1),
            log_z: self.log_z,
            count: self.count,
            forest: forests.is_some(),
            confidence,
            keep_heads,
            no_pruning,
            search,
            rescorer: None,
            max_length: self.length.max_length,
        }
    }
}

fn parse_dependencies(pipeline: &Arc<Pipeline>, arguments: &Arguments) -> Result<()> {
    if arguments.grammars != phrases::ParseFlags::default() {
        return Err(Error::usage("the model is a dependency parser, so the options for grammars do not apply"));
    }
    let (parser, options, flags) = (pipeline.parser(), arguments.options(), arguments.dependencies.text);
    pipeline.check(flags.from).map_err(|error| error.in_file(&arguments.model))?;
    parser.check(&options)?;
    if options.confidence && !parser.is_calibrated() {
        note("warning: the model's training was interrupted, so its confidences are not calibrated");
    }
    if let Some(folder) = &arguments.dependencies.forests {
        std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, &error))?;
    }
    let (mut workers, threads) =
        (Workers::new(arguments.threads, arguments.limits.limits())?, arguments.threads.count());
    let sentences = Source::open(pipeline, &arguments.input, flags, arguments.limits.limits())?;
    let batch_size = threads * if options.forest { 1 } else { TREES_PER_THREAD.div_ceil(options.k_best) };
    let mut writer = Writer { arguments, sentences: 0, refused: 0, fallbacks: 0, first_fallback: None };
    while let Some((batch, failure)) = sentences.next(&mut workers, batch_size) {
        let missing =
            if writer.sentences == 0 && !batch.is_empty() { parser.missing_columns(&batch) } else { Vec::new() };
        if missing.iter().any(|&column| column != "FEATS") {
            let hint = if flags.from == Start::Tags && pipeline.start() != Start::Tags {
                "; --from words tags it"
            } else {
                ""
            };
            note(format_args!(
                "warning: the model was trained with {}, which the input lacks{hint}",
                missing.join(", ")
            ));
        }
        let analyses = workers.map(
            &batch,
            |sentence| sentence.words().len(),
            |engine, sentence| parser.parse(engine, sentence, &options),
        );
        writer.write_batch(batch, analyses)?;
        failure.map_or(Ok(()), Err)?;
    }
    writer.finish()?;
    if arguments.timing {
        note_timing(workers.spent + sentences.spent());
    }
    Ok(())
}

struct Writer<'a> {
    arguments: &'a Arguments,
    sentences: usize,
    refused: usize,
    fallbacks: usize,
    first_fallback: Option<usize>,
}

impl Writer<'_> {
    fn write_batch(&mut self, batch: Vec<Sentence>, analyses: Vec<Result<Analysis>>) -> Result<()> {
        let mut out = output();
        for (sentence, analysis) in batch.into_iter().zip(analyses) {
            match analysis.map_err(|error| error.in_file(&self.arguments.input)) {
                _ if sentence.words().is_empty() && self.arguments.json => {}
                _ if sentence.words().is_empty() => write!(out, "{sentence}")?,
                Ok(analysis) => self.write_analysis(&mut out, sentence, &analysis)?,
                Err(error) if error.kind() == ErrorKind::Limit => self.write_refusal(&mut out, sentence, &error)?,
                Err(error) => return Err(error),
            }
        }
        Ok(out.flush()?)
    }

    fn write_refusal(&mut self, out: &mut impl Write, mut sentence: Sentence, error: &Error) -> Result<()> {
        (self.sentences, self.refused) = (self.sentences + 1, self.refused + 1);
        note(format_args!("warning: {error}"));
        if self.arguments.json {
            return Ok(writeln!(out, "{}", json!({"best": null, "error": error.to_string()}))?);
        }
        if !self.arguments.dependencies.keep_heads {
            (0..sentence.words().len()).for_each(|index| sentence.attach(index, None));
        }
        Ok(write!(out, "{sentence}")?)
    }

    fn write_analysis(&mut self, out: &mut impl Write, mut sentence: Sentence, analysis: &Analysis) -> Result<()> {
        self.sentences += 1;
        self.fallbacks += usize::from(analysis.is_fallback);
        self.first_fallback = self.first_fallback.or(analysis.is_fallback.then_some(self.sentences));
        if let Some(folder) = &self.arguments.dependencies.forests {
            let forest = analysis.forest.as_ref().filter(|_| !analysis.is_fallback);
            if forest.is_none() && !analysis.is_fallback {
                return Err(Error::usage("this parser has no forests"));
            }
            let path = folder.join(format!("{}.forest", self.sentences));
            forest.map_or(Ok(()), |forest| {
                files::write_atomically(path, |file| Ok(file.write_all(&forest.to_bytes())?))
            })?;
        }
        if self.arguments.json {
            let mut line = to_json(analysis, self.arguments.k_best.is_some());
            self.arguments.dependencies.text.describe(&sentence, &mut line);
            return Ok(writeln!(out, "{line}")?);
        }
        analysis.log_z.iter().for_each(|log_z| sentence.set_comment("log_z", log_z));
        analysis.count.iter().for_each(|count| sentence.set_comment("count", count));
        for (parse, rank) in analysis.trees.iter().zip(1..) {
            if self.arguments.k_best.is_some() {
                sentence.set_comment("rank", rank);
                sentence.set_comment("score", parse.score);
            }
            parse.annotate(&mut sentence);
            write!(out, "{sentence}")?;
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let Self { sentences, refused, fallbacks, first_fallback, .. } = self;
        if let Some(first) = first_fallback {
            note(format_args!(
                "warning: the rules derive no tree for {fallbacks} sentences, so theirs rest on arc scores alone; \
                 the first is sentence {first}"
            ));
        }
        match refused {
            0 => Ok(()),
            _ => Err(Error::of_kind(
                ErrorKind::Limit,
                format_args!("{refused} of {sentences} sentences passed a limit, and are written unparsed"),
            )),
        }
    }
}

fn to_json(analysis: &Analysis, lists_trees: bool) -> Value {
    let tree = |parse: &Parse| {
        let mut tree = json!({"score": parse.score, "heads": parse.heads, "labels": parse.labels});
        if let (Some(confidences), Some(probability)) = (&parse.confidences, parse.probability) {
            (tree["confidences"], tree["probability"]) = (json!(confidences), json!(probability));
        }
        tree
    };
    let mut line = json!({"best": analysis.trees.first().map(tree)});
    if analysis.is_fallback {
        line["fallback"] = true.into();
    }
    if lists_trees {
        line["k_best"] = analysis.trees.iter().map(tree).collect();
    }
    analysis.log_z.iter().for_each(|log_z| line["log_z"] = json!(log_z));
    analysis.count.iter().for_each(|count| line["count"] = json!(count));
    line
}
