//! `semichart infer`.

mod marginal_files;
mod run;
mod workers;

use super::flags::Threads;
use super::problem::{Problem, Search, parse_positive};
use crate::workbench::inference::{Detail, Questions};
use std::path::PathBuf;

pub(super) use run::run;

const EXAMPLES: &str = "\
Examples:
  semichart infer eisner scores.jsonl --best --log-z --marginals
  semichart infer sibling batch.npz --set multi_root=true --k-best 5 --json
  semichart infer eisner arc=arc.npy lengths=lengths.npy --marginals --out results --timing
  semichart infer my.rules scores.jsonl --prune 0.001 --save-forests forests
  semichart infer my.rules forests/1.forest --samples 10 --seed 7";

/// Run a rule file on scores: best derivations, log Z, marginals, counts, entropy, samples
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    problem: Problem,

    /// Files of JSON lines, .npz archives or saved forests, or else arrays as NAME=FILE.npy; a relation as NAME=FILE.tsv; - is standard input
    #[arg(value_name = "SCORES", index = 2, required = true)]
    scores: Vec<String>,

    #[command(flatten)]
    threads: Threads,

    #[command(flatten)]
    search: Search,

    #[command(flatten)]
    asked: Asked,

    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Questions")]
struct Asked {
    /// The derivation with the highest score; the default question
    #[arg(long)]
    best: bool,

    /// The log of the total weight of all derivations
    #[arg(long)]
    log_z: bool,

    /// How often each part is expected in a derivation
    #[arg(long)]
    marginals: bool,

    /// The exact number of derivations that are not forbidden
    #[arg(long)]
    count: bool,

    /// The entropy of the distribution over derivations, in nats
    #[arg(long)]
    entropy: bool,

    /// The K best derivations
    #[arg(long, value_name = "K", value_parser = parse_positive)]
    k_best: Option<usize>,

    /// So many independent samples
    #[arg(long, value_name = "N", value_parser = parse_positive)]
    samples: Option<usize>,

    /// The seed of the samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The derivation with the most expected correct arcs, or parts if there are no arcs
    #[arg(long)]
    minimum_risk: bool,

    /// The cross-entropy and KL divergence to these other scores of the same inputs; repeat it for NAME=FILE.npy
    #[arg(long, value_name = "SCORES")]
    against: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct Output {
    /// Write one line of JSON for each input
    #[arg(long)]
    json: bool,

    /// Show the parts of each derivation
    #[arg(long)]
    parts: bool,

    /// Show the steps of each derivation, with their items and rules
    #[arg(long)]
    steps: bool,

    /// Write marginals to DIR/NAME.npy instead of printing them
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Write each input's forest to DIR/NUMBER.forest
    #[arg(long, value_name = "DIR")]
    save_forests: Option<PathBuf>,

    /// End standard error with the seconds from scores in memory to answers in memory
    #[arg(long)]
    timing: bool,
}

impl Arguments {
    fn questions(&self) -> Questions {
        let Asked { best, log_z, marginals, count, entropy, k_best, samples, minimum_risk, .. } = self.asked;
        let forest = self.output.save_forests.is_some();
        let asked = Questions { best, k_best, samples, minimum_risk, log_z, entropy, count, marginals, forest };
        if asked != Questions::default() || !self.asked.against.is_empty() {
            return asked;
        }
        Questions { best: self.output.out.is_none(), marginals: self.output.out.is_some(), ..asked }
    }

    fn detail(&self) -> Detail {
        Detail { parts: self.output.parts, steps: self.output.steps }
    }
}
