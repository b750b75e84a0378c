//! What is predicted, read, written and scored.

pub mod constituency;
pub mod dependency;
pub mod structured;
pub mod text;
