//! A program to a plan.

mod complexity;

pub use complexity::Complexity;
pub(crate) use complexity::complexity;
