//! `semichart optimize`.

use super::flags::Settings;
use super::problem::{Sizes, load_rules};
use super::terminal;
use crate::Result;
use semichart::inspect::Optimized;

const EXAMPLES: &str = "\
Examples:
  semichart optimize naive.rules > fast.rules
  semichart optimize low-rank.rules --size n=30 --size Symbol=500 --size Rank=20
  semichart optimize naive.rules | semichart verify - --against naive.rules
  semichart optimize naive.rules | semichart draw rules - --out figure.tex";

/// Write the cheaper rule file that the chart runs in place of this one
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A built-in name, such as eisner, or the path of a rule file
    #[arg(value_name = "RULES")]
    rules: String,

    #[command(flatten)]
    settings: Settings,

    #[command(flatten)]
    sizes: Sizes,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let rules = load_rules(&arguments.rules, &arguments.settings.settings)?;
    terminal::print(Optimized::new(&rules, &arguments.sizes.sizes)?.text())
}
