//! Several searches vote, and the tree with the most expected right heads wins (Sagae and Lavie 2006).
//!
//! Each member gives the marginals of its own forest, so a member that is unsure of a word has little say on it.

mod course;
mod model;

pub(super) use course::Training;
pub(super) use model::Model;
