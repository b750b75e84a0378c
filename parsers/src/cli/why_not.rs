//! `semichart why-not`.

use super::problem::{Problem, parse_positive};
use super::terminal;
use crate::dependency::treebank::tree::{has_crossing, word_on_cycle};
use crate::formats::scores::Sentence;
use crate::workbench::blame;
use crate::workbench::inference::arc_score;
use crate::workbench::table::indented;
use crate::{Error, Result};
use semichart::Rules;
use semichart::inspect::{Attempt, Derivable, Explanation, Obstacle, RuleFailure, rule_text};

const EXAMPLES: &str = "\
Examples:
  semichart why-not my.rules 'open(1, 3)' --size n=3
  semichart why-not my.rules goal --heads 2,0,2 --follow
  semichart why-not eisner 'complete(0, 4)' scores.jsonl --sentence 2";

/// A rule that more than this stops is shown by one attempt only.
const FEW_OBSTACLES: usize = 2;

/// Show the operand or guard that stops each rule from deriving an item
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    problem: Problem,

    /// An item as the rule file spells it, with numbers, members or terms for its arguments, or _ for any value
    #[arg(value_name = "ITEM", index = 2)]
    item: String,

    /// Scores, as for infer; without them nothing is forbidden
    #[arg(value_name = "SCORES", index = 3)]
    scores: Vec<String>,

    /// Which input of the scores
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse_positive)]
    sentence: usize,

    /// Forbid every arc but this tree's, given as the head of each word
    #[arg(long, value_name = "H,H,...", value_delimiter = ',', conflicts_with = "scores")]
    heads: Vec<u32>,

    /// Go on through the missing items that it waits for, to the guard that stops them
    #[arg(long)]
    follow: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let (problem, heads) = (&arguments.problem, &arguments.heads);
    let mut schema = problem.schema_with_rules()?;
    if let Some(head) = heads.iter().find(|&&head| head as usize > heads.len()) {
        return Err(Error::usage(format_args!("--heads has the head {head}, and only {} words", heads.len())));
    }
    if !heads.is_empty() {
        let known: Vec<_> = heads.iter().copied().map(Some).collect();
        if let Some(word) = word_on_cycle(&known) {
            terminal::note(format_args!("note: --heads is no tree, as word {word} is its own ancestor"));
        } else if has_crossing(&known) {
            terminal::note("note: two arcs of --heads cross, so no projective rule file derives them");
        }
        arc_score(&schema.rules)
            .ok_or_else(|| Error::usage("--heads needs a rule file with a score `arc(head, dep)`"))?;
        schema.default_sizes = schema.sizes_at(heads.len(), 1).into_iter().map(Some).collect();
    }
    let (batch, row) = problem.find(&schema, &arguments.scores, arguments.sentence)?;
    let sentence = Sentence { schema: &schema, batch: &batch, row, number: arguments.sentence };
    let mask = |arc: &[u32]| {
        if heads.get((arc[1] as usize).wrapping_sub(1)) == Some(&arc[0]) { 0.0 } else { f64::NEG_INFINITY }
    };
    let input = if heads.is_empty() { sentence.input()? } else { sentence.input()?.callback("arc", &mask) };
    let derivable = Derivable::new(&input, problem.limits.limits()).map_err(|error| sentence.locate(error.into()))?;
    let item = arguments.item.trim();
    let links = if arguments.follow {
        blame::trace(&derivable, item)?
    } else {
        vec![(item.to_owned(), derivable.why_not(item)?)]
    };
    let sections: Vec<_> = links.iter().map(|(item, explanation)| describe(&schema.rules, item, explanation)).collect();
    terminal::print(sections.join("\n"))
}

fn describe(rules: &Rules, item: &str, explanation: &Explanation) -> String {
    match explanation {
        Explanation::Derived => format!("{item} is derived.\n"),
        Explanation::OutOfRange(reason) => format!("{item} cannot exist: {reason}.\n"),
        Explanation::Stopped(failures) if !failures.is_empty() => {
            let failures: String = failures.iter().map(|failure| describe_failure(rules, failure)).collect();
            format!("{item} is not derived.\n{}", indented(&failures, 2))
        }
        _ => format!("{item} is not derived: no rule has it as its head.\n"),
    }
}

fn describe_failure(rules: &Rules, failure: &RuleFailure) -> String {
    let attempt = |attempt: &Attempt| {
        let values: Vec<_> = attempt.values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let obstacles: Vec<_> = attempt.obstacles.iter().map(Obstacle::to_string).collect();
        let place = if values.is_empty() { String::new() } else { format!("at {}: ", values.join(", ")) };
        place + &obstacles.join("; ")
    };
    let is_far = failure.attempts.iter().all(|attempt| attempt.obstacles.len() > FEW_OBSTACLES);
    let mut lines: Vec<_> = failure.attempts.iter().take(if is_far { 1 } else { usize::MAX }).map(attempt).collect();
    let others = failure.others + failure.attempts.len() - lines.len();
    lines.extend((others > 0).then(|| format!("and {others} more that come as close")));
    lines.extend((!failure.is_complete).then(|| "there are too many values to try them all".to_owned()));
    if lines.is_empty() {
        lines.push("its head does not match".to_owned());
    }
    let rule = &rules.rules()[failure.rule.index()];
    let image = if rule.is_mirror_image() { ", mirrored" } else { "" };
    format!("line {}{image}: {}\n{}", rule.line(), rule_text(rules, rule), indented(&lines.join("\n"), 2))
}
