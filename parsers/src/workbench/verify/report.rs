//! What the checks found.

use crate::workbench::draw::{DependencyTree, Picture, Proof};
use crate::workbench::named_parts::Grandparents;
use crate::workbench::table::{Align, Table, indented};
use semichart::{Derivation, Rules};
use serde_json::{Value, json};
use std::fmt;

/// A property of a rule file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Check {
    /// The arcs of every derivation make a tree of the class.
    Sound,
    /// Every tree of the class has a derivation.
    Complete,
    /// No tree has two derivations; in a file with no arcs, no two derivations have the same parts.
    Unambiguous,
    /// `sib`, `grand` and the other named parts are those of the derivation's tree.
    PartsAsDefined,
    /// The chart and the agenda give the same answers.
    ExecutorsAgree,
    /// The other file derives the same structures from the same parts.
    SameScores,
}

impl Check {
    /// Every check, in the order of a report.
    pub const ALL: &[Self] =
        &[Self::Sound, Self::Complete, Self::Unambiguous, Self::PartsAsDefined, Self::ExecutorsAgree, Self::SameScores];

    /// Its key in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sound => "sound",
            Self::Complete => "complete",
            Self::Unambiguous => "unambiguous",
            Self::PartsAsDefined => "parts_as_defined",
            Self::ExecutorsAgree => "executors_agree",
            Self::SameScores => "same_scores",
        }
    }
}

/// A fault, before it is known at which input it was found.
#[derive(Clone, Debug)]
pub(super) struct Finding {
    summary: String,
    heads: Option<Vec<u32>>,
    /// The pictures and the explanation, as text.
    body: String,
}

impl Finding {
    pub fn new(summary: String) -> Self {
        Self { summary, heads: None, body: String::new() }
    }

    pub fn with_tree(self, heads: &[u32]) -> Self {
        let picture = DependencyTree::new(heads.iter().map(|&head| Some(head as usize))).text();
        Self { heads: Some(heads.to_vec()), body: indented(&picture, 2) + &self.body, ..self }
    }

    pub fn with_detail(self, detail: &str) -> Self {
        Self { body: self.body + detail, ..self }
    }

    pub fn with_proof(self, title: &str, rules: &Rules, derivation: &Derivation) -> Self {
        self.with_detail(&format!("{title}\n{}", indented(&Proof::new(rules, derivation).text(), 2)))
    }
}

/// The shortest input on which a check fails. It displays with its pictures.
#[derive(Clone, Debug)]
pub struct CounterExample {
    check: Check,
    length: usize,
    multi_root: bool,
    finding: Finding,
}

impl CounterExample {
    /// The length of the input.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Whether the root may have several dependents there.
    pub fn multi_root(&self) -> bool {
        self.multi_root
    }

    /// The tree at fault, as the head of each word, if the fault concerns one.
    pub fn heads(&self) -> Option<&[u32]> {
        self.finding.heads.as_deref()
    }
}

impl fmt::Display for CounterExample {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { length, multi_root, finding: Finding { summary, body, .. }, .. } = self;
        let policy = if *multi_root { " with multi_root" } else { "" };
        write!(formatter, "At n = {length}{policy}, {summary}.\n{}", indented(body, 2))
    }
}

/// The outcome of every check. It displays as a table, and then the counter-examples.
#[derive(Clone, Debug)]
pub struct Report {
    name: String,
    checks: Vec<Check>,
    max_length: usize,
    policies: Vec<bool>,
    class: String,
    notes: Vec<&'static str>,
    counter_examples: Vec<CounterExample>,
    pub(in crate::workbench) grandparents: Grandparents,
}

impl Report {
    pub(super) fn new(rules: &Rules, checks: Vec<Check>, max_length: usize, policies: &[bool], class: String) -> Self {
        let has_trees = checks.contains(&Check::Sound);
        let notes =
            (!has_trees).then_some("with no score `arc(head, dep)` there are no trees to check").into_iter().collect();
        let policies = if has_trees { policies.to_vec() } else { Vec::new() };
        let (name, grandparents) = (rules.name().to_owned(), Grandparents::EveryArc);
        Self { name, checks, max_length, policies, class, notes, counter_examples: Vec::new(), grandparents }
    }

    /// Keeps the finding if it is the check's first.
    pub(super) fn add(&mut self, check: Check, length: usize, multi_root: bool, finding: Option<Finding>) {
        if let Some(finding) = finding.filter(|_| self.counter_example(check).is_none()) {
            self.counter_examples.push(CounterExample { check, length, multi_root, finding });
        }
    }

    /// Drops a check that turns out not to apply, unless it has failed already.
    pub(super) fn skip(&mut self, check: Check, reason: &'static str) {
        if self.counter_example(check).is_none() {
            self.checks.retain(|&made| made != check);
            self.note(reason);
        }
    }

    pub(super) fn note(&mut self, note: &'static str) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Whether no check found a counter-example.
    pub fn passed(&self) -> bool {
        self.counter_examples.is_empty()
    }

    /// Whether one check found none; `None` if it does not apply to this file.
    pub fn holds(&self, check: Check) -> Option<bool> {
        self.checks.contains(&check).then(|| self.counter_example(check).is_none())
    }

    /// The smallest input on which a check fails.
    pub fn counter_example(&self, check: Check) -> Option<&CounterExample> {
        self.counter_examples.iter().find(|example| example.check == check)
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut report = json!({ "passed": self.passed() });
        Check::ALL.iter().for_each(|&check| report[check.name()] = json!(self.holds(check)));
        let example = |example: &CounterExample| {
            let (check, n, heads) = (example.check.name(), example.length, example.heads());
            json!({ "check": check, "n": n, "multi_root": example.multi_root, "heads": heads, "text": example.to_string() })
        };
        report["max_length"] = self.max_length.into();
        report["notes"] = json!(self.notes);
        report["counter_examples"] = self.counter_examples.iter().map(example).collect();
        report
    }

    fn claim(&self, check: Check) -> String {
        match check {
            Check::Sound => format!("every derivation is a {}", self.class),
            Check::Complete => format!("every {} is derived", self.class),
            Check::Unambiguous => "nothing is derived twice".to_owned(),
            Check::PartsAsDefined => "the named parts are those of the tree".to_owned(),
            Check::ExecutorsAgree => "the chart and the agenda give one answer".to_owned(),
            Check::SameScores => "both files give every structure the same score".to_owned(),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let policies = match self.policies[..] {
            [] => "",
            [false] => ", with one root",
            [true] => ", with many roots",
            _ => ", with one root and with many",
        };
        let verdict = if self.passed() { "passes" } else { "fails" };
        writeln!(formatter, "{} {verdict} on inputs up to n = {}{policies}", self.name, self.max_length)?;
        let mut table = Table::new([Align::Left; 3]);
        for &check in &self.checks {
            let outcome = if self.holds(check) == Some(true) { "yes" } else { "NO" };
            table.row([check.name().replace('_', " "), outcome.to_owned(), self.claim(check)]);
        }
        formatter.write_str(&indented(&table.text(), 2))?;
        self.notes.iter().try_for_each(|note| writeln!(formatter, "  note: {note}"))?;
        self.counter_examples.iter().try_for_each(|example| write!(formatter, "\n{example}"))
    }
}
