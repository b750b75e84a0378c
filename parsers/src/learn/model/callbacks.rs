//! Features and functions written in Rust, bound by the names in a rule file.

use super::Tokens;
use crate::learn::templates::{hash, look_up, mix};
use crate::{Error, Result};
use semichart::forest::Edge;
use semichart::{PredicateKind, Rules};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub(super) type OfPart = Arc<dyn Fn(&Tokens, &[u32], &mut FeatureList) + Send + Sync>;
pub(super) type Function = Arc<dyn Fn(&Tokens, &[u32]) -> Option<u32> + Send + Sync>;
pub(super) type OfEdge = Arc<dyn Fn(&Tokens, Edge<'_>, &[u64], &mut FeatureList) -> u64 + Send + Sync>;

/// The name under which a model lists its non-local features. No score can have it.
const NON_LOCAL: &str = "non-local features";

/// The features that a callback gives one part.
#[derive(Debug, Default)]
pub struct FeatureList {
    seed: u32,
    pub(super) keys: Vec<u32>,
}

/// FNV-1a. The standard library's hashers may change from one version to the next, and stored weights cannot.
struct Stable(u32);

impl Hasher for Stable {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    }

    fn write_usize(&mut self, value: usize) {
        self.write(&(value as u64).to_le_bytes());
    }

    fn finish(&self) -> u64 {
        mix(self.0).into()
    }
}

impl FeatureList {
    pub(super) fn new(score: &str) -> Self {
        Self { seed: hash(score), keys: Vec::new() }
    }

    pub(super) fn non_local() -> Self {
        Self::new(NON_LOCAL)
    }

    /// Adds a feature, such as `("suffix", &word[3..], tag)`. Equal ones share a weight.
    pub fn add(&mut self, feature: impl Hash) {
        let mut hasher = Stable(self.seed);
        feature.hash(&mut hasher);
        self.keys.push(hasher.finish() as u32);
    }
}

/// Rust code for the scores and functions of a rule file. A model stores only their names: bind them again after loading.
#[derive(Clone, Default)]
pub struct Callbacks {
    scores: Vec<(String, OfPart)>,
    pub(super) functions: Vec<(String, Function)>,
    pub(super) non_local: Option<OfEdge>,
}

impl Callbacks {
    /// Lists the features of each part of a score, from its arguments. They replace the built-in and default templates.
    #[must_use]
    pub fn score(
        mut self,
        name: &str,
        features: impl Fn(&Tokens, &[u32], &mut FeatureList) + Send + Sync + 'static,
    ) -> Self {
        self.scores.insert(0, (name.to_owned(), Arc::new(features)));
        self
    }

    /// Computes a declared `function`, such as one that makes a state. `None` keeps the rule from applying.
    #[must_use]
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&Tokens, &[u32]) -> Option<u32> + Send + Sync + 'static,
    ) -> Self {
        self.functions.retain(|known| known.0 != name);
        self.functions.push((name.to_owned(), Arc::new(function)));
        self
    }

    /// For cube pruning: lists the features of a hyperedge over derivations with these signatures, and gives the
    /// signature of the result, which holds all that later features need.
    #[must_use]
    pub fn non_local(
        mut self,
        features: impl Fn(&Tokens, Edge<'_>, &[u64], &mut FeatureList) -> u64 + Send + Sync + 'static,
    ) -> Self {
        self.non_local = Some(Arc::new(features));
        self
    }

    pub(super) fn of_score(&self, name: &str) -> Option<&OfPart> {
        self.scores.iter().find(|score| score.0 == name).map(|score| &score.1)
    }

    pub(crate) fn needs_cube(&self) -> bool {
        self.non_local.is_some()
    }

    /// All that is bound, sorted.
    pub(super) fn names(&self) -> Vec<String> {
        let names = self.scores.iter().map(|score| &score.0).chain(self.functions.iter().map(|function| &function.0));
        let mut names: Vec<_> = names.cloned().chain(self.needs_cube().then(|| NON_LOCAL.to_owned())).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    pub(super) fn check(&self, rules: &Rules) -> Result<()> {
        let check = |kind: PredicateKind, name: &str| {
            let known = rules.predicates().iter().filter(|known| known.kind() == kind).map(|known| known.name());
            look_up(kind.keyword(), name, known).map(drop).map_err(|cause| Error::new(cause).in_file(rules.name()))
        };
        self.scores.iter().try_for_each(|score| check(PredicateKind::Score, &score.0))?;
        self.functions.iter().try_for_each(|function| check(PredicateKind::Function, &function.0))
    }
}
