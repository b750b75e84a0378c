//! `semichart check`.

use super::flags::Settings;
use super::problem::{MST, Sizes, load_rules, load_rules_or_mst};
use super::terminal;
use crate::Result;
use crate::workbench::table::{Align, Table};
use semichart::inspect::{Optimized, rule_text};
use semichart::{Engine, OptionValue, Predicate, PredicateKind, RuleId, Rules};
use serde_json::{Map, Value, json};

const EXAMPLES: &str = "\
Examples:
  semichart check eisner
  semichart check my.rules --plan
  semichart check my.rules --size n=30 --size Symbol=500
  semichart check sibling --set multi_root=true --json
  semichart check sibling --source > my.rules";

/// Check a rule file, and show its cost and what will run it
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

    /// Show the cost and the plan of the rules as they are written
    #[arg(long)]
    no_rewrite: bool,

    /// Also show the plan: the order of evaluation, the layout and the loops
    #[arg(long)]
    plan: bool,

    /// Write the rule file's text instead, to start a new one from
    #[arg(long, conflicts_with_all = ["plan", "json"])]
    source: bool,

    /// Write JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let text = if arguments.rules == MST && !arguments.source {
        load_rules_or_mst(MST, &arguments.settings.settings)?;
        describe_mst(arguments.json)
    } else {
        let rules = load_rules(&arguments.rules, &arguments.settings.settings)?;
        if arguments.source {
            return terminal::print(rules.text());
        }
        let plan = if arguments.no_rewrite { Optimized::as_written } else { Optimized::new };
        let planned = plan(&rules, &arguments.sizes.sizes)?;
        match arguments {
            Arguments { json: true, .. } => format!("{}\n", as_json(&rules, &planned, arguments.plan)),
            Arguments { plan: true, .. } => {
                format!("{}\n{}\n", describe(&rules, &planned), planned.plan_text().trim_end())
            }
            _ => describe(&rules, &planned),
        }
    };
    terminal::print(text)
}

fn describe_mst(as_json: bool) -> String {
    let reason = "it has no rule file: Chu-Liu-Edmonds finds the best tree, and the matrix-tree theorem the sums";
    if as_json {
        let report = json!({
            "time_degree": 3, "space_degree": 2, "executor": MST, "reason": reason, "planned_time_degree": 3,
        });
        return format!("{report}\n");
    }
    format!("mst takes O(n^3) time and O(n^2) space; {reason}\n")
}

fn inputs(rules: &Rules) -> impl Iterator<Item = &Predicate> {
    rules.predicates().iter().filter(|it| !matches!(it.kind(), PredicateKind::Item | PredicateKind::Constructor))
}

fn describe(rules: &Rules, planned: &Optimized) -> String {
    let (complexity, choice) = (rules.complexity(), Engine::choice(rules));
    let cost = |degree: usize, rule: RuleId| {
        let rule = &rules.rules()[rule.index()];
        let order = ["1", "n"].get(degree).map_or_else(|| format!("n^{degree}"), |&order| order.to_owned());
        format!("O({order}), from line {}: {}", rule.line(), rule_text(rules, rule))
    };
    let mut table = Table::new([Align::Left, Align::Left]);
    table.row(["time", &cost(complexity.time_degree, complexity.time_rule)]);
    table.row(["space", &cost(complexity.space_degree, complexity.space_rule)]);
    let (before, after, rule) = (planned.written_cost(), planned.cost(), &rules.rules()[planned.time_rule().index()]);
    let change = match planned.is_rewritten() {
        false => format!("{before}, as written"),
        true if before == after => format!("{before}, rewritten for a constant factor"),
        true => format!("{before} → {after}"),
    };
    table.row(["cost", &format!("{change}; most for line {}: {}", rule.line(), rule_text(rules, rule))]);
    table.row(["executor", &format!("{}: {}", choice.executor.name(), choice.reason)]);
    rules.sizes().iter().for_each(|size| table.row([if size.counts_set() { "set" } else { "size" }, size.name()]));
    rules.options().for_each(|(name, value)| table.row(["option", &format!("{name} = {}", option_value(value))]));
    for input in inputs(rules) {
        table.row([input.kind().keyword(), &format!("{input}{}", if input.is_optional() { ", optional" } else { "" })]);
    }
    table.text()
}

fn option_value(value: OptionValue) -> Value {
    match value {
        OptionValue::Bool(flag) => flag.into(),
        OptionValue::Integer(number) => number.into(),
        other => other.to_string().into(),
    }
}

fn as_json(rules: &Rules, planned: &Optimized, with_plan: bool) -> Value {
    let (complexity, choice) = (rules.complexity(), Engine::choice(rules));
    let rule = |id: RuleId| {
        let rule = &rules.rules()[id.index()];
        json!({ "line": rule.line(), "text": rule_text(rules, rule) })
    };
    let input = |input: &Predicate| {
        let arguments: Vec<_> = input.parameters().iter().map(|parameter| parameter.name()).collect();
        json!({ "name": input.name(), "kind": input.kind().keyword(), "arguments": arguments, "optional": input.is_optional() })
    };
    let warning = |warning: &semichart::Diagnostic| json!({ "line": warning.line(), "message": warning.message() });
    let mut report = json!({
        "time_degree": complexity.time_degree,
        "space_degree": complexity.space_degree,
        "executor": choice.executor.name(),
        "reason": choice.reason,
        "time_rule": rule(complexity.time_rule),
        "space_rule": rule(complexity.space_rule),
        "planned_time_degree": planned.time_degree(),
        "planned_time_rule": rule(planned.time_rule()),
        "cost": planned.written_cost(),
        "planned_cost": planned.cost(),
        "rewritten": planned.is_rewritten(),
        "sizes": rules.sizes().iter().map(|size| size.name()).collect::<Vec<_>>(),
        "options": rules.options().map(|(name, value)| (name.to_owned(), option_value(value))).collect::<Map<_, _>>(),
        "inputs": inputs(rules).map(input).collect::<Vec<_>>(),
        "warnings": rules.warnings().iter().map(warning).collect::<Vec<_>>(),
    });
    if with_plan {
        report["plan"] = planned.plan_text().into();
    }
    report
}
