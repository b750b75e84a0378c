//! Rule text to a syntax tree.

mod diagnostic;
mod parse;
mod tree;

pub use diagnostic::Diagnostic;
pub(crate) use diagnostic::{Problem, Span, suggest};
pub(crate) use parse::parse;
pub use tree::OptionValue;
pub(crate) use tree::{
    Application, Comparator, Expression, ExpressionKind, Guard, Name, Signature, Statement, WrittenRule,
};
