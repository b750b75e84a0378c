//! A trained shift-reduce parser, with or without a reranker, and its answers.

use super::labels::ArcLabels;
use super::options::{check_no_rescorer, check_search};
use super::rerank::Reranker;
use super::scoring;
use super::search::{BeamSettings, Scored};
use super::system::System;
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::arcs::heads_of;
use crate::dependency::decoding::{Decoded, Job, Tree};
use crate::dependency::learning::Weights;
use crate::dependency::{ParseOptions, Search};
use crate::model::damaged;
use hashbrown::HashSet;
use semichart::Engine;
use semichart::forest::Forest;
use serde::{Deserialize, Serialize};

/// Plain arc-standard derives a tree many times. For k distinct trees, at most this many times k derivations are read.
const MOST_REPEATS: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct FirstStage {
    pub system: System,
    pub beam: BeamSettings,
    pub weights: Weights,
    pub label_weights: Weights,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    pub(super) first_stage: FirstStage,
    pub(super) reranker: Option<Reranker>,
}

impl Model {
    pub fn check(&self, options: &ParseOptions) -> Result<()> {
        let k = self.reranker.as_ref().and_then(Reranker::k);
        let stored = Search { beam: Some(self.first_stage.beam.width), k, ..Search::default() };
        if check_search(stored, true).is_err() || !self.reranker.as_ref().is_none_or(Reranker::is_sound) {
            return Err(damaged("its search settings make no sense"));
        }
        check_no_rescorer(options.rescorer.is_some())?;
        check_search(options.search, k.is_some())
    }

    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let (FirstStage { system, beam, weights, label_weights }, options) = (&self.first_stage, job.options);
        let labels = ArcLabels { weights: label_weights, labels: job.labels };
        let (model, tokens) = (scoring::Model { system, weights, labels, dropout: None }, Tokens::new(job.words));
        let needs_forest = options.k_best > 1 || options.log_z || options.count || options.forest;
        let (best, forest) =
            beam.changed_by(options.search).with_searcher(engine, |searcher| match &self.reranker {
                Some(reranker) => {
                    reranker.rerank(model, searcher, &tokens, job).map(|(best, forest)| (best, Some(forest)))
                }
                None if needs_forest => {
                    model.forest(searcher, &tokens, job.given).map(|(best, forest)| (best, Some(forest)))
                }
                None => Ok((model.best(searcher, &tokens, job.given)?, None)),
            })?;
        let mut decoded = Decoded { is_fallback: best.is_patched, ..Decoded::default() };
        let mut trees = vec![best];
        if let Some(forest) = forest {
            add_runners_up(&mut trees, &forest, system, options.k_best)?;
            decoded.log_z = options.log_z.then(|| forest.log_z(forest.scores())).transpose()?;
            decoded.count =
                options.count.then(|| forest.count(forest.scores())).transpose()?.map(|count| count.to_string());
            decoded.forest = options.forest.then_some(forest);
        }
        let labelled = |Scored { score, heads, .. }| Tree { labels: labels.of_tree(&tokens, &heads), heads, score };
        Ok(Decoded { trees: trees.into_iter().map(labelled).collect(), ..decoded })
    }
}

/// Adds the forest's next best trees to its best one, until there are `k`.
fn add_runners_up(trees: &mut Vec<Scored>, forest: &Forest, system: &System, k: usize) -> Result<()> {
    let n = trees[0].heads.len();
    let mut seen = HashSet::new();
    let mut wanted = k;
    while trees.len() < k && wanted <= MOST_REPEATS * k {
        seen.insert(trees[0].heads.clone());
        let derivations = forest.k_best(forest.scores(), wanted)?;
        for derivation in &derivations {
            let heads = heads_of(derivation, system.arc, n);
            if trees.len() < k && seen.insert(heads.clone()) {
                trees.push(Scored { score: derivation.score(), heads, is_patched: false });
            }
        }
        if derivations.len() < wanted {
            break;
        }
        wanted *= 4;
    }
    Ok(())
}
