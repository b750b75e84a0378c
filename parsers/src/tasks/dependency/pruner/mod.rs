//! Coarse-to-fine pruning by the marginals of a first-order log-linear model (Koo and Collins 2010, section 7.3).

mod model;
mod sieve;
mod training;

pub(super) use model::Pruner;
pub(super) use training::train;
