//! Syntax to a checked program.

mod linear;
mod model;

pub(crate) use linear::Linear;
pub(crate) use model::{Atom, Call, Clause, Condition, Operand, Program, Variable};
pub use model::{Domain, DomainKind, Parameter, Predicate, PredicateId, PredicateKind, Rule, RuleId, Size};

pub(crate) fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    known.min_by_key(|other| strsim::damerau_levenshtein(name, other))
}
