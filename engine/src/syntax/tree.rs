//! A rule file as it was written.

use super::Span;
use std::fmt;

/// The value of an `option`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OptionValue {
    /// `true` or `false`, for use as a guard.
    Bool(bool),
    /// A whole number, for use in arguments, guards and ranges.
    Integer(i64),
}

impl From<bool> for OptionValue {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<i64> for OptionValue {
    fn from(value: i64) -> Self {
        Self::Integer(value)
    }
}

impl fmt::Display for OptionValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(formatter),
            Self::Integer(value) => value.fmt(formatter),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Statement<'a> {
    Sizes(Vec<Name<'a>>),
    Option(Name<'a>, OptionValue),
    Range(Name<'a>, Expression<'a>, Expression<'a>),
    /// With no members listed, the input gives their number.
    Set(Name<'a>, Vec<Name<'a>>),
    State(Name<'a>),
    /// A type and its constructors.
    Term(Name<'a>, Vec<Signature<'a>>),
    Predicate(Signature<'a>),
    Beam {
        items: Vec<Name<'a>>,
        step: Name<'a>,
    },
    Rule(WrittenRule<'a>),
    Mirror {
        swaps: Vec<[Name<'a>; 2]>,
        rules: Vec<WrittenRule<'a>>,
    },
}

#[derive(Debug)]
pub(crate) struct Signature<'a> {
    pub optional: bool,
    pub keyword: &'a str,
    pub name: Name<'a>,
    /// Each parameter's name and type.
    pub parameters: Vec<[Name<'a>; 2]>,
    pub result: Option<Name<'a>>,
}

#[derive(Debug)]
pub(crate) struct WrittenRule<'a> {
    pub label: Option<Name<'a>>,
    pub head: Application<'a>,
    /// Each operand, and whether it is `given`.
    pub body: Vec<(Application<'a>, bool)>,
    pub guards: Vec<Guard<'a>>,
    pub span: Span,
    pub line: usize,
}

/// A name, with arguments or without.
#[derive(Debug)]
pub(crate) struct Application<'a> {
    pub name: Name<'a>,
    pub arguments: Vec<Expression<'a>>,
    /// Written with no parentheses: in an expression, `x` is a variable and `x()` a call.
    pub is_bare: bool,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Expression<'a> {
    pub kind: ExpressionKind<'a>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExpressionKind<'a> {
    Integer(i64),
    Application(Application<'a>),
    /// Each term with its sign, 1 or -1.
    Sum(Vec<(i64, Expression<'a>)>),
    Product(Vec<Expression<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparator {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

#[derive(Debug)]
pub(crate) enum Guard<'a> {
    /// `a < b <= c`.
    Chain(Expression<'a>, Vec<(Comparator, Expression<'a>)>),
    Flag(Name<'a>),
    Not(Box<Guard<'a>>),
    All(Vec<Guard<'a>>),
    Any(Vec<Guard<'a>>),
}
