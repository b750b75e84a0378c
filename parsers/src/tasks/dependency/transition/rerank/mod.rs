//! Forest reranking: Section 5 of Hayashi, Kondo and Matsumoto (2013).

mod candidates;
mod decoding;
mod features;
mod jackknife;
mod training;

pub(super) use training::train;

use super::scoring::Model;
use super::search::{Scored, Searcher};
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::decoding::Job;
use crate::dependency::learning::Weights;
use candidates::Candidates;
use decoding::{FeatureSet, Features};
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};

/// A tree scores `first_stage_weight` times its shift-reduce score, plus the weights of its features.
#[derive(Serialize, Deserialize)]
pub(super) struct Reranker {
    set: FeatureSet,
    k: usize,
    first_stage_weight: f64,
    weights: Weights,
}

impl Reranker {
    /// The derivations that cube pruning keeps for each item, if there are non-local features.
    pub fn k(&self) -> Option<usize> {
        self.set.non_local.then_some(self.k)
    }

    pub fn is_sound(&self) -> bool {
        (0.0..1e9).contains(&self.first_stage_weight)
    }

    /// Runs both stages, and gives the best tree and the forest with the reranker's scores.
    pub fn rerank(
        &self,
        model: Model<'_>,
        searcher: &mut Searcher,
        tokens: &Tokens,
        job: &Job<'_>,
    ) -> Result<(Scored, Forest)> {
        let found = model.forest(searcher, tokens, job.given)?;
        let candidates = Candidates::new(model, &mut searcher.memo, tokens, found);
        let features = Features { set: self.set, system: model.system, tokens, candidates: &candidates, dropout: None };
        let scores = candidates.interpolated(&features.local_scores(&self.weights), self.first_stage_weight);
        let forest = features.rescored(&self.weights, &scores, job.options.search.k.unwrap_or(self.k))?;
        Ok((candidates.best(model.system, &forest, forest.scores())?, forest))
    }
}
