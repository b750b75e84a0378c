//! `semichart verify`.

use super::flags::{EngineLimits, Settings};
use super::problem::{Sizes, load_rules};
use super::terminal;
use crate::workbench::verify::{Check, CounterExample, Verifier};
use crate::{Error, Result};
use semichart::{OptionValue, Rules};

const EXAMPLES: &str = "\
Examples:
  semichart verify my.rules
  semichart verify my.rules --against model1 --json
  semichart verify short-arcs.rules --set longest=2 --arcs 'h == 0 or abs(h - m) <= longest'
  semichart verify crossing.rules --class one-endpoint-crossing --max-length 6
  semichart verify mine.rules --class spans --rename 'bracket(j, i)=span(i, j)'
  semichart verify permutations.rules --counts 1,2,6,22,90
  semichart verify arc-standard --allow-ambiguity";

/// Run a rule file on all short inputs, and show the smallest on which it is wrong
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

    /// What the file should derive: projective, planar, one-endpoint-crossing, gap-one or all trees; taggings,
    /// segmentations, bracketings or alignments; what another rule file derives; or none [default: by its scores]
    #[arg(long, value_name = "CLASS")]
    class: Option<String>,

    /// How many structures it should derive at lengths 1, 2 and so on
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    counts: Vec<u64>,

    /// Only the segmentations whose every segment passes this guard over i, j, n and the file's options
    #[arg(long, value_name = "GUARD", conflicts_with = "arcs")]
    segments: Option<String>,

    /// Only the trees whose every arc passes this guard over h, m, n and the file's options
    #[arg(long, value_name = "GUARD")]
    arcs: Option<String>,

    /// Expect trees whose root may have several dependents, from a file with no multi_root option
    #[arg(long)]
    multi_root: bool,

    /// Also check that this rule file gives every structure the same score
    #[arg(long, value_name = "OTHER")]
    against: Option<String>,

    /// Know one of the file's inputs by another name, as in edge=arc or 'edge(m, h)=arc(h, m)'; may be repeated
    #[arg(long, value_name = "OURS=THEIRS", value_parser = parse_renaming)]
    rename: Vec<(String, String)>,

    /// Pass a file whose only fault is ambiguity
    #[arg(long)]
    allow_ambiguity: bool,

    /// The longest input
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u8).range(1..=8))]
    max_length: u8,

    /// Write JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    limits: EngineLimits,
}

fn parse_renaming(text: &str) -> Result<(String, String), String> {
    let (ours, theirs) = text.split_once('=').ok_or("write OURS=THEIRS, such as edge=arc")?;
    Ok((ours.to_owned(), theirs.to_owned()))
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let settings = &arguments.settings.settings;
    let rules = load_rules(&arguments.rules, settings)?;
    let mut verifier = Verifier::new()
        .max_length(arguments.max_length.into())
        .counts(arguments.counts.iter().copied())
        .allow_ambiguity(arguments.allow_ambiguity)
        .limits(arguments.limits.limits());
    if arguments.multi_root || settings.iter().any(|setting| setting.0 == "multi_root") {
        let is_set = rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
        verifier = verifier.multi_root(arguments.multi_root || is_set);
    }
    verifier = arguments.sizes.sizes.iter().fold(verifier, |verifier, (name, value)| verifier.size(name, *value));
    verifier = arguments.arcs.iter().fold(verifier, |verifier, guard| verifier.only_arcs(guard));
    verifier = arguments.segments.iter().fold(verifier, |verifier, guard| verifier.only_segments(guard));
    verifier = arguments.rename.iter().fold(verifier, |verifier, (ours, theirs)| verifier.rename(ours, theirs));
    verifier = arguments.class.iter().try_fold(verifier, |verifier, class| verifier.class_named(class))?;
    if let Some(other) = &arguments.against {
        verifier = verifier.against(crate::files::with_known_settings(load_rules(other, &[])?, settings)?);
    }
    let report = verifier.verify(&rules)?;
    let printed = terminal::print(if arguments.json { format!("{}\n", report.to_json()) } else { report.to_string() });
    if report.passed() {
        return printed;
    }
    // The verdict outranks a closed pipe, which would otherwise end in success.
    let advice = report.counter_example(Check::Complete).and_then(|missing| why_not(&arguments, &rules, missing));
    let intended = "; its only fault is ambiguity, and if that is intended, --allow-ambiguity passes it";
    let advice = advice.as_deref().or(report.is_only_ambiguous().then_some(intended));
    Err(Error::new(format_args!("{} does not pass{}", rules.name(), advice.unwrap_or_default())))
}

fn why_not(arguments: &Arguments, rules: &Rules, missing: &CounterExample) -> Option<String> {
    let heads: Vec<_> = missing.heads()?.iter().map(u32::to_string).collect();
    let mut settings: Vec<_> =
        arguments.settings.settings.iter().map(|(name, value)| format!(" --set {name}={value}")).collect();
    if missing.multi_root() && rules.options().any(|option| option == ("multi_root", OptionValue::Bool(false))) {
        settings.push(" --set multi_root=true".to_owned());
    }
    let (name, heads, settings) = (rules.name(), heads.join(","), settings.concat());
    Some(format!(
        "; to see what stops the tree, run\n  semichart why-not {name} goal --heads {heads}{settings} --follow"
    ))
}
