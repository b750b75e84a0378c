//! A program to a cheaper one with the same derivations, and the way back to the author's rules.
//!
//! A [`draft`] is changed by `narrow`, `split`, `fold`, `unfold` and `share`, as `search` finds them to lower its `cost`
//! at an input's sizes. Each change matches derivations one to one and keeps their parts. So sums, marginals and values
//! in any semiring need no translation, and `restore` undoes the changes on a derivation.

mod choose;
mod complexity;
mod cost;
mod draft;
mod finish;
mod fold;
mod narrow;
mod order;
mod polynomial;
mod readable;
mod region;
mod restore;
mod search;
mod share;
mod split;
mod symbolic;
mod unequal;
mod unfold;

pub(crate) use choose::{Rewriter, Rewritten};
pub use complexity::Complexity;
pub(crate) use polynomial::{polynomials, power};
pub(crate) use readable::{Readable, readable};
