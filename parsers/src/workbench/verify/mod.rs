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

mod against;
mod ambiguity;
mod classes;
mod executors;
mod intent;
mod listing;
mod report;
mod run;
mod scope;
mod structures;
mod trials;

pub use classes::TreeClass;
pub use report::{Check, CounterExample, Report};

use super::interface::Renaming;
use crate::{Error, Result};
use intent::{Intent, Wanted};
use semichart::{Limits, Rules};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// At the next length there are a hundred million trees to sort into classes.
const LONGEST: usize = 8;

/// What to hold a rule file to.
///
/// By default: every structure of up to 7 words, once each, of the class that the file's scores or its `# verify:`
/// comment suggest. For `arc` that is the projective trees, with one root and with many.
#[derive(Clone)]
pub struct Verifier {
    intent: Intent,
    max_length: usize,
    limits: Limits,
    interrupt: Arc<AtomicBool>,
}

impl Default for Verifier {
    fn default() -> Self {
        Self { intent: Intent::default(), max_length: 7, limits: Limits::default(), interrupt: Arc::default() }
    }
}

impl Verifier {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, change: impl FnOnce(&mut Intent)) -> Self {
        change(&mut self.intent);
        self
    }

    /// The longest input, from 1 to 8.
    #[must_use]
    pub fn max_length(self, max_length: usize) -> Self {
        Self { max_length, ..self }
    }

    /// The trees that the file should derive, if it has arcs.
    #[must_use]
    pub fn class(self, class: TreeClass) -> Self {
        self.with(|intent| intent.class = Some(Wanted::Trees(class)))
    }

    /// A class as `--class` names it: a [`TreeClass`], `taggings`, `segmentations`, `bracketings`, `alignments`, `none`,
    /// or a rule file.
    pub fn class_named(self, name: &str) -> Result<Self> {
        let class = Wanted::named(name, true)?;
        Ok(self.with(|intent| intent.class = Some(class)))
    }

    /// The file should derive the structures that this one does, as the scores that both have show them.
    #[must_use]
    pub fn class_of(self, rules: Rules) -> Self {
        self.with(|intent| intent.class = Some(Wanted::Derived(rules)))
    }

    /// How many structures the file should derive at lengths 1, 2 and so on, with one member to each open set.
    #[must_use]
    pub fn counts(self, counts: impl IntoIterator<Item = u64>) -> Self {
        self.with(|intent| intent.counts = counts.into_iter().collect())
    }

    /// Narrows the class to the trees whose list of heads passes a test.
    #[must_use]
    pub fn only_trees(self, test: impl Fn(&[u32]) -> bool + Send + Sync + 'static) -> Self {
        self.with(|intent| intent.filter = Some(Arc::new(test)))
    }

    /// Narrows the class to the trees whose every arc passes a guard over `h`, `m`, `n` and the file's options.
    #[must_use]
    pub fn only_arcs(self, guard: &str) -> Self {
        self.with(|intent| intent.arc_guard = Some(guard.to_owned()))
    }

    /// Narrows the class to the segmentations whose every segment passes a guard over `i`, `j`, `n` and the options.
    #[must_use]
    pub fn only_segments(self, guard: &str) -> Self {
        self.with(|intent| intent.segment_guard = Some(guard.to_owned()))
    }

    /// Passes a file whose only fault is ambiguity. The report still holds the counter-example.
    #[must_use]
    pub fn allow_ambiguity(self, is_allowed: bool) -> Self {
        self.with(|intent| intent.allows_ambiguity = is_allowed)
    }

    /// Checks one root policy alone. Otherwise a file with the option `multi_root` gets both, and any other has one root.
    #[must_use]
    pub fn multi_root(self, multi_root: bool) -> Self {
        self.with(|intent| intent.multi_root = Some(multi_root))
    }

    /// Fixes a size. Otherwise a `size` runs up to the longest input, and an open set has from one to three members.
    #[must_use]
    pub fn size(self, name: &str, value: usize) -> Self {
        self.with(|intent| intent.sizes.push((name.to_owned(), value)))
    }

    /// Also checks that another file derives the same structures from the same parts, with the same weights.
    #[must_use]
    pub fn against(self, other: Rules) -> Self {
        self.with(|intent| intent.against = Some(other))
    }

    /// Takes one of the file's inputs for the one that the class or the other file knows: `("edge", "arc")`, or
    /// `("edge(m, h)", "arc(h, m)")` to reorder its arguments.
    #[must_use]
    pub fn rename(self, ours: &str, theirs: &str) -> Self {
        self.with(|intent| intent.renamings.push(Renaming::new(ours, theirs)))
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

    /// Runs the checks. A file that fails them is no error: the report says so. It is an error if nothing could be told.
    pub fn verify(&self, rules: &Rules) -> Result<Report> {
        if !(1..=LONGEST).contains(&self.max_length) {
            return Err(Error::usage(format_args!("the longest input must have from 1 to {LONGEST} words")));
        }
        run::run(&self.intent.settle(rules)?, self.max_length, self.limits, &self.interrupt)
    }
}
