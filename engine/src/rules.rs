//! A compiled rule file.

use crate::Fact;
use crate::plan::{self, Complexity};
use crate::program::{self, Predicate, PredicateKind, Program, Rule, Size};
use crate::syntax::{self, Diagnostic, OptionValue, Problem, suggest};

use std::any::Any;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

struct Compiled {
    name: String,
    text: String,
    options: Vec<(String, OptionValue)>,
    warnings: Vec<Diagnostic>,
    program: Program,
    plans: RwLock<Vec<Arc<dyn Any + Send + Sync>>>,
}

/// A compiled rule file, with a value for each of its options. Cheap to clone, and shared freely among threads.
#[derive(Clone)]
pub struct Rules(Arc<Compiled>);

impl Rules {
    /// Compiles `text`. Messages call the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Diagnostic> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        Self::compile(name, &text.replace("\r\n", "\n").replace('\r', "\n"), &[])
    }

    /// The same file with one option set.
    pub fn with_option(&self, name: &str, value: impl Into<OptionValue>) -> Result<Self, Diagnostic> {
        let mut options = self.0.options.clone();
        let Some(option) = options.iter_mut().find(|option| option.0 == name) else {
            let known: Vec<_> = self.options().map(|option| option.0).collect();
            let help = match suggest(name, known.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None if known.is_empty() => "this file has no options".to_owned(),
                None => format!("its options are {}", known.join(", ")),
            };
            return Err(Problem::new(None, format!("there is no option `{name}`"), help).into_error(self.name(), ""));
        };
        let value = value.into();
        if std::mem::replace(&mut option.1, value) == value {
            return Ok(self.clone());
        }
        Self::compile(self.name(), self.text(), &options)
    }

    fn compile(name: &str, text: &str, settings: &[(String, OptionValue)]) -> Result<Self, Diagnostic> {
        let checked = syntax::parse(text).and_then(|statements| program::check(&statements, settings));
        let checked = checked.map_err(|problem| problem.into_error(name, text))?;
        Ok(Self(Arc::new(Compiled {
            name: name.to_owned(),
            text: text.to_owned(),
            options: checked.options,
            warnings: checked.warnings.into_iter().map(|problem| problem.into_warning(name, text)).collect(),
            program: checked.program,
            plans: RwLock::default(),
        })))
    }

    /// The name that messages call it by.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its source.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Each option with its present value.
    pub fn options(&self) -> impl ExactSizeIterator<Item = (&str, OptionValue)> {
        self.0.options.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// Items that are never derived, declarations that are never used, and rules that never apply.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    /// The sizes that an input must give.
    pub fn sizes(&self) -> &[Size] {
        &self.program().sizes
    }

    /// `goal`, then all that it declares as an item, score, relation or function.
    pub fn predicates(&self) -> &[Predicate] {
        &self.program().predicates
    }

    /// The predicate with this name.
    pub fn predicate(&self, name: &str) -> Option<&Predicate> {
        self.predicates().iter().find(|predicate| predicate.name == name)
    }

    /// Its scores, in the order declared.
    pub fn scores(&self) -> impl Iterator<Item = &Predicate> + Clone {
        self.predicates().iter().filter(|predicate| predicate.kind == PredicateKind::Score)
    }

    /// Its rules in the order written, each followed by its mirror image if it has one.
    pub fn rules(&self) -> &[Rule] {
        &self.program().rules
    }

    /// An item or a part as a rule file would spell it, such as `arc(0, 2)`.
    pub fn describe(&self, fact: Fact<'_>) -> String {
        let Some(predicate) = self.predicates().get(fact.predicate.index()) else { return format!("{fact:?}") };
        let arguments = predicate.parameters.iter().zip(fact.arguments).map(|(parameter, &value)| {
            parameter.domain.members.get(value as usize).cloned().unwrap_or_else(|| value.to_string())
        });
        predicate.applied_to(arguments)
    }

    /// How its cost grows with the sizes.
    pub fn complexity(&self) -> Complexity {
        *self.cached(|| plan::complexity(self.program()))
    }

    /// The chart's plan, for a person to read: order of evaluation, layout and loops. The wording may change.
    pub fn plan_text(&self) -> String {
        plan::Plan::of(self).describe(self.program())
    }

    pub(crate) fn program(&self) -> &Program {
        &self.0.program
    }

    /// Whether both are clones of one compilation.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// An executor's plan, built on first use. There is one of each type.
    pub(crate) fn cached<T: Any + Send + Sync>(&self, build: impl FnOnce() -> T) -> Arc<T> {
        let find =
            |plans: &[Arc<dyn Any + Send + Sync>]| plans.iter().find(|plan| plan.is::<T>())?.clone().downcast().ok();
        if let Some(plan) = find(&self.0.plans.read().unwrap_or_else(PoisonError::into_inner)) {
            return plan;
        }
        let built = Arc::new(build());
        let mut plans = self.0.plans.write().unwrap_or_else(PoisonError::into_inner);
        find(&plans).unwrap_or_else(|| {
            plans.push(built.clone());
            built
        })
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Rules")
            .field("name", &self.0.name)
            .field("options", &self.0.options)
            .finish_non_exhaustive()
    }
}
