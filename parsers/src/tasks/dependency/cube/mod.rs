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
use crate::model::damaged;
use crate::{Error, Result};
use scoring::{Extractors, Scorer};
use search::{Guidance, Search, Width};
use semichart::Engine;
use serde::{Deserialize, Serialize};

const LARGEST_K: usize = 10_000;
/// Confidences are taken over this many of the best trees.
const TREES_FOR_CONFIDENCE: usize = 64;

/// The settings of the parser `cube`.
#[derive(clap::Args, Clone, Debug, Default)]
#[non_exhaustive]
pub struct CubeOptions {
    /// How many of an arc's best labels cube pruning may try (cube) [default: 3]
    #[arg(long, value_name = "N")]
    pub label_choices: Option<usize>,
}

impl CubeOptions {
    /// Fails if any is set, as another parser would ignore it.
    pub(crate) fn check_unused(&self) -> Result<()> {
        self.label_choices.map_or(Ok(()), |_| Err(Error::usage("--label-choices is for cube")))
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
    if search.beam.is_some() {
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
        let Width { k, labels, .. } = self.structure.width;
        if !(1..=LARGEST_K).contains(&k) || labels == 0 {
            return Err(damaged("its search settings make no sense"));
        }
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
        let scorer = Scorer::new(&mut features, &self.weights, rescorer);
        let mut search = Search::new(scorer, job.labels, width.changed_by(options.search), n);
        let pruned = search.run(engine, *class, &arcs, Guidance::Free)?;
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
