//! A guard on arcs or segments, run as a rule file of its own.

use crate::{Error, Result};
use semichart::{Engine, Input, Rules};
use std::collections::HashSet;

/// The two ends of everything that passes a guard, or `None` if there is no guard.
pub(super) struct Passing(Option<HashSet<[u32; 2]>>);

impl Passing {
    /// The guard may use `ends`, `n` and the file's options. `plural` names what it is on.
    pub fn new(guard: Option<&str>, plural: &str, ends: [&str; 2], rules: &Rules, words: usize) -> Result<Self> {
        let (Some(guard), [a, b]) = (guard, ends) else { return Ok(Self(None)) };
        let options: String = rules.options().map(|(name, value)| format!("option {name} = {value}. ")).collect();
        let text = format!(
            "size n. range Node = 0..n. score ends(a: Node, b: Node). {options}goal :- ends({a}, {b})\nif {guard}\n."
        );
        let invalid =
            |error: semichart::Diagnostic| Error::usage(format_args!("in the guard on {plural}, {}", error.message()));
        let passing = Rules::parse("the guard", &text).map_err(invalid)?;
        let forest = Engine::new().forest(&Input::new(&passing).size("n", words).zero("ends"))?;
        Ok(Self(Some(forest.parts().map(|ends| [ends.arguments[0], ends.arguments[1]]).collect())))
    }

    pub fn allows(&self, ends: [u32; 2]) -> bool {
        self.0.as_ref().is_none_or(|passing| passing.contains(&ends))
    }
}
