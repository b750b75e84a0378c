//! Grammars with latent states (Petrov and others 2006), and products of them (Petrov 2010).
//!
//! Each symbol of a plain, binarized grammar has some states, and each rule a weight for every combination of them.
//! All sums are the engine's, on `latent.rules`: over an observed tree in training, and a pruned forest in parsing.

mod em;
mod estimate;
mod forest;
mod merge;
mod parse;
mod survivors;
mod train;

pub use train::LatentOptions;

pub(super) use parse::Passes;
