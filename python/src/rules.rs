//! A compiled rule file, and what it declares.

use crate::error::{Error, raise};
use crate::workers::{Engines, Job};
use pyo3::prelude::*;
use semichart::{Domain, DomainKind, OptionValue, Parameter, Predicate, PredicateId, inspect};
use semichart_parsers::files;
use std::sync::Arc;

#[pyclass(frozen, module = "semichart._native")]
pub struct Rules {
    pub compiled: semichart::Rules,
    pub engines: Arc<Engines>,
}

impl From<semichart::Rules> for Rules {
    fn from(compiled: semichart::Rules) -> Self {
        Self { compiled, engines: Arc::default() }
    }
}

#[derive(IntoPyObject)]
enum Setting {
    Flag(bool),
    Number(i64),
}

/// An item, a score, a relation or a function.
#[derive(IntoPyObject)]
struct Declaration {
    name: String,
    text: String,
    kind: &'static str,
    is_optional: bool,
    axes: Vec<Axis>,
    /// What a function returns.
    result: Option<Axis>,
}

#[derive(IntoPyObject)]
struct Axis {
    name: String,
    domain: String,
    is_position: bool,
    is_state: bool,
    is_term: bool,
    members: Vec<String>,
}

impl Rules {
    fn domain(&self, name: &str) -> PyResult<&Domain> {
        let predicates = self.compiled.predicates().iter();
        let mut domains = predicates.flat_map(|one| one.parameters().iter().map(Parameter::domain).chain(one.result()));
        domains.find(|domain| domain.name() == name).ok_or_else(|| Error::new_err(format!("there is no type `{name}`")))
    }

    pub fn id(&self, name: &str) -> PyResult<PredicateId> {
        let missing = || Error::new_err(format!("{} has no `{name}`", self.compiled.name()));
        self.compiled.predicate(name).map(Predicate::id).ok_or_else(missing)
    }
}

#[pymethods]
impl Rules {
    #[staticmethod]
    fn load(name_or_path: &str, settings: Vec<(String, String)>) -> PyResult<Self> {
        files::load_rules(name_or_path, &settings).map(Self::from).map_err(raise)
    }

    #[staticmethod]
    fn parse(name: &str, text: &str, settings: Vec<(String, String)>) -> PyResult<Self> {
        files::parse_rules(name, text, &settings).map(Self::from).map_err(raise)
    }

    fn name(&self) -> &str {
        self.compiled.name()
    }

    fn text(&self) -> &str {
        self.compiled.text()
    }

    fn latex(&self) -> String {
        inspect::latex(&self.compiled)
    }

    fn warnings(&self) -> Vec<String> {
        self.compiled.warnings().iter().map(ToString::to_string).collect()
    }

    fn degrees(&self) -> (usize, usize) {
        let complexity = self.compiled.complexity();
        (complexity.time_degree, complexity.space_degree)
    }

    /// The text and the time degree of the rules that run at these sizes.
    fn optimized(&self, py: Python<'_>, sizes: Vec<(String, usize)>) -> PyResult<(String, usize)> {
        Job::run(py, &self.engines, |_| {
            let optimized = inspect::Optimized::new(&self.compiled, &sizes)?;
            Ok((optimized.text(), optimized.time_degree()))
        })
    }

    /// The same rules and engines, with these members of open sets, and terms that are freed with it.
    fn with_names(&self, members: Vec<(String, Vec<String>)>) -> PyResult<Self> {
        let named = members
            .iter()
            .try_fold(self.compiled.with_own_names(), |rules, (set, names)| rules.with_members(set, names));
        Ok(Self { compiled: named.map_err(raise)?, engines: self.engines.clone() })
    }

    fn spell(&self, domain: &str, value: u32) -> PyResult<String> {
        Ok(self.compiled.spell(self.domain(domain)?, value))
    }

    fn read_value(&self, domain: &str, text: &str) -> PyResult<u32> {
        self.compiled.read_value(self.domain(domain)?, text).map_err(raise)
    }

    fn members(&self, set: &str) -> Vec<String> {
        self.domain(set).map(|domain| self.compiled.members(domain)).unwrap_or_default()
    }

    fn options(&self) -> Vec<(&str, Setting)> {
        let setting = |(name, value)| match value {
            OptionValue::Bool(flag) => Some((name, Setting::Flag(flag))),
            OptionValue::Integer(number) => Some((name, Setting::Number(number))),
            _ => None,
        };
        self.compiled.options().filter_map(setting).collect()
    }

    /// Each size's name, and whether it counts the members of a set.
    fn sizes(&self) -> Vec<(&str, bool)> {
        self.compiled.sizes().iter().map(|size| (size.name(), size.counts_set())).collect()
    }

    fn declarations(&self) -> Vec<Declaration> {
        let axis = |name: &str, domain: &Domain| Axis {
            name: name.to_owned(),
            domain: domain.name().to_owned(),
            is_position: domain.kind() == DomainKind::Position,
            is_state: domain.kind() == DomainKind::State,
            is_term: domain.kind() == DomainKind::Term,
            members: domain.members().to_vec(),
        };
        let declaration = |predicate: &Predicate| Declaration {
            name: predicate.name().to_owned(),
            text: predicate.to_string(),
            kind: predicate.kind().keyword(),
            is_optional: predicate.is_optional(),
            axes: predicate.parameters().iter().map(|parameter| axis(parameter.name(), parameter.domain())).collect(),
            result: predicate.result().map(|domain| axis("result", domain)),
        };
        self.compiled.predicates().iter().map(declaration).collect()
    }

    fn least_sizes(&self, shapes: Vec<(String, Vec<usize>)>) -> PyResult<Vec<Option<usize>>> {
        let shapes = shapes.into_iter().map(|(name, shape)| Ok((self.id(&name)?, shape)));
        Ok(inspect::least_sizes(&self.compiled, shapes.collect::<PyResult<Vec<_>>>()?))
    }

    fn axis_lengths(&self, name: &str, sizes: Vec<usize>) -> PyResult<Option<Vec<usize>>> {
        Ok(inspect::axis_lengths(&self.compiled, self.id(name)?, &sizes))
    }
}
