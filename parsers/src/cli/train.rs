//! `semichart train`.

use super::flags::{EngineLimits, LengthLimit, Settings, Threads};
use super::phrases;
use super::terminal::note;
use crate::dependency::{Design, Event, Parser, Templates, TrainOptions, read_conllu};
use crate::{Error, Result, files};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::{Path, PathBuf};

/// Train a parser on a treebank
#[derive(clap::Args)]
#[command(after_help = "Examples:
  semichart train --parser model1 --train train.conllu --dev dev.conllu --out english.model
  semichart train --parser my.rules --train train.conllu --out my.model --without contextual
  semichart train --parser pcfg --train train.ptb --out english.model
  semichart train --parser pcfg --grammar first.pcfg --train sentences.txt --epochs 5 --out better.model")]
pub(super) struct Arguments {
    /// A built-in rule file such as eisner or model1, the path of a rule file, mst, cube, shift-reduce, rerank or pcfg
    #[arg(long, value_name = "P")]
    parser: String,

    /// The treebank: CoNLL-U, or Penn brackets for pcfg
    #[arg(long, value_name = "FILE")]
    train: PathBuf,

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
    if arguments.parser == "pcfg" {
        return train_grammar(&arguments);
    }
    if arguments.grammars != phrases::TrainFlags::default() {
        return Err(Error::usage("the options for grammars need --parser pcfg"));
    }
    train_dependencies(arguments)
}

fn train_grammar(arguments: &Arguments) -> Result<()> {
    if !arguments.template_files.is_empty() || !arguments.settings.settings.is_empty() {
        return Err(Error::usage("--templates and --set are for dependency parsers, not for pcfg"));
    }
    phrases::train(&phrases::TrainJob {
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

fn train_dependencies(arguments: Arguments) -> Result<()> {
    let mut options = arguments.options;
    options.settings = arguments.settings.settings;
    options.templates = arguments.template_files.iter().map(Templates::load).collect::<Result<_>>()?;
    options.max_length = arguments.length.max_length;
    options.limits = arguments.limits.limits();
    let design = Design::named(&arguments.parser, &mut options)?;
    let train = read_conllu(&arguments.train)?;
    let dev = arguments.dev.map(read_conllu).transpose()?;
    let mut monitor = Monitor::new(&arguments.out);
    let pool = arguments.threads.pool()?;
    let trained =
        pool.install(|| Parser::train(&design, &train, dev.as_deref(), &options, &mut |event| monitor.hear(event)));
    monitor.bar.finish_and_clear();
    let parser =
        trained.map_err(|error| if error.line().is_some() { error.in_file(&arguments.train) } else { error })?;
    parser.save(&arguments.out)?;
    if let Some(checkpoint) = monitor.checkpoint.filter(|checkpoint| *checkpoint != arguments.out) {
        std::fs::remove_file(checkpoint).ok();
    }
    note(format_args!("wrote {}", arguments.out.display()));
    Ok(())
}

/// Shows the progress, and saves each best epoch.
struct Monitor {
    bar: ProgressBar,
    /// `None` if the model goes to a device or a pipe, which can be written only once.
    checkpoint: Option<PathBuf>,
}

impl Monitor {
    fn new(out: &Path) -> Self {
        let checkpoint = if out.is_file() {
            let mut name = out.as_os_str().to_owned();
            name.push(".partial");
            let checkpoint = PathBuf::from(name);
            note(format_args!(
                "{} stays until training ends; the best epoch so far goes to {}",
                out.display(),
                checkpoint.display()
            ));
            Some(checkpoint)
        } else {
            (!out.exists()).then(|| out.to_owned())
        };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}");
        Self { bar: ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())), checkpoint }
    }

    fn hear(&mut self, event: Event<'_>) -> Result<()> {
        match event {
            Event::Note(text) => self.bar.suspend(|| note(text)),
            Event::Progress { stage, done, total } => {
                self.bar.set_length(total as u64);
                self.bar.set_position(done as u64);
                self.bar.set_message(stage.to_owned());
            }
            Event::Epoch { epoch, uas, las, best } => {
                best.zip(self.checkpoint.as_ref()).map_or(Ok(()), |(parser, path)| parser.save(path))?;
                let mark = if best.is_some() { " (best so far)" } else { "" };
                self.bar.suspend(|| note(format_args!("epoch {epoch}: dev UAS {uas:.2}, LAS {las:.2}{mark}")));
            }
        }
        Ok(())
    }
}
