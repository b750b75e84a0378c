//! A rule file with the features of each of its scores: all of a model but what it has learned.

use super::layout::Layout;
use super::recipe::is_position;
use super::{Callbacks, Library, Recipe};
use crate::{Error, Result, files};
use semichart::{Predicate, PredicateId, Rules};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The most members that a set may have.
const LARGEST_SET: usize = 100_000;

/// What a model file holds of a design. The rest is worked out again, with the same checks.
#[derive(Clone, Serialize, Deserialize)]
struct Stored {
    name: String,
    text: String,
    settings: Vec<(String, String)>,
    recipe: Recipe,
    /// By score.
    templates: Vec<String>,
    callbacks: Vec<String>,
    is_generative: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub(crate) struct Design {
    stored: Arc<Stored>,
    pub rules: Rules,
    /// By score, in the order declared.
    pub(super) layouts: Arc<[Layout]>,
    /// Whether position 0 is the root, and not the first word or the place before it.
    pub is_rooted: bool,
    pub(super) callbacks: Callbacks,
}

impl Design {
    pub fn new(rules: &Rules, recipe: Recipe, library: &Library<'_>, callbacks: Callbacks) -> Result<Self> {
        callbacks.check(rules)?;
        let templates = |score: &Predicate| {
            library.text(score.name(), &recipe.arguments(score), callbacks.of_score(score.name()).is_some())
        };
        let stored = Stored {
            name: rules.name().to_owned(),
            text: rules.text().to_owned(),
            settings: rules.options().map(|(name, value)| (name.to_owned(), value.to_string())).collect(),
            templates: rules.scores().map(templates).collect::<Result<_>>()?,
            recipe,
            callbacks: callbacks.names(),
            is_generative: library.is_generative,
        };
        Ok(Self { callbacks, ..Self::compile(stored, rules.clone())? })
    }

    fn compile(stored: Stored, rules: Rules) -> Result<Self> {
        let Stored { recipe, templates, callbacks, is_generative, .. } = &stored;
        let sizes = recipe.sets.iter().chain(&recipe.labelled);
        if let Some((name, size)) = sizes.into_iter().find(|set| !(1..=LARGEST_SET).contains(&set.1)) {
            return Err(Error::new(format_args!("`{name}` has {size} members, and may have from 1 to {LARGEST_SET}")));
        }
        if Recipe::lengths_of(&rules).next().is_none() || rules.scores().count() != templates.len() {
            return Err(Error::new("cannot be trained: it needs a size, the number of words").in_file(rules.name()));
        }
        let layout = |(score, text): (&Predicate, &String)| {
            let has_callback = callbacks.iter().any(|name| name == score.name());
            Layout::new(&rules, score, recipe, text, has_callback, *is_generative)
        };
        let layouts = rules.scores().zip(templates).map(layout).collect::<Result<_>>()?;
        let mut positions =
            rules.predicates().iter().flat_map(Predicate::parameters).filter(|known| is_position(known));
        let is_rooted = positions.any(|position| position.domain().least() == Some(1));
        Ok(Self { stored: Arc::new(stored), rules, layouts, is_rooted, callbacks: Callbacks::default() })
    }

    pub fn recipe(&self) -> &Recipe {
        &self.stored.recipe
    }

    /// A score's place among the scores.
    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.layouts.iter().position(|layout| layout.name == name)
    }

    pub(super) fn place(&self, predicate: PredicateId) -> Option<usize> {
        self.layouts.iter().position(|layout| layout.id == predicate)
    }

    /// The templates and callbacks.
    pub fn features_per_word(&self) -> usize {
        self.layouts.iter().map(Layout::features_per_word).sum()
    }

    /// Gives a model that was loaded the callbacks that it was trained with.
    pub fn bind(&mut self, callbacks: Callbacks) -> Result<()> {
        self.callbacks = callbacks;
        self.check_bound()
    }

    pub fn check_bound(&self) -> Result<()> {
        let list = |names: &[String]| if names.is_empty() { "nothing".to_owned() } else { names.join(", ") };
        let (needed, bound) = (&self.stored.callbacks, self.callbacks.names());
        if *needed == bound {
            return Ok(());
        }
        let (needed, bound) = (list(needed), list(&bound));
        Err(Error::new(format_args!(
            "the model was trained with Rust callbacks for {needed}, and has them for {bound}"
        )))
    }
}

impl From<Design> for Stored {
    fn from(design: Design) -> Self {
        Arc::unwrap_or_clone(design.stored)
    }
}

impl TryFrom<Stored> for Design {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self> {
        let rules = files::parse_rules(&stored.name, &stored.text, &stored.settings)?;
        Self::compile(stored, rules)
    }
}
