//! A trained reranker.

use super::candidates::Candidates;
use super::decoding::{FeatureSet, Features};
use crate::Result;
use crate::dependency::decoding::Job;
use crate::dependency::transition::scoring::Model;
use crate::dependency::transition::search::{Scored, Searcher};
use crate::dependency::transition::tokens::Tokens;
use crate::learn::Weights;
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};

/// A tree scores `first_stage_weight` times its shift-reduce score, plus the weights of its features.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reranker {
    pub(super) set: FeatureSet,
    pub(super) k: usize,
    pub(super) first_stage_weight: f64,
    pub(super) weights: Weights,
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
    pub(in crate::tasks::dependency::transition) fn rerank(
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
