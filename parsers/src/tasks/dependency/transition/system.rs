//! A rule file whose scores and functions have the names of the shift-reduce callbacks.

use super::tokens::Tokens;
use crate::dependency::factorization::{Factorization, is_position};
use crate::learn::templates::{Extractor, Words};
use crate::{Error, Result};
use semichart::{DomainKind, Fact, Parameter, PredicateId, PredicateKind};
use serde::{Deserialize, Serialize};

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

const ACTIONS: [(Action, &str); 4] =
    [(Action::Shift, "shift"), (Action::Scan, "scan"), (Action::Left, "left"), (Action::Right, "right")];

/// The file's action scores, if it has `leaf(word)`, `attach(tree, tree)` and `push(stack, tree)`, and each of its
/// scores over states is an action over a stack and a tree.
fn actions(rules: &Factorization) -> Option<Vec<(Action, &'static str, PredicateId)>> {
    let function = |name| rules.rules.predicate(name).filter(|found| found.kind() == PredicateKind::Function);
    let states = |parameters: &[Parameter]| match parameters {
        [a, b, ..] if [a, b].iter().all(|one| one.domain().kind() == DomainKind::State) => {
            Some([a, b].map(|one| one.domain().name().to_owned()))
        }
        _ => None,
    };
    let [stack, tree] = states(function("push")?.parameters())?;
    let fits = stack != tree
        && states(function("attach")?.parameters())?.iter().all(|state| *state == tree)
        && function("leaf")?.parameters().first().is_some_and(is_position);
    let action = |&id: &PredicateId| {
        let score = rules.predicate(id);
        let &(action, name) = ACTIONS.iter().find(|action| action.1 == score.name())?;
        (score.parameters().len() == 2 && states(score.parameters())? == [stack.as_str(), tree.as_str()])
            .then_some((action, name, id))
    };
    let is_plain = rules.label.is_none() && !rules.parts.contains(&rules.arc);
    rules
        .state_scores
        .iter()
        .map(action)
        .collect::<Option<Vec<_>>>()
        .filter(|found| fits && is_plain && !found.is_empty())
}

/// Whether the callbacks fit a rule file.
pub(crate) fn names_callbacks(rules: &Factorization) -> bool {
    actions(rules).is_some()
}

/// All that a model file holds of a [`System`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Definition {
    pub rules: Factorization,
    /// By predicate, the templates of any further scores over positions.
    pub extractors: Vec<Option<Extractor>>,
    /// Whether the actions mean what they do in arc-standard, so that known heads say which to take.
    pub has_oracle: bool,
    /// Whether it reads from the last word to the first.
    pub is_mirrored: bool,
}

/// A transition system's rules, with the scores that stand for its actions.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Definition", try_from = "Definition")]
pub(super) struct System {
    pub definition: Definition,
    pub arc: PredicateId,
    pub actions: Vec<(Action, &'static str, PredicateId)>,
}

impl System {
    /// A sentence in the order in which the system reads it.
    pub fn tokens(&self, words: &Words) -> Tokens {
        let Definition { rules, is_mirrored, .. } = &self.definition;
        Tokens::new(words, *is_mirrored, !rules.parts.is_empty())
    }

    /// The action that a part scores; `None` for an arc.
    pub fn action(&self, part: Fact<'_>) -> Option<Action> {
        self.actions.iter().find(|action| action.2 == part.predicate).map(|action| action.0)
    }

    /// The head of each of `n` words that the parts attach.
    pub fn known_heads<'a>(&self, n: usize, parts: impl IntoIterator<Item = Fact<'a>>) -> Vec<Option<u32>> {
        let mut heads = vec![None; n];
        for arc in parts.into_iter().filter(|part| part.predicate == self.arc && part.arguments[0] as usize <= n) {
            heads
                .get_mut((arc.arguments[1] as usize).wrapping_sub(1))
                .into_iter()
                .for_each(|head| *head = Some(arc.arguments[0]));
        }
        heads
    }
}

impl From<System> for Definition {
    fn from(system: System) -> Self {
        system.definition
    }
}

impl TryFrom<Definition> for System {
    type Error = Error;

    fn try_from(definition: Definition) -> Result<Self> {
        let actions =
            actions(&definition.rules).ok_or_else(|| Error::new("the rule file names no shift-reduce actions"))?;
        Ok(Self { arc: definition.rules.arc, actions, definition })
    }
}
