//! The arguments that say which rules to run, and how: shared by the commands that read scores.

use super::flags::{EngineLimits, Settings, parse_bytes};
use super::terminal;
use crate::formats::scores::{Batch, DEFAULT_INPUT_BYTES, Schema, ScoreReader};
use crate::workbench::inference::Method;
use crate::{Error, Result, files};
use clap::{Args, ValueEnum};
use semichart::{Executor, Instructions, Precision, Rules};

/// The one name that has no rule file. It takes the scores and options of `eisner`.
pub(super) const MST: &str = "mst";

/// Compiles a rule file, and shows its warnings.
pub(super) fn load_rules(name: &str, settings: &[(String, String)]) -> Result<Rules> {
    let rules = files::load_rules(name, settings)?;
    rules.warnings().iter().for_each(terminal::note);
    Ok(rules)
}

pub(super) fn load_rules_or_mst(name: &str, settings: &[(String, String)]) -> Result<Rules> {
    match semichart_grammars::rules("eisner").filter(|_| name == MST) {
        Some(text) => files::parse_rules(MST, text, settings),
        None => load_rules(name, settings),
    }
}

#[derive(Args, Clone, Debug)]
pub(super) struct Sizes {
    /// A size, or the members of an open set, for inputs that do not give it; may be repeated
    #[arg(long = "size", value_name = "NAME=N", value_parser = parse_size)]
    pub sizes: Vec<(String, usize)>,
}

fn parse_size(text: &str) -> Result<(String, usize), String> {
    let size =
        text.split_once('=').and_then(|(name, value)| Some((name.trim().to_owned(), value.trim().parse().ok()?)));
    size.filter(|size| size.1 <= 1 << 30).ok_or_else(|| "write NAME=N with N from 0 to 2^30, such as n=4".to_owned())
}

#[derive(Args, Clone, Copy, Debug)]
pub(super) struct InputLimit {
    /// The most scores held in memory at once [default: 3G]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, help_heading = "Limits")]
    max_input_size: Option<usize>,
}

impl InputLimit {
    pub fn bytes(self) -> usize {
        self.max_input_size.unwrap_or(DEFAULT_INPUT_BYTES)
    }

    pub fn reader<'a>(self, schema: &'a Schema, scores: &[String]) -> Result<ScoreReader<'a>> {
        ScoreReader::new(schema, scores, self.bytes())
    }
}

#[derive(Args, Clone, Debug)]
pub(super) struct Problem {
    /// A built-in name, such as eisner or mst, or the path of a rule file
    #[arg(value_name = "RULES", index = 1)]
    rules: String,

    #[command(flatten)]
    settings: Settings,

    #[command(flatten)]
    sizes: Sizes,

    #[command(flatten)]
    pub limits: EngineLimits,

    #[command(flatten)]
    pub input_limit: InputLimit,
}

impl Problem {
    pub fn is_mst(&self) -> bool {
        self.rules == MST
    }

    pub fn schema(&self) -> Result<Schema> {
        self.schema_of(load_rules_or_mst(&self.rules, &self.settings.settings)?)
    }

    /// Refuses `mst`.
    pub fn schema_with_rules(&self) -> Result<Schema> {
        self.schema_of(load_rules(&self.rules, &self.settings.settings)?)
    }

    fn schema_of(&self, rules: Rules) -> Result<Schema> {
        Ok(Schema { limits: self.limits.limits(), ..Schema::new(rules, &self.sizes.sizes)? })
    }

    /// The batch that holds one sentence, which counts from 1, and its row there.
    ///
    /// With no scores, it is an input of the sizes given, in which every part scores 0.
    pub fn find(&self, schema: &Schema, scores: &[String], sentence: usize) -> Result<(Batch, usize)> {
        if scores.is_empty() {
            let unknown = schema.rules.sizes().iter().zip(&schema.default_sizes).find(|size| size.1.is_none());
            if let Some((size, _)) = unknown {
                return Err(Error::usage(format_args!(
                    "give a file of scores, or --size {}=N to score every part 0",
                    size.name()
                )));
            }
            return Ok((
                Batch::made_up(schema, schema.sizes_at(0, 0), false, self.limits.limits().memory, |_, _| 0.0)?,
                0,
            ));
        }
        let (mut reader, mut passed) = (self.input_limit.reader(schema, scores)?, 0);
        while let batches @ [_, ..] = &mut reader.next_batches(None)?[..] {
            for batch in batches {
                if sentence <= passed + batch.len() {
                    return Ok((std::mem::take(batch), sentence - passed - 1));
                }
                passed += batch.len();
            }
        }
        Err(Error::new(format_args!("there is no sentence {sentence}; the scores have {passed}")))
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ExecutorName {
    Auto,
    Chart,
    Agenda,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum InstructionsName {
    Best,
    Avx2,
    Scalar,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum PrecisionName {
    Double,
    Single,
}

#[derive(Args, Clone, Copy, Debug)]
pub(super) struct Search {
    /// What runs the rules
    #[arg(long, value_enum, default_value = "auto", help_heading = "Search")]
    executor: ExecutorName,

    /// The widest vector instructions that the chart may use
    #[arg(long, value_enum, default_value = "best", help_heading = "Search")]
    instructions: InstructionsName,

    /// The numbers that the chart sums in; single is faster, and keeps about five digits
    #[arg(long, value_enum, default_value = "double", help_heading = "Search")]
    precision: PrecisionName,

    /// Run the rules as they are written, and not a cheaper program with the same answers
    #[arg(long, help_heading = "Search")]
    no_rewrite: bool,

    /// Keep only so many items at each step, if the rule file has a `beam` statement
    #[arg(long, value_name = "WIDTH", value_parser = parse_positive, conflicts_with = "executor", help_heading = "Search")]
    beam: Option<usize>,

    /// First drop the hyperedges whose marginal is below P; the best derivation always stays
    #[arg(long, value_name = "P", value_parser = parse_probability, help_heading = "Search")]
    prune: Option<f64>,
}

impl Search {
    pub fn method(self, problem: &Problem) -> Method {
        let executor = match self.executor {
            ExecutorName::Auto => Executor::Auto,
            ExecutorName::Chart => Executor::Chart,
            ExecutorName::Agenda => Executor::Agenda,
        };
        let instructions = match self.instructions {
            InstructionsName::Best => Instructions::Best,
            InstructionsName::Avx2 => Instructions::Avx2,
            InstructionsName::Scalar => Instructions::Scalar,
        };
        Method {
            executor,
            instructions,
            precision: match self.precision {
                PrecisionName::Double => Precision::Double,
                PrecisionName::Single => Precision::Single,
            },
            as_written: self.no_rewrite,
            limits: problem.limits.limits(),
            mst: problem.is_mst(),
            beam: self.beam,
            prune: self.prune,
        }
    }
}

pub(super) fn parse_positive(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|&number| number > 0).ok_or_else(|| "write a whole number, 1 or more".to_owned())
}

pub(super) fn parse_probability(text: &str) -> Result<f64, String> {
    let probability = text.parse().ok().filter(|probability| (0.0..=1.0).contains(probability));
    probability.ok_or_else(|| "write a number from 0 to 1".to_owned())
}
