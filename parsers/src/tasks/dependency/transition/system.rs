//! The two transition systems, which are rule files.

use crate::{Error, Result};
use semichart::{Fact, OptionValue, PredicateId, Rules};
use serde::{Deserialize, Serialize};

/// A transition system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[non_exhaustive]
pub enum Transitions {
    /// arc-standard-scan.rules: one derivation for each tree
    #[default]
    Scan,
    /// arc-standard.rules: one derivation for each order of attachment
    Plain,
}

impl Transitions {
    fn rule_file(self) -> &'static str {
        match self {
            Self::Scan => "arc-standard-scan",
            Self::Plain => "arc-standard",
        }
    }
}

/// A move of the parser. Its number is its cell in a feature's row of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Shift,
    Scan,
    /// The second tree becomes a dependent of the top one.
    Left,
    /// The top tree becomes a dependent of the second.
    Right,
}

/// A transition system's rules, with the scores that stand for its actions.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "(Transitions, bool)", try_from = "(Transitions, bool)")]
pub(super) struct System {
    /// The arguments of `new`, which are all that a model file holds.
    stored: (Transitions, bool),
    pub rules: Rules,
    pub arc: PredicateId,
    pub actions: Vec<(Action, &'static str, PredicateId)>,
}

impl System {
    pub fn new(transitions: Transitions, multi_root: bool) -> Result<Self> {
        let rules = crate::files::load_rules(transitions.rule_file(), &[])?;
        let rules = rules.with_option("multi_root", OptionValue::Bool(multi_root)).map_err(Error::new)?;
        let id = |name| rules.predicate(name).map(|predicate| predicate.id());
        let names =
            [(Action::Shift, "shift"), (Action::Scan, "scan"), (Action::Left, "left"), (Action::Right, "right")];
        let actions = names.into_iter().filter_map(|(action, name)| Some((action, name, id(name)?))).collect();
        let arc = id("arc").ok_or_else(|| Error::new("the transition system has no score `arc`"))?;
        Ok(Self { stored: (transitions, multi_root), rules, arc, actions })
    }

    /// The action that a part scores; `None` for an arc.
    pub fn action(&self, part: Fact<'_>) -> Option<Action> {
        self.actions.iter().find(|action| action.2 == part.predicate).map(|action| action.0)
    }

    /// The head of each of `n` words that the parts attach.
    pub fn known_heads<'a>(&self, n: usize, parts: impl IntoIterator<Item = Fact<'a>>) -> Vec<Option<u32>> {
        let mut heads = vec![None; n];
        for arc in parts.into_iter().filter(|part| part.predicate == self.arc) {
            heads[arc.arguments[1] as usize - 1] = Some(arc.arguments[0]);
        }
        heads
    }
}

impl From<System> for (Transitions, bool) {
    fn from(system: System) -> Self {
        system.stored
    }
}

impl TryFrom<(Transitions, bool)> for System {
    type Error = Error;

    fn try_from((transitions, multi_root): (Transitions, bool)) -> Result<Self> {
        Self::new(transitions, multi_root)
    }
}
