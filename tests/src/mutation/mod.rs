//! How much a pass of `verify` means: one change at a time is made to a rule file, and those that matter must be caught.

mod answers;
mod mutants;

pub use answers::changes_an_answer;
pub use mutants::{Mutant, mutants};

use crate::command::repository;
use semichart::{Limits, Rules};
use semichart_parsers::workbench::verify::Verifier;

/// Every built-in rule file, and those in `grammars/examples`.
pub fn shipped_files() -> Vec<Rules> {
    let mut paths: Vec<_> =
        std::fs::read_dir(repository("grammars/examples")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "rules"));
    paths.sort();
    let example = |path: &std::path::PathBuf| {
        Rules::parse(&path.file_name().unwrap().to_string_lossy(), &std::fs::read_to_string(path).unwrap())
    };
    let built_in =
        semichart_grammars::rule_names().map(|name| Rules::parse(name, semichart_grammars::rules(name).unwrap()));
    built_in.chain(paths.iter().map(example)).map(Result::unwrap).collect()
}

/// A mutant may derive items without end.
fn limits() -> Limits {
    let mut limits = Limits::default();
    (limits.items, limits.memory) = (200_000, 200 << 20);
    limits
}

/// What `verify` makes of the mutants of one file.
pub struct Judge {
    original: Rules,
    verifier: Verifier,
    /// Whether `verify` claims to know all that the file should derive, with no other file to go by.
    pub knows_the_file: bool,
}

impl Judge {
    /// Ambiguity is allowed only if the original has it.
    pub fn new(original: &Rules) -> Self {
        let report = Verifier::new().max_length(3).verify(original).unwrap();
        let knows_the_file = report.passed() && report.not_tried().iter().all(|line| !line.starts_with("whether"));
        Self {
            original: original.clone(),
            verifier: Verifier::new().limits(limits()).allow_ambiguity(!report.passed()),
            knows_the_file,
        }
    }

    /// Whether `verify` fails the mutant, with `--against` the original or without. Most fail on short inputs.
    pub fn catches(&self, mutant: &Rules, is_against: bool, max_length: usize) -> bool {
        let verifier =
            if is_against { self.verifier.clone().against(self.original.clone()) } else { self.verifier.clone() };
        let passes = |length| verifier.clone().max_length(length).verify(mutant).is_ok_and(|report| report.passed());
        !(passes(3) && (max_length == 3 || passes(max_length)))
    }
}
