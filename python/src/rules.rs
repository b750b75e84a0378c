//! A compiled rule file, and what it declares.

use crate::error::{Error, raise};
use pyo3::prelude::*;
use semichart::{DomainKind, OptionValue, Parameter, Predicate, PredicateId, PredicateKind, inspect};
use semichart_parsers::files;

#[pyclass(frozen, module = "semichart._native")]
pub struct Rules(pub semichart::Rules);

#[derive(IntoPyObject)]
enum Setting {
    Flag(bool),
    Number(i64),
}

/// A score or a relation.
#[derive(IntoPyObject)]
struct Declaration {
    name: String,
    text: String,
    is_relation: bool,
    is_optional: bool,
    axes: Vec<Axis>,
}

#[derive(IntoPyObject)]
struct Axis {
    name: String,
    is_position: bool,
    members: Vec<String>,
}

impl Rules {
    pub fn id(&self, name: &str) -> PyResult<PredicateId> {
        let missing = || Error::new_err(format!("{} has no `{name}`", self.0.name()));
        self.0.predicate(name).map(Predicate::id).ok_or_else(missing)
    }
}

#[pymethods]
impl Rules {
    #[staticmethod]
    fn load(name_or_path: &str, settings: Vec<(String, String)>) -> PyResult<Self> {
        files::load_rules(name_or_path, &settings).map(Self).map_err(raise)
    }

    #[staticmethod]
    fn parse(name: &str, text: &str, settings: Vec<(String, String)>) -> PyResult<Self> {
        files::parse_rules(name, text, &settings).map(Self).map_err(raise)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn latex(&self) -> String {
        inspect::latex(&self.0)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn degrees(&self) -> (usize, usize) {
        let complexity = self.0.complexity();
        (complexity.time_degree, complexity.space_degree)
    }

    fn options(&self) -> Vec<(&str, Setting)> {
        let setting = |(name, value)| match value {
            OptionValue::Bool(flag) => Some((name, Setting::Flag(flag))),
            OptionValue::Integer(number) => Some((name, Setting::Number(number))),
            _ => None,
        };
        self.0.options().filter_map(setting).collect()
    }

    /// Each size's name, and whether it counts the members of a set.
    fn sizes(&self) -> Vec<(&str, bool)> {
        self.0.sizes().iter().map(|size| (size.name(), size.counts_set())).collect()
    }

    fn declarations(&self) -> Vec<Declaration> {
        let axis = |parameter: &Parameter| Axis {
            name: parameter.name().to_owned(),
            is_position: parameter.domain().kind() == DomainKind::Position,
            members: parameter.domain().members().to_vec(),
        };
        let declaration = |predicate: &Predicate| Declaration {
            name: predicate.name().to_owned(),
            text: predicate.to_string(),
            is_relation: predicate.kind() == PredicateKind::Relation,
            is_optional: predicate.is_optional(),
            axes: predicate.parameters().iter().map(axis).collect(),
        };
        let is_weighted = |one: &&Predicate| matches!(one.kind(), PredicateKind::Score | PredicateKind::Relation);
        self.0.predicates().iter().filter(is_weighted).map(declaration).collect()
    }

    fn least_sizes(&self, shapes: Vec<(String, Vec<usize>)>) -> PyResult<Vec<Option<usize>>> {
        let shapes = shapes.into_iter().map(|(name, shape)| Ok((self.id(&name)?, shape)));
        Ok(inspect::least_sizes(&self.0, shapes.collect::<PyResult<Vec<_>>>()?))
    }

    fn axis_lengths(&self, name: &str, sizes: Vec<usize>) -> PyResult<Option<Vec<usize>>> {
        Ok(inspect::axis_lengths(&self.0, self.id(name)?, &sizes))
    }
}
