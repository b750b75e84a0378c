//! Tools for the author of a new factorization.

pub(crate) mod blame;
pub(crate) mod compare;
mod conventions;
pub mod draw;
pub(crate) mod inference;
mod interface;
mod named_parts;
mod noise;
pub(crate) mod table;
mod tuples;
pub mod verify;
