//! What a rule file expects of its inputs.

use crate::{Error, Result};
use semichart::{Input, Limits, Predicate, PredicateKind, Rules};

/// The array that gives each input's sizes, other than those of sets.
pub(super) const LENGTHS: &str = "lengths";

/// What the inputs are for.
pub(crate) struct Schema {
    pub rules: Rules,
    /// Sizes for inputs that do not give them, in the order of `rules.sizes()`.
    pub default_sizes: Vec<Option<usize>>,
    /// For the questions to saved forests.
    pub limits: Limits,
}

impl Schema {
    pub fn new(rules: Rules, sizes: &[(String, usize)]) -> Result<Self> {
        match sizes.iter().find(|given| rules.sizes().iter().all(|size| size.name() != given.0)) {
            Some((name, _)) => Err(Error::usage(format_args!("{} has no size or open set `{name}`", rules.name()))),
            None => Ok(Self::lenient(rules, sizes)),
        }
    }

    /// Ignores the sizes that the file does not have.
    pub fn lenient(rules: Rules, sizes: &[(String, usize)]) -> Self {
        let given = |name: &str| sizes.iter().rfind(|given| given.0 == name).map(|given| given.1);
        Self {
            default_sizes: rules.sizes().iter().map(|size| given(size.name())).collect(),
            rules,
            limits: Limits::default(),
        }
    }

    /// Each size at its default, or else at `length`, or at `members` for a set.
    pub fn sizes_at(&self, length: usize, members: usize) -> Vec<usize> {
        let sizes = self.rules.sizes().iter().zip(&self.default_sizes);
        sizes.map(|(size, default)| default.unwrap_or(if size.counts_set() { members } else { length })).collect()
    }

    /// The scores and relations.
    pub fn weighted(&self) -> impl Iterator<Item = &Predicate> {
        let is_weighted = |kind| matches!(kind, PredicateKind::Score | PredicateKind::Relation);
        self.rules.predicates().iter().filter(move |predicate| is_weighted(predicate.kind()))
    }

    pub(super) fn wants(&self, name: &str) -> bool {
        let sizes = self.rules.sizes().iter().map(|size| size.name());
        sizes.chain(self.weighted().map(Predicate::name)).chain([LENGTHS]).any(|known| known == name)
    }

    pub(super) fn relation(&self, name: &str) -> Option<&Predicate> {
        self.rules.predicate(name).filter(|predicate| predicate.kind() == PredicateKind::Relation)
    }

    pub(super) fn has_open_set(&self, name: &str) -> bool {
        self.rules.sizes().iter().any(|size| size.counts_set() && size.name() == name)
    }

    pub(super) fn describe_sizes(&self, sizes: &[usize]) -> String {
        let sizes = self.rules.sizes().iter().zip(sizes);
        sizes.map(|(size, value)| format!("{} = {value}", size.name())).collect::<Vec<_>>().join(", ")
    }
}

pub(super) fn sized_input<'a>(rules: &'a Rules, sizes: &[usize]) -> Input<'a> {
    rules.sizes().iter().zip(sizes).fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value))
}
