//! A shift-reduce parser, with or without a reranker, and its answers.

use super::course::{NO_RESCORER, check_search};
use super::first_stage::FirstStage;
use super::rerank::Reranker;
use super::search::{Scored, with_searcher};
use super::system::Definition;
use crate::dependency::arcs::{mirror, mirrored};
use crate::dependency::decoding::{Decoded, Job, Posterior, Tree};
use crate::dependency::distinct;
use crate::dependency::factorization::Factorization;
use crate::dependency::options::{BeamSettings, ParseOptions, Search, Transitions, require};
use crate::learn::Weights;
use crate::model::damaged;
use crate::{Error, Result};
use semichart::forest::Forest;
use semichart::{Derivation, Engine, PredicateId};
use serde::{Deserialize, Serialize};

/// Confidences are taken over this many of the best trees.
const TREES_FOR_CONFIDENCE: usize = 32;

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    first_stage: FirstStage,
    reranker: Option<Reranker>,
}

impl From<FirstStage> for Model {
    fn from(first_stage: FirstStage) -> Self {
        Self { first_stage, reranker: None }
    }
}

impl From<(FirstStage, Reranker)> for Model {
    fn from((first_stage, reranker): (FirstStage, Reranker)) -> Self {
        Self { first_stage, reranker: Some(reranker) }
    }
}

impl Model {
    /// Fails if what was read from a file makes no sense.
    pub fn check_stored(&self) -> Result<()> {
        let k = self.reranker.as_ref().and_then(Reranker::k);
        let stored = Search { beam: Some(self.first_stage.beam.width), k, ..Search::default() };
        let is_sound = stored.check().is_ok() && self.reranker.as_ref().is_none_or(Reranker::is_sound);
        if is_sound { Ok(()) } else { Err(damaged("its search settings make no sense")) }
    }

    pub fn check(&self, options: &ParseOptions) -> Result<()> {
        let cube_prunes = self.reranker.as_ref().and_then(Reranker::k).is_some();
        check_search(options.search, cube_prunes)?;
        require(options.rescorer.is_none(), NO_RESCORER)
    }

    /// The score `arc` of its forests.
    pub fn arc(&self) -> PredicateId {
        self.first_stage.system.arc
    }

    /// Whether the positions in its forests count from the last word.
    pub fn is_mirrored(&self) -> bool {
        self.first_stage.system.definition.is_mirrored
    }

    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        if !self.is_mirrored() {
            return self.decode_as_read(engine, job);
        }
        let n = job.words.n();
        let given = mirrored(job.given, |head| head.map(|head| mirror(n, head)));
        let mut decoded = self.decode_as_read(engine, &Job { given: &given, ..*job })?;
        for tree in &mut decoded.trees {
            (tree.heads, tree.labels) =
                (mirrored(&tree.heads, |head| mirror(n, head)), mirrored(&tree.labels, |label| label));
        }
        Ok(decoded)
    }

    fn decode_as_read(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let (model, options) = (self.first_stage.model(job.labels), job.options);
        let tokens = model.system.tokens(job.words);
        let k = options.k_best.max(if job.temperature.is_some() { TREES_FOR_CONFIDENCE } else { 1 });
        let needs_forest = k > 1 || options.log_z || options.count || options.forest;
        let with_forest = |(best, forest)| (best, Some(forest));
        let (best, forest) = with_searcher(self.first_stage.beam.changed_by(options.search), engine, |searcher, _| {
            match &self.reranker {
                Some(reranker) => reranker.rerank(model, searcher, &tokens, job).map(with_forest),
                None if needs_forest => model.forest(searcher, &tokens, job.given).map(with_forest),
                None => Ok((model.best(searcher, &tokens, job.given)?, None)),
            }
        })?;
        let Scored { score, heads, is_patched } = best;
        let mut trees = vec![Tree::new(heads, Vec::new(), score)];
        if let Some(forest) = forest.as_ref().filter(|_| k > 1 && !is_patched) {
            let mut listed = self.list(forest, tokens.n(), k)?;
            listed.retain(|tree| tree.heads != trees[0].heads);
            trees.extend(listed.into_iter().take(k - 1));
            job.temperature
                .map_or(Ok(()), |temperature| distinct::weigh(&mut trees, forest, self.arc(), temperature))?;
        }
        let posterior = job.temperature.map(|temperature| Posterior::of_list(&trees, temperature));
        trees.truncate(options.k_best);
        trees.iter_mut().for_each(|tree| tree.labels = model.labels.of_tree(&tokens, &tree.heads));
        let decoded = match forest {
            Some(forest) => Decoded::of_forest(trees, forest, options)?,
            None => Decoded { trees, ..Decoded::default() },
        };
        Ok(Decoded { posterior, is_fallback: is_patched, ..decoded })
    }

    /// The forest's `k` best distinct trees, without labels.
    fn list(&self, forest: &Forest, n: usize, k: usize) -> Result<Vec<Tree>> {
        let rules = &self.first_stage.system.definition.rules;
        let tree = |found: Derivation| Ok(Tree::new(rules.tree_of(found.parts(), n)?, Vec::new(), found.score()));
        let trees = forest.k_best(forest.scores(), k)?.into_iter().map(tree).collect::<Result<Vec<_>>>()?;
        if !distinct::has_repeats(&trees) {
            return Ok(trees);
        }
        distinct::k_best(k, |allows| forest.best(&distinct::masked(forest, rules.arc, allows))?.map(tree).transpose())
    }
}

/// A model of format 1, which named one of two shipped rule files.
#[derive(Deserialize)]
pub(crate) struct FirstTransition {
    transitions: Transitions,
    multi_root: bool,
    beam: BeamSettings,
    weights: Weights,
    label_weights: Weights,
    reranker: Option<Reranker>,
}

impl TryFrom<FirstTransition> for Model {
    type Error = Error;

    fn try_from(stored: FirstTransition) -> Result<Self> {
        let FirstTransition { transitions, multi_root, beam, weights, label_weights, reranker } = stored;
        let rules = Factorization::shipped(transitions.rule_file(), multi_root)?;
        let system = Definition { rules, extractors: Vec::new(), has_oracle: true, is_mirrored: false }.try_into()?;
        Ok(Self { first_stage: FirstStage { system, beam, weights, label_weights }, reranker })
    }
}
