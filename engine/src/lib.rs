//! A deductive-parsing engine.

mod agenda;
pub mod beam;
mod chart;
mod derivation;
mod engine;
mod error;
pub mod forest;
mod input;
pub mod inspect;
mod limits;
mod plan;
mod program;
mod rules;
pub mod semiring;
mod symbols;
mod syntax;
mod ways;

pub use derivation::{Derivation, Fact, Step};
pub use engine::{Choice, Count, Engine, Executor, Instructions, Marginals};
pub use error::{Error, Limit};
pub use input::{Array, ArrayMut, Float, Function, Input, Relation, Scorer};
pub use limits::Limits;
pub use plan::Complexity;
pub use program::{Domain, DomainKind, Parameter, Predicate, PredicateId, PredicateKind, Rule, RuleId, Size};
pub use rules::Rules;
pub use syntax::{Diagnostic, OptionValue};

/// Why a rule file does not compile.
pub type RulesError = Diagnostic;
