//! What a task adds to a rule file: the sizes of its sets, and which parts make a structure.

use crate::learn::templates::Argument;
use semichart::{DomainKind, Input, Parameter, Predicate, Rules, Size};
use serde::{Deserialize, Serialize};

/// What a task says of a rule file.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The number of members of each set that the file does not list.
    pub sets: Vec<(String, usize)>,
    /// A score whose parts take one of this many labels as a further argument, which the rules do not see.
    pub labelled: Option<(String, usize)>,
    /// A score whose label 0 marks a part that only holds the derivation together.
    pub blank: Option<String>,
    /// Those that the words have beyond their forms.
    pub attributes: Vec<String>,
    /// The scores whose parts make a structure. Derivations that differ only in other parts are the same structure.
    pub shown: Vec<String>,
}

pub(super) fn is_position(parameter: &Parameter) -> bool {
    parameter.domain().kind() == DomainKind::Position
}

impl Recipe {
    /// The sizes that count words. The first counts those of the input itself.
    pub fn lengths_of(rules: &Rules) -> impl Iterator<Item = &Size> {
        rules.sizes().iter().filter(|size| !size.counts_set())
    }

    /// What each argument of a score is to a template, the label included.
    pub(super) fn arguments(&self, score: &Predicate) -> Vec<Argument> {
        let kind = |parameter| if is_position(parameter) { Argument::Position } else { Argument::Value };
        score.parameters().iter().map(kind).chain(self.labels_of(score).map(|_| Argument::Value)).collect()
    }

    pub(super) fn labels_of(&self, score: &Predicate) -> Option<usize> {
        self.labelled.as_ref().filter(|labelled| labelled.0 == score.name()).map(|labelled| labelled.1)
    }

    /// An input with the sets' sizes, and with these values for the other sizes, in order.
    pub fn input<'a>(&self, rules: &'a Rules, lengths: impl IntoIterator<Item = usize>) -> Input<'a> {
        let lengths = Self::lengths_of(rules).map(Size::name).zip(lengths);
        let sizes = lengths.chain(self.sets.iter().map(|(name, size)| (name.as_str(), *size)));
        sizes.fold(Input::new(rules), |input, (name, size)| input.size(name, size))
    }
}
