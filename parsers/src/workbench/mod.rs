//! Tools for the author of a new factorization.

pub(crate) mod blame;
pub(crate) mod compare;
pub mod draw;
pub(crate) mod inference;
mod named_parts;
mod noise;
pub(crate) mod table;
pub mod verify;
