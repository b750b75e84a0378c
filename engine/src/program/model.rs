//! A checked program: names resolved, `mirror` and `or` expanded, every guard a linear inequality.

use super::Linear;
use crate::syntax::Span;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Names an item, score, relation or function of one rule file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PredicateId(pub(crate) u32);

impl PredicateId {
    /// The item `goal`, which every rule file has.
    pub const GOAL: Self = Self(0);

    /// The predicate's place in [`Rules::predicates`](crate::Rules::predicates).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Names a rule of one rule file. A mirror image is a rule of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RuleId(pub(crate) u32);

impl RuleId {
    /// The rule's place in [`Rules::rules`](crate::Rules::rules).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a predicate was declared as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PredicateKind {
    /// Derived by rules.
    Item,
    /// A log weight for every combination of arguments.
    Score,
    /// A list of tuples, each with a log weight.
    Relation,
    /// A callback that computes a value from its arguments.
    Function,
    /// One form of a `term`. Its parameters are the fields.
    Constructor,
}

impl PredicateKind {
    /// The word that declares it in a rule file.
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Item => "item",
            Self::Score => "score",
            Self::Relation => "relation",
            Self::Function => "function",
            Self::Constructor => "term",
        }
    }
}

/// A declared item, score, relation, function or constructor.
#[derive(Clone, Debug)]
pub struct Predicate {
    pub(crate) id: PredicateId,
    pub(crate) name: String,
    pub(crate) kind: PredicateKind,
    pub(crate) optional: bool,
    pub(crate) parameters: Vec<Parameter>,
    /// The type that a function returns, or that a constructor builds.
    pub(crate) result: Option<Domain>,
    /// For an item named in a `beam` statement, the argument that holds its step.
    pub(crate) beam_step: Option<usize>,
    pub(crate) span: Span,
}

impl Predicate {
    /// Its id in this rule file.
    pub fn id(&self) -> PredicateId {
        self.id
    }

    /// Its name in the rule file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it was declared as.
    pub fn kind(&self) -> PredicateKind {
        self.kind
    }

    /// Whether an input may leave it out. An absent score adds nothing; an absent relation is empty.
    pub fn is_optional(&self) -> bool {
        self.optional
    }

    /// Its arguments, in order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The type that a function returns, or that a constructor builds.
    pub fn result(&self) -> Option<&Domain> {
        self.result.as_ref()
    }

    pub(crate) fn constructs(&self, term: &str) -> bool {
        self.kind == PredicateKind::Constructor && self.result.as_ref().is_some_and(|result| result.name == term)
    }

    /// The length of each axis of its array; 0 for a state or a term.
    pub(crate) fn extents(&self, sizes: &[i64]) -> impl Iterator<Item = i64> {
        let bounds = self.parameters.iter().map(|parameter| parameter.domain.bounds.as_ref());
        bounds.map(|bounds| bounds.map_or(0, |(_, last)| (last.value(sizes) + 1).max(0)))
    }

    pub(crate) fn part_count(&self, sizes: &[i64]) -> f64 {
        self.extents(sizes).map(|extent| extent as f64).product()
    }

    pub(crate) fn applied_to(&self, arguments: impl Iterator<Item = String>) -> String {
        if self.parameters.is_empty() {
            return self.name.clone();
        }
        format!("{}({})", self.name, arguments.collect::<Vec<_>>().join(", "))
    }
}

/// As declared, such as `arc(head: Node, dep: Word)`.
impl fmt::Display for Predicate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = self.parameters.iter().map(|Parameter { name, domain }| {
            let is_unnamed = self.kind == PredicateKind::Constructor && *name == domain.name;
            if is_unnamed { name.clone() } else { format!("{name}: {}", domain.name) }
        });
        formatter.write_str(&self.applied_to(parameters))
    }
}

/// The constructors without fields. Each stands for the term whose number is its place here.
pub(crate) fn constant_terms(predicates: &[Predicate]) -> impl Iterator<Item = &Predicate> {
    predicates.iter().filter(|it| it.kind == PredicateKind::Constructor && it.parameters.is_empty())
}

/// One argument of a predicate.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) domain: Domain,
}

impl Parameter {
    /// The name before the colon.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type after the colon.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }
}

/// The sorts of value that an argument can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DomainKind {
    /// A range whose end grows with a size. `mirror` reflects these.
    Position,
    /// A range with fixed ends.
    Counter,
    /// A finite set, with its members numbered from 0.
    Set,
    /// Numbers that a function gives out, which rules can only pass on.
    State,
    /// Structured values, which rules build and match. [`Rules`](crate::Rules) numbers them as they are built.
    Term,
}

impl DomainKind {
    /// Whether its values can be enumerated, and so index an array. States and terms cannot.
    pub fn is_bounded(self) -> bool {
        !matches!(self, Self::State | Self::Term)
    }
}

/// A declared `range`, `set`, `state` or `term`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain {
    pub(crate) name: String,
    pub(crate) kind: DomainKind,
    /// The least and greatest value, over the size slots. A state or a term has none.
    pub(crate) bounds: Option<(Linear, Linear)>,
    pub(crate) members: Vec<String>,
}

impl Domain {
    /// Its name in the rule file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The sort of value it holds.
    pub fn kind(&self) -> DomainKind {
        self.kind
    }

    /// A constant as a rule would spell it.
    pub(crate) fn constant(&self, value: i64, predicates: &[Predicate]) -> String {
        let name = usize::try_from(value).ok().and_then(|index| match self.kind {
            DomainKind::Term => constant_terms(predicates).nth(index).map(|constant| &constant.name),
            _ => self.members.get(index),
        });
        name.cloned().unwrap_or_else(|| value.to_string())
    }

    /// Its least value, unless that depends on a size, or it is a state or a term.
    pub fn least(&self) -> Option<u32> {
        self.bounds.as_ref()?.0.as_constant()?.try_into().ok()
    }

    /// The members of a set that lists them in the rule file; empty otherwise.
    pub fn members(&self) -> &[String] {
        &self.members
    }
}

/// A number that comes with each input: a `size`, or the number of members of an open `set`.
#[derive(Clone, Debug)]
pub struct Size {
    pub(crate) name: String,
    pub(crate) counts_set: bool,
}

impl Size {
    /// The name of the size or set.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it counts the members of a set, and so is a constant in the degrees of time and space.
    pub fn counts_set(&self) -> bool {
        self.counts_set
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom {
    pub predicate: PredicateId,
    pub arguments: Vec<Linear>,
}

impl Atom {
    pub fn mentions(&self, slot: usize) -> bool {
        self.arguments.iter().any(|argument| argument.coefficient(slot) != 0)
    }
}

/// An item, score or relation in a rule's body.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Operand {
    pub atom: Atom,
    /// A side condition: it must hold, but adds no weight and is no part of the derivation.
    /// Variables that occur in side conditions alone are existential: their values make one derivation, not many.
    pub given: bool,
}

/// `result = function(arguments)`; the rule does not apply where the function has no value.
/// A constructor runs both ways: where the result is known, it gives the arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Call {
    pub function: Atom,
    pub result: Linear,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub kind: DomainKind,
}

/// A guard before `or` is expanded.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Condition {
    /// `form >= 0`.
    AtLeastZero(Linear),
    /// `form == 0`.
    Zero(Linear),
    /// A Boolean option, by name, with its present value.
    Flag(String, bool),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A rule as it was written, or its mirror image.
#[derive(Clone, Debug)]
pub struct Rule {
    pub(crate) id: RuleId,
    pub(crate) name: Option<String>,
    pub(crate) line: usize,
    pub(crate) span: Span,
    pub(crate) mirrored: bool,
    /// Variable `v` has slot `sizes + v`.
    pub(crate) variables: Vec<Variable>,
    pub(crate) head: Atom,
    pub(crate) body: Vec<Operand>,
    pub(crate) calls: Vec<Call>,
    pub(crate) conditions: Vec<Condition>,
}

impl Rule {
    /// Its id in this rule file.
    pub fn id(&self) -> RuleId {
        self.id
    }

    /// The name before the colon, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The line it starts on, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// Whether `mirror` made it from the rule on that line.
    pub fn is_mirror_image(&self) -> bool {
        self.mirrored
    }

    /// A short name for people: `attach`, or `line 12`, with a prime on a mirror image.
    pub fn label(&self) -> String {
        let name = self.name.clone().unwrap_or_else(|| format!("line {}", self.line));
        if self.mirrored { name + "'" } else { name }
    }
}

/// One case of a rule. The cases of a rule are disjoint, so every solution of a clause is one hyperedge.
///
/// Equalities have been substituted away where that takes no division, so `variables` may be fewer than the rule's.
/// The body is the rule's, in the order written.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub rule: RuleId,
    /// Variable `v` has slot `sizes + v`.
    pub variables: Vec<Variable>,
    pub head: Atom,
    pub body: Vec<Operand>,
    /// Each call's arguments, or a constructor's result, are known once the body is matched and the calls before it are made.
    pub calls: Vec<Call>,
    /// Each is `>= 0`. They hold the written guards, the range of every argument, and what is true of
    /// every derivable item in the body (such as `i < j`), so they bound every variable but states and terms.
    pub guards: Vec<Linear>,
    /// The guards from here on follow from the body's items being derivable, so a join need not test them.
    pub stated_guards: usize,
}

impl Clause {
    /// Every linear form in it, for a change of variables.
    pub fn forms_mut(&mut self) -> impl Iterator<Item = &mut Linear> {
        let body = self.body.iter_mut().flat_map(|operand| &mut operand.atom.arguments);
        let calls = self.calls.iter_mut().flat_map(|call| call.function.arguments.iter_mut().chain([&mut call.result]));
        self.head.arguments.iter_mut().chain(body).chain(calls).chain(&mut self.guards)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    /// Size `s` has slot `s`.
    pub sizes: Vec<Size>,
    pub predicates: Vec<Predicate>,
    pub rules: Vec<Rule>,
    /// Clauses that can never apply are left out.
    pub clauses: Vec<Clause>,
}

impl Program {
    pub fn predicate(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.index()]
    }

    pub fn is_item(&self, id: PredicateId) -> bool {
        self.predicate(id).kind == PredicateKind::Item
    }

    /// The slots that hold a clause's variables.
    pub fn variable_slots(&self, clause: &Clause) -> std::ops::Range<usize> {
        self.sizes.len()..self.sizes.len() + clause.variables.len()
    }
}
