//! The parsers that search exactly: any rule file, and `mst`.
//!
//! The pruner picks the arcs, `scoring` scores them and the parts that they can form, and `space` searches the trees.

mod factorization;
mod learner;
mod scoring;
mod space;

pub(super) use learner::train;

use super::Search;
use super::arcs::{Arcs, Table, TreeClass};
use super::decoding::{Decoded, Job, Posterior, Tree};
use super::features::Dropout;
use super::labels::best_label;
use super::learning::Weights;
use super::pruner::Pruner;
use crate::{Error, Result};
use factorization::Factorization;
use scoring::{Extractors, Fold, Scorer};
use semichart::Engine;
use serde::{Deserialize, Serialize};
use space::Space;

/// Pruning more words takes seconds, so a chart that is past a limit is refused first.
const SLOW_TO_PRUNE: usize = 500;

/// All of a model but its weights.
#[derive(Clone, Serialize, Deserialize)]
struct Structure {
    /// `None` for `mst`.
    factorization: Option<Factorization>,
    class: TreeClass,
    pruner: Option<Pruner>,
    extractors: Extractors,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    structure: Structure,
    weights: Weights,
}

pub(super) fn check_search(search: Search) -> Result<()> {
    if search == Search::default() {
        return Ok(());
    }
    Err(Error::usage(
        "this parser searches exactly; --k, --beam and --no-merging are for cube, shift-reduce and rerank",
    ))
}

impl Model {
    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let Structure { factorization, pruner, .. } = &self.structure;
        let pruner = pruner.as_ref().filter(|_| !job.options.no_pruning);
        if let Some(factorization) = factorization.as_ref().filter(|_| job.words.n() > SLOW_TO_PRUNE) {
            factorization.derives(engine, &Table::filled(job.words.n(), f64::NEG_INFINITY), job.labels)?;
        }
        let arcs = match pruner {
            Some(pruner) => pruner.prune(engine, job.words, job.given)?,
            None => Arcs::all(job.words.n(), job.given),
        };
        if let Some(decoded) = self.search(engine, job, &arcs, pruner.is_some())? {
            return Ok(decoded);
        }
        // The pruner's trees need not be the rule file's, so add one that is.
        if let (Some(pruner), Some(factorization)) = (pruner, factorization)
            && let Some(heads) = factorization.best_tree(engine, &pruner.scores(job.words, job.given), job.labels)?
            && let Some(decoded) =
                self.search(engine, job, &arcs.with(&Vec::from_iter(heads.into_iter().map(Some))), true)?
        {
            return Ok(decoded);
        }
        let arcs = Arcs::all(job.words.n(), job.given);
        self.search(engine, job, &arcs, false)?.map_or_else(|| self.fall_back(engine, job, &arcs), Ok)
    }

    fn scorer<'a>(&'a self, job: &Job<'a>) -> Scorer<'a> {
        let rescorer = job.options.rescorer.as_deref().map(|rescorer| (rescorer, job.sentence));
        Scorer::new(&self.structure, job.words, job.labels, rescorer, Dropout::default())
    }

    /// `None` if these arcs make no tree.
    fn search(&self, engine: &mut Engine, job: &Job<'_>, arcs: &Arcs, is_pruned: bool) -> Result<Option<Decoded>> {
        let (options, mut scorer) = (job.options, self.scorer(job));
        let scores = scorer.arcs(&self.weights, arcs, &[]);
        let forest = space::forest(&self.structure, engine, arcs, &scores, is_pruned)?;
        let mut space = Space::new(&self.structure, arcs, forest.as_ref(), &mut scorer, &self.weights);
        let totals = space.totals(&scores, Fold::Best);
        let trees = space.k_best(engine, &totals, options.k_best)?;
        if trees.is_empty() {
            return Ok(None);
        }
        let mut decoded = Decoded { trees, ..Decoded::default() };
        decoded.log_z =
            options.log_z.then(|| space.expected(engine, &totals, 1.0)).transpose()?.map(|(log_z, _)| log_z);
        decoded.count = options.count.then(|| space.count(engine, &totals)).transpose()?;
        if let Some(temperature) = job.temperature {
            let (log_z, uses) = space.expected(engine, &totals, temperature.recip())?;
            let marginals = arcs.table(|arc, _, _| uses.arcs[arc]);
            decoded.posterior = Some(Posterior { log_z, marginals });
        }
        decoded.forest = options.forest.then(|| space.scored_forest(engine, &totals)).transpose()?.flatten();
        Ok(Some(decoded))
    }

    fn fall_back(&self, engine: &mut Engine, job: &Job<'_>, arcs: &Arcs) -> Result<Decoded> {
        let scores = self.scorer(job).arcs(&self.weights, arcs, &[]);
        let table = arcs.table(|arc, _, _| scores.arcs[arc] + f64::from(best_label(scores.row(arc)).1));
        let heads = self.structure.class.best(engine, &table)?;
        let heads = heads.ok_or_else(|| Error::new("the rescorer forbids every tree"))?;
        let score = heads.iter().zip(1..).map(|(&head, dep)| table.get(head, dep)).sum();
        let tree = Tree { labels: scores.best_labels(arcs, &heads), heads, score };
        let (log_z, count) =
            (job.options.log_z.then_some(f64::NEG_INFINITY), job.options.count.then(|| "0".to_owned()));
        Ok(Decoded { trees: vec![tree], log_z, count, is_fallback: true, ..Decoded::default() })
    }
}
