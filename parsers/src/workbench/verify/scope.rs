//! What a run claims, what it tried, and what it did not.

use super::intent::Task;
use super::report::{Check, Report};
use super::structures::Customs;
use super::trials::Trial;
use crate::workbench::conventions::Family;
use crate::workbench::named_parts::Grandparents;
use crate::{Error, Result};
use semichart::forest::Forest;
use semichart::{OptionValue, PredicateKind};

/// How far one trial has got.
pub(super) struct Progress {
    pub trial: Trial,
    pub has_ended: bool,
    /// Whether an input had too many derivations to list, as all longer ones will.
    pub is_sampled: bool,
    has_cycles: bool,
    /// The greatest length that was tried, and the greatest as far as which all was listed.
    tried_to: usize,
    listed_to: usize,
    inputs: usize,
    with_derivations: usize,
}

impl Progress {
    pub fn new(trial: Trial) -> Self {
        let (has_ended, is_sampled, has_cycles) = (false, false, false);
        Self { trial, has_ended, is_sampled, has_cycles, tried_to: 0, listed_to: 0, inputs: 0, with_derivations: 0 }
    }

    pub fn record(&mut self, forest: &Forest, is_whole: bool) {
        self.inputs += 1;
        self.with_derivations += usize::from(!forest.is_empty());
        self.has_cycles |= forest.is_cyclic();
        self.is_sampled |= !is_whole && !forest.is_cyclic();
    }

    /// All the inputs of this length are done.
    pub fn reach(&mut self, length: usize) {
        self.tried_to = length;
        if !self.is_sampled && !self.has_cycles {
            self.listed_to = length;
        }
    }

    fn describe(&self, task: &Task) -> String {
        let Self { tried_to, listed_to, inputs, with_derivations, .. } = self;
        let mut kind = self.trial.describe(&task.subjects[0].file, &task.sizes);
        if !self.trial.forbids_nothing() {
            kind += &format!(" ({with_derivations} of {inputs} inputs have a derivation)");
        }
        let some = if self.has_cycles { "the smallest derivations" } else { "a sample" };
        let reach = match listed_to {
            _ if !has_lengths(task) => if *listed_to > 0 { "every derivation" } else { some }.to_owned(),
            _ if listed_to == tried_to => format!("every derivation up to n = {tried_to}"),
            0 => format!("{some} up to n = {tried_to}"),
            _ => format!("every derivation up to n = {listed_to}, and {some} up to n = {tried_to}"),
        };
        if kind.is_empty() { reach } else { format!("{kind}: {reach}") }
    }
}

fn has_lengths(task: &Task) -> bool {
    task.subjects[0].file.rules.sizes().iter().any(|size| !size.counts_set())
}

fn class_name(task: &Task) -> Option<String> {
    let model = task.subjects[0].model.as_ref().map(|model| format!("structure of {}", model.rules.name()));
    model.or_else(|| task.definition.as_ref().map(|definition| definition.name()))
}

fn claim(task: &Task, check: Check) -> Option<String> {
    let (class, is_counted, subject) = (class_name(task), !task.counts.is_empty(), &task.subjects[0]);
    match (check, class) {
        (Check::Sound, Some(class)) if is_counted => Some(format!("every derivation is a {class}, within the counts")),
        (Check::Sound, None) if is_counted => Some("no more is derived than the counts say".to_owned()),
        (Check::Sound, class) => class.map(|class| format!("every derivation is a {class}")),
        (Check::Complete, _) if is_counted => Some("no less is derived than the counts say".to_owned()),
        (Check::Complete, class) => class.map(|class| format!("every {class} is derived")),
        (Check::Unambiguous, _) => Some("nothing is derived twice".to_owned()),
        (Check::PartsAsDefined, _) => {
            let definition = task.definition.as_ref()?;
            let has_any = subject.file.weighted().any(|given| definition.defined_axes(given).is_some());
            has_any.then(|| format!("the named parts are those of the {}", definition.noun()))
        }
        (Check::ExecutorsAgree, _) => Some("the chart and the agenda give one answer".to_owned()),
        (Check::SameScores, _) => {
            subject.against.as_ref().map(|_| "both files give every structure the same score".to_owned())
        }
    }
}

pub(super) fn empty_report(task: &Task, max_length: usize) -> Report {
    let has_trees = task.definition.as_ref().is_some_and(|definition| definition.convention.family == Family::Trees);
    Report {
        name: task.subjects[0].file.rules.name().to_owned(),
        checks: Check::ALL.iter().filter_map(|&check| Some((check, claim(task, check)?))).collect(),
        max_length,
        reach: max_length,
        has_lengths: has_lengths(task),
        policies: task.subjects.iter().filter(|_| has_trees).map(|subject| subject.multi_root).collect(),
        class: class_name(task),
        allows_ambiguity: task.allows_ambiguity,
        notes: Vec::new(),
        tried: Vec::new(),
        not_tried: Vec::new(),
        counter_examples: Vec::new(),
        grandparents: Grandparents::EveryArc,
    }
}

/// Completes the report. It is an error to pass a file of which nothing could be told.
pub(super) fn conclude(
    mut report: Report,
    task: &Task,
    trials: &[Progress],
    customs: &Customs,
    has_met_the_chart: bool,
) -> Result<Report> {
    let (plain, has_class) = (&trials[0], report.class.is_some());
    let needs_listing = has_class && task.counts.is_empty();
    if report.passed() {
        let cause = if trials.iter().all(|trial| trial.with_derivations == 0) {
            Some(format!("no input of length up to {} has a derivation, so nothing was checked", report.max_length))
        } else {
            let cause = "no input's derivations could all be listed, so it cannot be told whether they are the class";
            (needs_listing && plain.listed_to == 0).then(|| format!("{cause}; --class none checks the rest"))
        };
        cause.map_or(Ok(()), |cause| Err(Error::new(cause).in_file(&report.name)))?;
    }
    report.reach = if needs_listing && report.passed() { plain.listed_to } else { plain.tried_to.max(1) };
    report.tried = trials.iter().filter(|trial| trial.tried_to > 0).map(|trial| trial.describe(task)).collect();
    for trial in trials.iter().filter(|trial| trial.tried_to == 0) {
        report.leave_untried(format!(
            "{}: it is past a limit",
            trial.trial.describe(&task.subjects[0].file, &task.sizes)
        ));
    }
    if !has_met_the_chart {
        report.checks.retain(|made| made.0 != Check::ExecutorsAgree);
        report.note("the chart declines this file, so the agenda has nothing to agree with");
    }
    if customs.grandparents == [Grandparents::OutermostOnly] && report.holds(Check::PartsAsDefined) == Some(true) {
        report.grandparents = Grandparents::OutermostOnly;
        report.note("`grand` and `gsib` are scored for outermost dependents only, as in model2");
    }
    if let Some(counts_orders) = customs.counts_orders {
        let counted = if counts_orders { "every order is an alignment of its own" } else { "one order stands for all" };
        report.note(format!("of the deletions and insertions between two pairs, {counted}"));
    }
    let guessed = task.definition.as_ref().filter(|known| task.is_guessed && known.convention.family != Family::Trees);
    if let Some(known) =
        guessed.filter(|_| [Check::Sound, Check::Complete].iter().any(|&check| report.holds(check) == Some(false)))
    {
        report.note(format!(
            "the class was chosen for the score `{}`; --class gives another, or none",
            known.convention.score.name
        ));
    }
    leave_untried(&mut report, task);
    Ok(report)
}

fn quoted<'a>(names: impl Iterator<Item = &'a str>) -> Option<String> {
    Some(names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty())
}

fn leave_untried(report: &mut Report, task: &Task) {
    let (subject, is_counted) = (&task.subjects[0], !task.counts.is_empty());
    let (file, mut lines) = (&subject.file, Vec::new());
    if is_counted && task.counts.len() != report.reach {
        lines.push(format!("the counts past n = {}", task.counts.len().min(report.reach)));
    }
    if is_counted && task.subjects.iter().any(|subject| !subject.is_counted) {
        lines.push("the counts under other options or sizes than they were given for".to_owned());
    }
    match (&subject.against, &task.definition) {
        (Some(other), _) => {
            for (one, other) in [(file, other), (other, file)] {
                let own = one.weighted().filter(|given| given.is_optional && other.named(&given.name).is_none());
                let names = quoted(own.map(|given| given.name.as_str()));
                lines.extend(names.map(|names| format!("the weights of {names}, which only {} has", one.rules.name())));
            }
        }
        (None, None) if report.class.is_none() && !is_counted => {
            lines.push(
                "whether it derives the right structures; --class, --counts or --against says what they are".to_owned(),
            );
        }
        (None, definition) => {
            let is_known = |given: &_| definition.as_ref().is_some_and(|known| known.knows(given));
            let names = quoted(file.weighted().filter(|given| !is_known(given)).map(|given| given.name.as_str()));
            lines.extend(
                names.map(|names| format!("whether the right parts of {names} are scored; --against can tell")),
            );
        }
    }
    let is_tried = |option: &(&str, OptionValue)| option.0 == "multi_root";
    let options: Vec<_> = file
        .rules
        .options()
        .filter(|option| !is_tried(option))
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    lines.extend((!options.is_empty()).then(|| format!("other options than {}; --set gives them", options.join(", "))));
    let has_functions = file.givens.iter().any(|given| given.kind == PredicateKind::Function);
    lines.extend(has_functions.then(|| "functions of more than two values".to_owned()));
    lines.into_iter().for_each(|line| report.leave_untried(line));
}
