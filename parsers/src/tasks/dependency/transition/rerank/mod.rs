//! Forest reranking: Section 5 of Hayashi, Kondo and Matsumoto (2013).

mod candidates;
mod decoding;
mod features;
mod jackknife;
mod model;
mod training;

pub(crate) use model::Reranker;
pub(crate) use training::Training;
