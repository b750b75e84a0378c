//! `semichart train`.

use super::flags::{EngineLimits, Given, LengthLimit, Settings, Threads};
use super::monitor::Monitor;
use super::{phrases, structures};
use crate::dependency::{Design, Event, Parser, Templates, TrainOptions, read_conllu};
use crate::text::{Stages, Start};
use crate::{Error, Result, files};
use std::path::{Path, PathBuf};

/// Train a parser on a treebank
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart train --parser model1 --train train.conllu --dev dev.conllu --out english.model
  semichart train --parser model1 --from text --train train.conllu --out english.model
  semichart train --parser my.rules --train train.conllu --out my.model --without contextual
  semichart train --parser tag-chain --predict upos --train train.conllu --out tags.model
  semichart train --parser my.rules --train examples.jsonl --out my.model
  semichart train --parser pcfg --train train.ptb --out english.model
  semichart train --parser latent --train train.ptb --out english.model
  semichart train --parser pcfg --grammar first.pcfg --train sentences.txt --epochs 5 --out better.model")]
pub(super) struct Arguments {
    #[command(flatten)]
    given: Given,

    /// A built-in rule file such as eisner or model1, the path of a rule file, mst, cube, shift-reduce, rerank, vote, pcfg, latent or lexicalized
    #[arg(long, value_name = "P", default_value = Design::DEFAULT)]
    parser: String,

    /// The data: CoNLL-U, columns, Penn brackets or JSON lines
    #[arg(long, value_name = "FILE")]
    train: PathBuf,

    /// What the model is to parse: plain text, words, or words with their tags and lemmas
    #[arg(long, value_name = "text|words|tags", default_value = "tags", hide_possible_values = true)]
    from: Start,

    /// The treebank that picks the best epoch [default: some training sentences, held out]
    #[arg(long, value_name = "FILE")]
    dev: Option<PathBuf>,

    /// The model file to write
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,

    /// Feature templates that replace the built-in ones for the parts that they name; may be repeated
    #[arg(long = "templates", value_name = "FILE")]
    template_files: Vec<PathBuf>,

    #[command(flatten)]
    settings: Settings,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    options: TrainOptions,

    #[command(flatten)]
    grammars: phrases::TrainFlags,

    #[command(flatten)]
    structures: structures::TrainFlags,

    #[command(flatten)]
    length: LengthLimit,

    #[command(flatten)]
    limits: EngineLimits,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let Arguments { train, dev, out, .. } = &arguments;
    let same_file =
        |input: &PathBuf| input.canonicalize().is_ok_and(|input| out.canonicalize().is_ok_and(|out| out == input));
    if dev.iter().chain([train]).any(same_file) {
        return Err(Error::usage("--out names a treebank, which the model would replace"));
    }
    files::check_writable(out)?;
    if let Some(kind) = phrases::Kind::named(&arguments.parser) {
        arguments.structures.check_unused()?;
        if arguments.from != Start::Tags {
            return Err(Error::usage("--from is for dependency parsers"));
        }
        return train_grammar(kind, &arguments);
    }
    if arguments.grammars != phrases::TrainFlags::default() {
        return Err(Error::usage("the options for grammars need --parser pcfg, latent or lexicalized"));
    }
    let mut options = arguments.options.clone();
    options.settings.clone_from(&arguments.settings.settings);
    options.templates = arguments.template_files.iter().map(Templates::load).collect::<Result<_>>()?;
    options.max_length = arguments.length.max_length;
    options.limits = arguments.limits.limits();
    let Arguments { ref parser, threads, structures: ref flags, ref given, .. } = arguments;
    let job = structures::TrainJob { parser, train, dev: dev.as_deref(), out, threads, shared: &options, flags, given };
    if structures::is_meant(&job) {
        return structures::train(&job);
    }
    flags.check_unused()?;
    train_dependencies(arguments, options)
}

fn train_grammar(kind: phrases::Kind, arguments: &Arguments) -> Result<()> {
    if !arguments.template_files.is_empty() || !arguments.settings.settings.is_empty() {
        return Err(Error::usage("--templates and --set are for dependency parsers, not for grammars"));
    }
    phrases::train(&phrases::TrainJob {
        kind,
        seed: arguments.options.seed,
        train: &arguments.train,
        dev: arguments.dev.as_deref(),
        out: &arguments.out,
        epochs: arguments.options.epochs,
        threads: arguments.threads,
        max_length: arguments.length.max_length,
        limits: arguments.limits.limits(),
        flags: &arguments.grammars,
    })
}

fn train_dependencies(arguments: Arguments, mut options: TrainOptions) -> Result<()> {
    let design = Design::named(&arguments.parser, &mut options)?;
    let mut train = read_conllu(&arguments.train)?;
    let mut dev = arguments.dev.map(read_conllu).transpose()?;
    let mut monitor = Monitor::new(&arguments.out);
    let pool = arguments.threads.pool()?;
    let stages = Stages::train(arguments.from, &mut train, dev.as_deref_mut(), &options, &mut |event| {
        hear(&mut monitor, &[], event)
    });
    let stages = stages
        .map_err(|error| if error.line().is_some() { error.in_file(&arguments.train) } else { error })?
        .to_bytes()?;
    let trained = pool.install(|| {
        Parser::train(&design, &train, dev.as_deref(), &options, &mut |event| hear(&mut monitor, &stages, event))
    });
    let trained = trained.map_err(|error| if error.line().is_some() { error.in_file(&arguments.train) } else { error });
    monitor.finish(trained, |parser, path| save(parser, &stages, path))
}

/// `stages` is what follows the parser in its file.
fn save(parser: &Parser, stages: &[u8], path: &Path) -> Result<()> {
    let bytes = parser.to_bytes()?;
    files::write_atomically(path, |file| Ok([&bytes[..], stages].iter().try_for_each(|part| file.write_all(part))?))
}

fn hear(monitor: &mut Monitor, stages: &[u8], event: Event<'_>) -> Result<()> {
    match event {
        Event::Note(text) => monitor.note(text),
        Event::Progress { stage, done, total } => monitor.progress(stage, done, total),
        Event::Epoch { epoch, uas, las, best } => {
            best.map_or(Ok(()), |parser| monitor.checkpoint(|path| save(parser, stages, path)))?;
            let mark = if best.is_some() { " (best so far)" } else { "" };
            monitor.note(format_args!("epoch {epoch}: dev UAS {uas:.2}, LAS {las:.2}{mark}"));
        }
    }
    Ok(())
}
