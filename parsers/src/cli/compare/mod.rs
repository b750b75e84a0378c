//! `semichart compare`.

mod entrant;

use super::flags::{EngineLimits, LengthLimit, Settings, Threads};
use super::problem::{InputLimit, MST, Sizes, load_rules_or_mst};
use super::terminal;
use crate::dependency::{ParseOptions, Punctuation};
use crate::formats::scores::Schema;
use crate::model::ModelKind;
use crate::workbench::compare::{Comparison, Corpus, Record, RuleFile, Scores, Trained};
use crate::workbench::inference::Method;
use crate::{Error, Result, files};
use clap::{Args, ValueEnum, value_parser};
use entrant::Entrant;
use semichart::{Instructions, Rules};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  semichart compare eisner sibling my.rules
  semichart compare model1 model1:k=1 model1:k=8 --scores batch.npz --timing
  semichart compare arc-standard arc-standard:beam=4 mst --format markdown
  semichart compare eisner.model beam.model beam.model:beam=1 other.conllu --gold dev.conllu";

/// Put rule files side by side on the same scores, or parsers on the same sentences
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Rule files; with --gold, models or files of parsed trees. After a colon: beam=N, k=N, prune=P or OPTION=VALUE
    #[arg(value_name = "ENTRANT", required = true, value_parser = entrant::parse)]
    entrants: Vec<Entrant>,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    settings: Settings,

    #[command(flatten)]
    sizes: Sizes,

    #[command(flatten)]
    inputs: Inputs,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    limits: EngineLimits,

    #[command(flatten)]
    input_limit: InputLimit,

    #[command(flatten)]
    length_limit: LengthLimit,
}

#[derive(Args)]
#[command(next_help_heading = "Inputs")]
struct Inputs {
    /// Scores as for infer [default: made-up scores]
    #[arg(long, value_name = "SCORES", num_args = 1.., conflicts_with_all = ["inputs", "length", "seed", "optional"])]
    scores: Vec<String>,

    /// How many inputs to make up
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = value_parser!(u32).range(1..=1_000_000))]
    inputs: u32,

    /// Their length
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u16).range(1..))]
    length: u16,

    /// The seed of their scores
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// Make up the optional scores and relations too
    #[arg(long)]
    optional: bool,

    /// The lengths at which to count items, hyperedges and derivations
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "5,10,20", value_parser = value_parser!(u16).range(1..))]
    growth: Vec<u16>,

    /// The answers that trained models are held to: CoNLL-U, Penn brackets, columns or JSON lines
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scores", "inputs", "length", "seed", "optional", "growth", "settings", "sizes"])]
    gold: Option<PathBuf>,

    /// Leave punctuation out of attachment scores
    #[arg(long, requires = "gold")]
    no_punctuation: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct Output {
    /// Tables for a terminal, tables in Markdown, or one line of JSON
    #[arg(long, value_enum, default_value = "text", ignore_case = true)]
    format: Format,

    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,

    /// Show the first N inputs on which the best structures differ
    #[arg(long, value_name = "N", default_value_t = 1)]
    show: usize,

    /// Add the time to find the best structures; without this, the output is the same on every machine
    #[arg(long)]
    timing: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    #[value(alias = "md")]
    Markdown,
    Json,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let Arguments { inputs, output, .. } = &arguments;
    let (records, gold, lowering) = arguments.threads.pool()?.install(|| match &inputs.gold {
        Some(gold) => arguments.run_parsers(gold).map(|(records, gold)| (records, Some(gold), 0.0)),
        None => arguments.run_rule_files().map(|(records, lowering)| (records, None, lowering)),
    })?;
    let comparison = Comparison::new(&records, gold.as_ref(), output.show, output.timing)?;
    let counted = |noun| format!("{} {noun}{}", comparison.inputs(), if comparison.inputs() == 1 { "" } else { "s" });
    let described = match inputs {
        Inputs { gold: Some(_), .. } => counted("sentence"),
        Inputs { scores, length, .. } if scores.is_empty() => {
            let lowered = format!(", with scores lowered by {lowering} so that cycles converge");
            format!("{} of length {length}{}", counted("made-up input"), if lowering > 0.0 { &lowered } else { "" })
        }
        _ => counted("input"),
    };
    terminal::print(match if output.json { Format::Json } else { output.format } {
        Format::Text => comparison.text(&described),
        Format::Markdown => comparison.markdown(&described),
        Format::Json => serde_json::to_string(&comparison).map_err(Error::new)? + "\n",
    })
}

impl Arguments {
    /// Also returns how far made-up scores were lowered.
    fn run_rule_files(&self) -> Result<(Vec<Record>, f64)> {
        let Inputs { ref scores, inputs, length, seed, ref growth, .. } = self.inputs;
        if scores.iter().any(|path| path == "-" || path.ends_with("=-")) {
            return Err(Error::usage("each entrant reads the scores, so they cannot be standard input"));
        }
        let mut entrants = self.entrants.clone();
        let all = entrants.iter_mut().map(|entrant| self.rules(entrant)).collect::<Result<Vec<_>>>()?;
        self.check_names(&all)?;
        let files = entrants.iter().zip(all).map(|(entrant, rules)| {
            let method = Method {
                // Vector code sums in another order, and so could break a tie another way.
                instructions: if self.output.timing { Instructions::Best } else { Instructions::Scalar },
                limits: self.limits.limits(),
                mst: entrant.source == MST,
                beam: entrant.beam,
                prune: entrant.prune,
                ..Method::default()
            };
            let file = RuleFile::new(
                &entrant.name,
                Schema::lenient(rules, &self.sizes.sizes),
                method,
                entrant.k,
                self.inputs.optional,
            );
            file.map_err(|error| error.context(&entrant.name))
        });
        let files = files.collect::<Result<Vec<_>>>()?;
        let scores = match &scores[..] {
            [] => Scores::made_up(&files, inputs as usize, length.into(), seed)?,
            arguments => Scores::Files { arguments, most_bytes: self.input_limit.bytes() },
        };
        let growth: Vec<_> = growth.iter().map(|&length| length.into()).collect();
        let records = files.iter().map(|file| file.run(&scores, &growth)).collect::<Result<_>>()?;
        Ok((records, scores.lowering()))
    }

    /// An entrant's own settings outrank the common ones.
    fn rules(&self, entrant: &mut Entrant) -> Result<Rules> {
        let path = Path::new(&entrant.source);
        if path.is_file() && ModelKind::of_file(path)?.is_some() {
            return Err(Error::usage(format_args!("{} is a model, which needs --gold FILE", entrant.source)));
        }
        let rules = load_rules_or_mst(&entrant.source, &entrant.settings)?;
        entrant.yield_to_options(&rules);
        files::with_known_settings(rules, &[&self.settings.settings[..], &entrant.settings].concat())
    }

    /// A common option or size need not be in every file, but must be in one.
    fn check_names(&self, all: &[Rules]) -> Result<()> {
        let has_option = |name: &String| all.iter().flat_map(Rules::options).any(|option| option.0 == name);
        let has_size = |name: &String| all.iter().flat_map(Rules::sizes).any(|size| size.name() == name);
        let options = self.settings.settings.iter().map(|setting| &setting.0).filter(|name| !has_option(name));
        let sizes = self.sizes.sizes.iter().map(|size| &size.0).filter(|name| !has_size(name));
        let unknown = options.map(|name| ("option", name)).chain(sizes.map(|name| ("size", name))).next();
        unknown.map_or(Ok(()), |(kind, name)| Err(Error::usage(format_args!("no entrant has the {kind} `{name}`"))))
    }

    fn run_parsers(&self, gold: &Path) -> Result<(Vec<Record>, Record)> {
        let corpus = Corpus::open(gold, self.entrants.iter().map(|entrant| Path::new(&entrant.source)))?;
        let punctuation = if self.inputs.no_punctuation { Punctuation::Excluded } else { Punctuation::Counted };
        let mut records = Vec::new();
        for entrant in &self.entrants {
            if entrant.prune.is_some() || !entrant.settings.is_empty() {
                return Err(Error::usage("a trained parser takes only beam and k").context(&entrant.name));
            }
            let mut options = ParseOptions { max_length: self.length_limit.max_length, ..ParseOptions::default() };
            (options.search.beam, options.search.k) = (entrant.beam, entrant.k);
            let parser = Trained::open(Path::new(&entrant.source), &corpus)?;
            let record = parser.run(&entrant.name, &corpus, &options, self.limits.limits(), punctuation);
            records.push(record.map_err(|error| match parser {
                Trained::Written(_) => error.in_file(&entrant.source),
                _ => error.context(&entrant.name).in_file(gold),
            })?);
        }
        for entrant in &self.entrants {
            let searches: Vec<_> =
                (0..records.len()).filter(|&at| self.entrants[at].source == entrant.source).collect();
            if searches.len() > 1 {
                Record::hold_to_the_best(&mut records, &searches);
            }
        }
        Ok((records, corpus.record()))
    }
}
