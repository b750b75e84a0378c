//! A compiled rule file.

use crate::names::{Names, SharedNames, Unknown};
use crate::program::{self, Domain, DomainKind, Predicate, PredicateId, PredicateKind, Program, Rule, Size};
use crate::syntax::{self, Diagnostic, OptionValue, Problem, suggest};
use crate::{Error, Fact};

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
///
/// Arguments are numbers. It also holds what they stand for: the names of the members of open sets, and the terms that
/// inputs and rules have built. Clones share these, and [`with_own_names`](Self::with_own_names) does not.
#[derive(Clone)]
pub struct Rules(Arc<Compiled>, SharedNames);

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
        Ok(Self(Self::compile(self.name(), self.text(), &options)?.0, self.1.clone()))
    }

    /// The same rules, with the names and terms so far. Those that it gains later are its own, and are freed with it.
    pub fn with_own_names(&self) -> Self {
        Self(self.0.clone(), SharedNames::new(self.1.read().clone()))
    }

    /// The same rules [with names of their own](Self::with_own_names), in which an open set has just these members.
    /// An input still gives their number, with [`Input::size`](crate::Input::size).
    pub fn with_members(&self, set: &str, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, Error> {
        if !self.sizes().iter().any(|size| size.counts_set && size.name == set) {
            return Err(Error::Input(format!("{} has no open set `{set}`", self.name())));
        }
        let named = self.with_own_names();
        named.1.write().list(set, names).map_err(Error::Input)?;
        Ok(named)
    }

    fn compile(name: &str, text: &str, settings: &[(String, OptionValue)]) -> Result<Self, Diagnostic> {
        let checked = syntax::parse(text).and_then(|statements| program::check(&statements, settings));
        let checked = checked.map_err(|problem| problem.into_error(name, text))?;
        let names = SharedNames::new(Names::new(&checked.program));
        Ok(Self(
            Arc::new(Compiled {
                name: name.to_owned(),
                text: text.to_owned(),
                options: checked.options,
                warnings: checked.warnings.into_iter().map(|problem| problem.into_warning(name, text)).collect(),
                program: checked.program,
                plans: RwLock::default(),
            }),
            names,
        ))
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

    /// `goal`, then all that it declares as an item, score, relation or function, and then the constructors of terms.
    pub fn predicates(&self) -> &[Predicate] {
        &self.program().predicates
    }

    /// The item, score, relation or function with this name.
    pub fn predicate(&self, name: &str) -> Option<&Predicate> {
        self.predicates().iter().find(|it| it.name == name && it.kind != PredicateKind::Constructor)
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
        let (names, arguments) = (self.1.read(), predicate.parameters.iter().zip(fact.arguments));
        predicate
            .applied_to(arguments.map(|(parameter, &value)| names.written(self.program(), &parameter.domain, value)))
    }

    /// One value as text: a number, the name of a member, or a term such as `fwd(s, np)`.
    pub fn spell(&self, domain: &Domain, value: u32) -> String {
        let names = self.1.read();
        names.member(domain, value).map_or_else(|| names.written(self.program(), domain, value), str::to_owned)
    }

    /// The value that [`spell`](Self::spell) gives this text for. A term is given a number if it has none, and so is a
    /// name for a member of an open set that was not [listed](Self::with_members).
    pub fn read_value(&self, domain: &Domain, text: &str) -> Result<u32, Error> {
        let (mut names, mut rest) = (self.1.write(), text);
        if domain.kind != DomainKind::Term {
            return names.read_word(domain, text, Unknown::Add).map_err(Error::Input);
        }
        let value = names.read(self.program(), domain, &mut rest, Unknown::Add);
        let whole = |value| if rest.trim().is_empty() { Ok(value) } else { Err("more follows its end".to_owned()) };
        value.and_then(whole).map_err(|cause| Error::Input(format!("`{text:.80}` is no `{}`: {cause}", domain.name)))
    }

    /// The names of a set's members, from the rule file or given since; empty if they have none.
    pub fn members(&self, set: &Domain) -> Vec<String> {
        let names = self.1.read();
        (0..).map_while(|value| names.member(set, value).map(str::to_owned)).collect()
    }

    /// How many [`members`](Self::members) have names.
    pub fn member_count(&self, set: &Domain) -> usize {
        set.members.len().max(self.1.read().member_count(&set.name))
    }

    /// Whether the numbers of its values mean nothing without this `Rules`: it is a term, or an open set with names.
    pub fn is_named(&self, domain: &Domain) -> bool {
        domain.kind == DomainKind::Term || self.1.read().member_count(&domain.name) > 0
    }

    /// The constructor and the fields of the term with this number.
    pub fn term(&self, number: u32) -> Option<(PredicateId, Vec<u32>)> {
        self.1.read().term(number).map(|(constructor, fields)| (constructor, fields.to_vec()))
    }

    /// The number of the term with this constructor and these fields, which it is given if it has none.
    pub fn build_term(&self, constructor: PredicateId, fields: &[u32]) -> Result<u32, Error> {
        let declared = self.predicates().get(constructor.index()).filter(|it| it.kind == PredicateKind::Constructor);
        let declared = declared.ok_or_else(|| Error::Input(format!("{} has no such constructor", self.name())))?;
        self.1.write().build_checked(self.program(), declared, fields).map_err(Error::Input)
    }

    pub(crate) fn program(&self) -> &Program {
        &self.0.program
    }

    /// The same file, with a program that was rewritten from its own.
    pub(crate) fn with_program(&self, program: Program) -> Self {
        let (name, text, options) = (self.0.name.clone(), self.0.text.clone(), self.0.options.clone());
        let mut rules = self.clone();
        rules.0 = Arc::new(Compiled { name, text, options, warnings: Vec::new(), program, plans: RwLock::default() });
        rules
    }

    pub(crate) fn names(&self) -> &SharedNames {
        &self.1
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
