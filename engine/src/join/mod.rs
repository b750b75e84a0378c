//! The hashed executor: it runs any rule file, at a cost that follows the items that exist.
//!
//! Each clause is compiled to one *join* for each item in its body: a short program over registers, which the arrival
//! of such an item starts. One machine runs them, and hands each solution to a driver. The agenda drives it until
//! nothing is left to derive. The beam drives it step by step, and keeps the best few.

mod agenda;
pub mod beam;
mod code;
mod compile;
mod index;
mod machine;
mod plan;
mod state;
mod terms;

pub(crate) use agenda::{derivable, forest};

use crate::limits::Budget;
use crate::{Error, Limit};

/// Errors are boxed so that the inner loops return a word.
type Outcome<T = ()> = Result<T, Box<Error>>;

#[cold]
fn too_many_items(what: String, budget: &Budget) -> Box<Error> {
    let allowed = budget.limits.items as u64;
    Box::new(Error::Limit { limit: Limit::Items, what, needed: allowed, at_least: true, allowed, unit: "items" })
}
