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
    /// The parts of every derivation make a structure of the class.
    Sound,
    /// Every structure of the class has a derivation.
    Complete,
    /// No structure has two derivations; with no class, no two derivations use the same parts in the same places.
    Unambiguous,
    /// `sib`, `transition` and the other named parts are those of the derivation's structure.
    PartsAsDefined,
    /// The chart and the agenda give the same answers.
    ExecutorsAgree,
    /// The other file derives the same structures from the same parts, as often.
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
    pub fn new(summary: impl Into<String>) -> Self {
        Self { summary: summary.into(), heads: None, body: String::new() }
    }

    pub fn with_tree(self, heads: &[u32]) -> Self {
        let picture = DependencyTree::new(heads.iter().map(|&head| Some(head as usize))).text();
        Self { heads: Some(heads.to_vec()), ..self.with_picture(&picture) }
    }

    pub fn with_picture(self, picture: &str) -> Self {
        Self { body: indented(picture, 2) + &self.body, ..self }
    }

    pub fn with_detail(self, detail: &str) -> Self {
        Self { body: self.body + detail, ..self }
    }

    /// Adds nothing if the list is empty.
    pub fn with_list(self, title: &str, entries: &[String]) -> Self {
        if entries.is_empty() { self } else { self.with_detail(&format!("{title}: {}\n", entries.join(", "))) }
    }

    pub fn with_proof(self, title: &str, rules: &Rules, derivation: &Derivation) -> Self {
        self.with_detail(&format!("{title}\n{}", indented(&Proof::new(rules, derivation).text(), 2)))
    }
}

/// An input, as a counter-example names it.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub length: usize,
    pub multi_root: bool,
    /// Such as `n = 3, Tag = 2`.
    pub sizes: String,
    /// The sizes and the tuples.
    pub input: Value,
    /// Whether the tuples were drawn at random, and so must be shown.
    pub is_random: bool,
}

/// The shortest input on which a check fails. It displays with its pictures.
#[derive(Clone, Debug)]
pub struct CounterExample {
    check: Check,
    place: Place,
    finding: Finding,
}

impl CounterExample {
    /// The length of the input; the greatest, if it has several.
    pub fn length(&self) -> usize {
        self.place.length
    }

    /// Whether the root may have several dependents there.
    pub fn multi_root(&self) -> bool {
        self.place.multi_root
    }

    /// The tree at fault, as the head of each word, if the fault concerns one.
    pub fn heads(&self) -> Option<&[u32]> {
        self.finding.heads.as_deref()
    }
}

impl fmt::Display for CounterExample {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { place, finding: Finding { summary, body, .. }, .. } = self;
        let sizes = if place.sizes.is_empty() { "the one input" } else { &place.sizes };
        let policy = if place.multi_root { " with multi_root" } else { "" };
        write!(formatter, "At {sizes}{policy}, {summary}.\n{}", indented(body, 2))?;
        if place.is_random { writeln!(formatter, "  The input: {}", place.input) } else { Ok(()) }
    }
}

/// The outcome of every check. It displays as a table, what was and was not tried, and then the counter-examples.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) name: String,
    /// Each check that applies, with what it claims.
    pub(super) checks: Vec<(Check, String)>,
    pub(super) max_length: usize,
    /// The length as far as which the verdict holds.
    pub(super) reach: usize,
    pub(super) has_lengths: bool,
    pub(super) policies: Vec<bool>,
    pub(super) class: Option<String>,
    pub(super) allows_ambiguity: bool,
    pub(super) notes: Vec<String>,
    pub(super) tried: Vec<String>,
    pub(super) not_tried: Vec<String>,
    pub(super) counter_examples: Vec<CounterExample>,
    pub(in crate::workbench) grandparents: Grandparents,
}

impl Report {
    /// Keeps the finding if it is the check's first.
    pub(super) fn add(&mut self, check: Check, place: impl FnOnce() -> Place, finding: Option<Finding>) {
        if let Some(finding) = finding.filter(|_| self.counter_example(check).is_none()) {
            self.counter_examples.push(CounterExample { check, place: place(), finding });
        }
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        add_once(&mut self.notes, note.into());
    }

    pub(super) fn leave_untried(&mut self, what: impl Into<String>) {
        add_once(&mut self.not_tried, what.into());
    }

    fn is_allowed(&self, check: Check) -> bool {
        check == Check::Unambiguous && self.allows_ambiguity
    }

    /// Whether no check found a counter-example, ambiguity aside if that is allowed.
    pub fn passed(&self) -> bool {
        self.counter_examples.iter().all(|example| self.is_allowed(example.check))
    }

    /// Whether one check found none; `None` if it does not apply to this file.
    pub fn holds(&self, check: Check) -> Option<bool> {
        self.checks.iter().any(|made| made.0 == check).then(|| self.counter_example(check).is_none())
    }

    /// The smallest input on which a check fails.
    pub fn counter_example(&self, check: Check) -> Option<&CounterExample> {
        self.counter_examples.iter().find(|example| example.check == check)
    }

    /// Each kind of input that was tried, and how far, for a person to read.
    pub fn tried(&self) -> Vec<String> {
        self.tried.clone()
    }

    /// What a pass does not vouch for, for a person to read.
    pub fn not_tried(&self) -> Vec<String> {
        self.not_tried.clone()
    }

    pub(crate) fn is_only_ambiguous(&self) -> bool {
        matches!(&self.counter_examples[..], [example] if example.check == Check::Unambiguous)
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut report = json!({ "passed": self.passed() });
        Check::ALL.iter().for_each(|&check| report[check.name()] = json!(self.holds(check)));
        let example = |example: &CounterExample| {
            let (check, Place { length, multi_root, input, .. }) = (example.check.name(), &example.place);
            let (heads, text) = (example.heads(), example.to_string());
            json!({ "check": check, "n": length, "multi_root": multi_root, "heads": heads, "input": input, "text": text })
        };
        report["class"] = json!(self.class);
        report["max_length"] = self.max_length.into();
        report["notes"] = json!(self.notes);
        report["tried"] = json!(self.tried);
        report["not_tried"] = json!(self.not_tried);
        report["counter_examples"] = self.counter_examples.iter().map(example).collect();
        report
    }
}

fn add_once(lines: &mut Vec<String>, line: String) {
    if !lines.contains(&line) {
        lines.push(line);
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
        let reach = if self.has_lengths { format!(" on inputs up to n = {}", self.reach) } else { String::new() };
        writeln!(formatter, "{} {verdict}{reach}{policies}", self.name)?;
        let mut table = Table::new([Align::Left; 3]);
        for (check, claim) in &self.checks {
            let outcome = match self.holds(*check) {
                Some(true) => "yes",
                _ if self.is_allowed(*check) => "no, as allowed",
                _ => "NO",
            };
            table.row([check.name().replace('_', " "), outcome.to_owned(), claim.clone()]);
        }
        formatter.write_str(&indented(&table.text(), 2))?;
        // The first line says all there is to say of one kind of input that was listed whole.
        let is_plain =
            matches!(&self.tried[..], [only] if *only == format!("every derivation up to n = {}", self.reach));
        let tried = if is_plain { &[] } else { &self.tried[..] };
        for (title, lines) in [("note", &self.notes[..]), ("tried", tried), ("not tried", &self.not_tried)] {
            lines.iter().try_for_each(|line| writeln!(formatter, "  {title}: {line}"))?;
        }
        let mut faults = self.counter_examples.iter().filter(|example| !self.is_allowed(example.check));
        faults.try_for_each(|example| write!(formatter, "\n{example}"))
    }
}
