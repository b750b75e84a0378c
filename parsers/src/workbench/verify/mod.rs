//! Runs a rule file on all short inputs, and finds the smallest on which it is wrong.
//!
//! ```
//! use semichart_parsers::files::load_rules;
//! use semichart_parsers::workbench::verify::{Check, Verifier};
//!
//! let verifier = Verifier::new().max_length(4);
//! assert!(verifier.verify(&load_rules("sibling", &[])?)?.passed());
//!
//! let report = verifier.verify(&load_rules("arc-standard", &[])?)?;
//! assert_eq!(report.holds(Check::Complete), Some(true));
//! assert_eq!(report.counter_example(Check::Unambiguous).unwrap().heads(), Some(&[2, 0, 2][..]));
//! # Ok::<(), semichart_parsers::Error>(())
//! ```

mod ambiguity;
mod classes;
mod executors;
mod listing;
mod parts;
mod report;
mod trees;

pub use classes::TreeClass;
pub use report::{Check, CounterExample, Report};

use super::inference::arc_score;
use super::named_parts::Grandparents;
use crate::formats::scores::Schema;
use crate::{Error, Result};
use classes::Class;
use listing::Listing;
use report::Finding;
use semichart::{Engine, Limits, OptionValue, PredicateKind, Rules};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const MULTI_ROOT: &str = "multi_root";

/// At the next length there are a hundred million trees to sort into classes.
const LONGEST: usize = 8;

type Filter = Arc<dyn Fn(&[u32]) -> bool + Send + Sync>;

/// What to hold a rule file to. By default: every projective tree of up to 7 words, once each, with one root and with many.
#[derive(Clone)]
pub struct Verifier {
    max_length: usize,
    class: TreeClass,
    filter: Option<Filter>,
    arc_guard: Option<String>,
    multi_root: Option<bool>,
    sizes: Vec<(String, usize)>,
    against: Option<Rules>,
    limits: Limits,
    interrupt: Arc<AtomicBool>,
}

impl Default for Verifier {
    fn default() -> Self {
        Self {
            max_length: 7,
            class: TreeClass::Projective,
            filter: None,
            arc_guard: None,
            multi_root: None,
            sizes: Vec::new(),
            against: None,
            limits: Limits::default(),
            interrupt: Arc::default(),
        }
    }
}

impl Verifier {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The longest input, from 1 to 8.
    #[must_use]
    pub fn max_length(self, max_length: usize) -> Self {
        Self { max_length, ..self }
    }

    /// The trees that the file should derive.
    #[must_use]
    pub fn class(self, class: TreeClass) -> Self {
        Self { class, ..self }
    }

    /// Narrows the class to the trees whose list of heads passes a test.
    #[must_use]
    pub fn only_trees(self, test: impl Fn(&[u32]) -> bool + Send + Sync + 'static) -> Self {
        Self { filter: Some(Arc::new(test)), ..self }
    }

    /// Narrows the class to the trees whose every arc passes a guard over `h`, `m`, `n` and the file's options.
    #[must_use]
    pub fn only_arcs(self, guard: &str) -> Self {
        Self { arc_guard: Some(guard.to_owned()), ..self }
    }

    /// Checks one root policy alone. Otherwise a file with the option `multi_root` gets both, and any other has one root.
    #[must_use]
    pub fn multi_root(self, multi_root: bool) -> Self {
        Self { multi_root: Some(multi_root), ..self }
    }

    /// Fixes a size. Otherwise a `size` is the input's length, and an open set has one member.
    #[must_use]
    pub fn size(mut self, name: &str, value: usize) -> Self {
        self.sizes.push((name.to_owned(), value));
        self
    }

    /// Also checks that another file derives the same structures from the same parts.
    #[must_use]
    pub fn against(self, other: Rules) -> Self {
        Self { against: Some(other), ..self }
    }

    /// What one input may cost.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// While the flag is true, [`verify`](Self::verify) soon ends in an error.
    #[must_use]
    pub fn interrupt(self, interrupt: Arc<AtomicBool>) -> Self {
        Self { interrupt, ..self }
    }

    /// Runs the checks. A file that fails them is no error: the report says so.
    pub fn verify(&self, rules: &Rules) -> Result<Report> {
        if !(1..=LONGEST).contains(&self.max_length) {
            return Err(Error::usage(format_args!("the longest input must have from 1 to {LONGEST} words")));
        }
        if arc_score(rules).is_none() && (self.arc_guard.is_some() || self.filter.is_some()) {
            return Err(Error::usage("a class of trees needs a rule file with a score `arc(head, dep)`"));
        }
        let both = if has_root_option(rules) { &[false, true][..] } else { &[false] };
        let policies = self.multi_root.as_ref().map_or(both, std::slice::from_ref);
        let mut report = Report::new(rules, self.checks(rules), self.max_length, policies, self.class_name());
        let subjects = policies.iter().map(|&policy| self.subject(rules, policy)).collect::<Result<Vec<_>>>()?;
        let (mut conventions, mut has_derivation) = (parts::conventions(rules), false);
        for length in 1..=self.max_length {
            for subject in &subjects {
                let findings = self.inspect(subject, length, &mut conventions, &mut has_derivation, &mut report)?;
                for (check, finding) in findings {
                    report.add(check, length, subject.multi_root, finding);
                }
            }
        }
        if !has_derivation && report.passed() {
            let cause =
                format!("no input of length up to {} has a derivation, so nothing was checked", self.max_length);
            return Err(Error::new(cause).in_file(rules.name()));
        }
        for length in executors::lengths(rules, self.max_length, report.passed()) {
            for subject in &subjects {
                let finding = executors::disagreement(&subject.schema, length, self.engine(), &mut report)?;
                report.add(Check::ExecutorsAgree, length, subject.multi_root, finding);
            }
        }
        if subjects[0].schema.weighted().any(|given| given.kind() == PredicateKind::Relation && !given.is_optional()) {
            report.note("each relation was given every tuple");
        }
        if conventions == [Grandparents::OutermostOnly] && report.holds(Check::PartsAsDefined) == Some(true) {
            report.grandparents = Grandparents::OutermostOnly;
            report.note("`grand` and `gsib` are scored for outermost dependents only, as in model2");
        }
        Ok(report)
    }

    fn engine(&self) -> Engine {
        let mut engine = Engine::new();
        engine.set_limits(self.limits);
        engine.set_interrupt(Arc::clone(&self.interrupt));
        engine
    }

    fn check_interrupt(&self) -> Result<()> {
        if self.interrupt.load(Ordering::Relaxed) { Err(semichart::Error::Interrupted.into()) } else { Ok(()) }
    }

    fn checks(&self, rules: &Rules) -> Vec<Check> {
        let applies = |check: &Check| match check {
            Check::Sound | Check::Complete | Check::PartsAsDefined => arc_score(rules).is_some(),
            Check::SameScores => self.against.is_some(),
            Check::Unambiguous | Check::ExecutorsAgree => true,
        };
        Check::ALL.iter().copied().filter(applies).collect()
    }

    fn class_name(&self) -> String {
        let guard = self.arc_guard.as_ref().map(|guard| format!(" whose arcs have {guard}")).unwrap_or_default();
        format!("{}{guard}{}", self.class.noun(), if self.filter.is_some() { " that passes the test" } else { "" })
    }

    fn subject(&self, rules: &Rules, multi_root: bool) -> Result<Subject> {
        let under_policy = |rules: &Rules| -> Result<_> {
            Ok(if has_root_option(rules) { rules.with_option(MULTI_ROOT, multi_root)? } else { rules.clone() })
        };
        let other =
            self.against.as_ref().map(|other| Ok::<_, Error>(Schema::lenient(under_policy(other)?, &self.sizes)));
        Ok(Subject { schema: Schema::new(under_policy(rules)?, &self.sizes)?, other: other.transpose()?, multi_root })
    }

    fn inspect(
        &self,
        subject: &Subject,
        length: usize,
        conventions: &mut Vec<Grandparents>,
        has_derivation: &mut bool,
        report: &mut Report,
    ) -> Result<Vec<(Check, Option<Finding>)>> {
        let words = listing::words(&subject.schema, length).filter(|&words| words <= LONGEST);
        let class =
            words.map(|words| Class::new(self, &subject.schema.rules, words, subject.multi_root)).transpose()?;
        let members = class.as_ref().map(Class::members).transpose()?.unwrap_or_default();
        let list = |schema| Listing::new(schema, length, members.len(), self.engine());
        let listing = list(&subject.schema)?;
        *has_derivation |= !listing.forest.is_empty();
        let mut findings = vec![(Check::Unambiguous, ambiguity::first(&listing))];
        if let Some(class) = &class {
            findings.push((Check::Sound, trees::first_outside(&listing, class)));
            findings.push((Check::PartsAsDefined, parts::first_misscored(&listing, conventions)));
            if report.holds(Check::Complete) == Some(true) {
                findings.push((Check::Complete, trees::first_missing(&listing, &members)?));
            }
        }
        let other = subject.other.as_ref().map(list).transpose()?;
        if !listing.is_whole || other.as_ref().is_some_and(|other| !other.is_whole) {
            report.note("the longer inputs have too many derivations to list, so only some were looked at");
        } else if let Some(other) = &other {
            findings.push((Check::SameScores, parts::first_difference(&listing, other)));
        }
        Ok(findings)
    }
}

/// The rule files under one root policy.
struct Subject {
    schema: Schema,
    other: Option<Schema>,
    multi_root: bool,
}

fn has_root_option(rules: &Rules) -> bool {
    rules.options().any(|option| matches!(option, (MULTI_ROOT, OptionValue::Bool(_))))
}
