//! The labelled parser of Zhang and McDonald (2012): `eisner.rules` unchanged, with higher-order features by cube pruning.
//!
//! A derivation's signature is made of `halves`; `parts` lists what the features see of them; `scoring` weighs those;
//! and `search` hands the sums to the engine as non-local scores.

mod halves;
mod learner;
mod parts;
mod scoring;
mod search;

pub(crate) use learner::train;

use super::ParseOptions;
use super::arcs::{Arcs, TreeClass};
use super::decoding::{Decoded, Job, Posterior};
use super::features::Dropout;
use super::learning::Weights;
use super::pruner::Pruner;
use crate::{Error, Result};
use scoring::{Extractors, Scorer};
use search::{Search, Width, eisner_forest};
use semichart::Engine;
use serde::{Deserialize, Serialize};

const DEFAULT_K: usize = 5;
const LARGEST_K: usize = 10_000;
/// Confidences are taken over this many of the best trees.
const TREES_FOR_CONFIDENCE: usize = 64;

/// The settings of the parser `cube`.
#[derive(clap::Args, Clone, Debug)]
#[non_exhaustive]
pub struct CubeOptions {
    /// How many of an arc's best labels cube pruning may try (cube)
    #[arg(long, value_name = "N", default_value_t = Self::default().label_choices)]
    pub label_choices: usize,
}

impl Default for CubeOptions {
    fn default() -> Self {
        Self { label_choices: 3 }
    }
}

/// All of a model but its weights.
#[derive(Clone, Serialize, Deserialize)]
struct Structure {
    class: TreeClass,
    pruner: Option<Pruner>,
    extractors: Extractors,
    width: Width,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    structure: Structure,
    weights: Weights,
}

fn check_search(search: super::Search) -> Result<()> {
    if search.beam.is_some() || search.no_merging {
        return Err(Error::usage("cube has no beam; the width of its search is --k"));
    }
    match search.k {
        Some(k) if !(1..=LARGEST_K).contains(&k) => {
            Err(Error::usage(format_args!("--k must be from 1 to {LARGEST_K}")))
        }
        _ => Ok(()),
    }
}

impl Model {
    pub fn check(&self, options: &ParseOptions) -> Result<()> {
        check_search(options.search)
    }

    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let (Structure { class, pruner, extractors, width }, options, n) =
            (&self.structure, job.options, job.words.n());
        let arcs = match pruner.as_ref().filter(|_| !options.no_pruning) {
            Some(pruner) => pruner.prune(engine, job.words, job.given)?,
            None => Arcs::all(n, job.given),
        };
        let mut features = extractors.features(job.words, Dropout::default());
        let rescorer = options.rescorer.as_deref().map(|rescorer| (rescorer, job.sentence));
        let mut search = Search::new(Scorer::new(&mut features, &self.weights, rescorer), job.labels, n);
        let width = Width { k: options.search.k.unwrap_or(width.k), ..*width };
        let pruned = search.run(&eisner_forest(*class, engine, &arcs)?, width, |_, _, _| {})?;
        let listed = options.k_best.max(if job.temperature.is_some() { TREES_FOR_CONFIDENCE } else { 1 });
        let mut trees = search.trees(&pruned, n, listed)?;
        if trees.is_empty() {
            return Err(Error::new("the rescorer forbids every tree that the search found"));
        }
        let posterior = job.temperature.map(|temperature| Posterior::of_list(&trees, temperature));
        trees.truncate(options.k_best);
        let forest = pruned.forest;
        Ok(Decoded {
            trees,
            log_z: options.log_z.then(|| forest.log_z(forest.scores())).transpose()?,
            count: options.count.then(|| forest.count(forest.scores())).transpose()?.map(|count| count.to_string()),
            forest: options.forest.then_some(forest),
            posterior,
            is_fallback: false,
        })
    }
}
