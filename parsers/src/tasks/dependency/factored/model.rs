//! A trained model, and how it decodes a sentence.

use super::cube::{self, Cube};
use super::scoring::{ArcScores, Extractors, Reading, Scorer};
use super::space::Space;
use super::totals::Totals;
use super::uses::Uses;
use crate::dependency::arcs::{Arcs, Table, TreeClass};
use crate::dependency::decoding::{Decoded, Job, Posterior, Tree};
use crate::dependency::distinct;
use crate::dependency::factorization::Factorization;
use crate::dependency::labels::best_label;
use crate::dependency::options::{BeamSettings, Search, require};
use crate::dependency::pruner::Pruner;
use crate::learn::{Dropout, Fold, Weights};
use crate::model::damaged;
use crate::{Error, Result};
use semichart::beam::Beam;
use semichart::forest::{Edge, NonLocal};
use semichart::{Engine, PredicateId};
use serde::{Deserialize, Serialize};
use std::borrow::Cow;

/// Pruning more words takes seconds, so a chart that is past a limit is refused first.
const SLOW_TO_PRUNE: usize = 500;

/// How a model was searched in training.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Method {
    Exact,
    Beam(BeamSettings),
    Cube(Box<cube::Settings>),
}

/// All of a model but its weights.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Structure {
    /// `None` for `mst`.
    pub rules: Option<Factorization>,
    pub class: TreeClass,
    pub pruner: Option<Pruner>,
    pub extractors: Extractors,
    /// The labels that an arc may take, where they are searched one by one.
    pub label_choices: usize,
    pub method: Method,
}

impl Structure {
    pub fn has_labelled_rules(&self) -> bool {
        self.rules.as_ref().is_some_and(|rules| rules.label.is_some())
    }

    /// The space of these arcs, and their scores. An arc keeps a label that is `known`, and `most_labels` of its best.
    pub fn space<'a>(
        &'a self,
        reading: Reading<'a>,
        arcs: &'a Arcs,
        most_labels: usize,
        known: &[Option<u16>],
    ) -> (Space<'a>, ArcScores) {
        let mut scorer = Scorer::new(reading, self.rules.as_ref(), &self.extractors);
        let mut scores = scorer.arcs(arcs);
        if self.has_labelled_rules() && most_labels < scores.width {
            scores.keep_best_labels(arcs, most_labels, known);
        }
        (Space::new(scorer, arcs, self.class.multi_root), scores)
    }
}

/// Fails if the rule file cannot be searched so.
pub(super) fn check_search(rules: Option<&Factorization>, search: Search, is_approximate: bool) -> Result<()> {
    let Some(rules) = rules else {
        return require(
            search == Search::default(),
            "mst searches exactly; --k, --beam and --no-merging need a rule file",
        );
    };
    require(search.k.is_none() || search.beam.is_none(), "give --k or --beam, not both")?;
    let is_approximate = is_approximate || search.k.is_some() || search.beam.is_some();
    require(is_approximate || !search.no_merging, "this parser searches exactly; --no-merging needs --k or --beam")?;
    search.beam.map_or(Ok(()), |_| rules.check_beam())
}

/// Cube pruning with no wider parts.
struct Local;

impl NonLocal for Local {
    type Signature = ();

    fn combine(&mut self, _: Edge<'_>, _: usize, _: &[&()]) -> ((), f64) {
        ((), 0.0)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    pub(super) structure: Structure,
    pub(super) weights: Weights,
}

impl Model {
    /// Fails if what was read from a file makes no sense.
    pub fn check_stored(&self) -> Result<()> {
        let Structure { rules, label_choices, method, .. } = &self.structure;
        let search = match method {
            Method::Exact => Search::default(),
            Method::Beam(beam) => Search { beam: Some(beam.width), ..Search::default() },
            Method::Cube(cube) => Search { k: Some(cube.k), ..Search::default() },
        };
        let is_sound = *label_choices > 0 && search.check().is_ok() && (rules.is_some() || search == Search::default());
        if is_sound { Ok(()) } else { Err(damaged("its search settings make no sense")) }
    }

    pub fn check(&self, search: Search) -> Result<()> {
        let method = &self.structure.method;
        require(
            !matches!(method, Method::Cube(_)) || search.beam.is_none(),
            "cube has no beam; the width of its search is --k",
        )?;
        check_search(self.structure.rules.as_ref(), search, !matches!(method, Method::Exact))
    }

    pub fn lists_labellings(&self) -> bool {
        self.structure.has_labelled_rules() || matches!(self.structure.method, Method::Cube(_))
    }

    /// The score `arc` of its forests.
    pub fn arc(&self) -> Option<PredicateId> {
        self.structure.rules.as_ref().map(|rules| rules.arc)
    }

    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let (Structure { rules, pruner, .. }, n) = (&self.structure, job.words.n());
        let pruner = pruner.as_ref().filter(|_| !job.options.no_pruning);
        if let Some(rules) = rules.as_ref().filter(|_| n > SLOW_TO_PRUNE) {
            rules.ask_unlabelled(&Table::filled(n, f64::NEG_INFINITY), job.labels, |input| engine.recognize(input))?;
        }
        self.structure.class.check_length(engine, n)?;
        if let Some(pruner) = pruner {
            let arcs = pruner.prune(engine, job.words, job.given)?;
            if let Some(decoded) = self.search(engine, job, &arcs, true)? {
                return Ok(decoded);
            }
            // The pruner's trees need not be the rule file's, so add one that is.
            if let Some(rules) = rules
                && let Some(heads) = rules.best_tree(engine, &pruner.scores(job.words, job.given), job.labels)?
                && let Some(decoded) =
                    self.search(engine, job, &arcs.with(&Vec::from_iter(heads.into_iter().map(Some))), true)?
            {
                return Ok(decoded);
            }
        }
        let arcs = Arcs::all(n, job.given);
        self.search(engine, job, &arcs, false)?.map_or_else(|| self.fall_back(engine, job, &arcs), Ok)
    }

    fn space<'a>(&'a self, job: &Job<'a>, arcs: &'a Arcs) -> (Space<'a>, ArcScores) {
        let Job { sentence, words, labels, options, .. } = *job;
        let rescorer = options.rescorer.as_deref();
        let reading =
            Reading { sentence, words, labels, weights: &self.weights, dropout: Dropout::default(), rescorer };
        self.structure.space(
            reading,
            arcs,
            if options.no_pruning { usize::MAX } else { self.structure.label_choices },
            &[],
        )
    }

    /// `None` if the search finds no tree among these arcs.
    fn search(&self, engine: &mut Engine, job: &Job<'_>, arcs: &Arcs, is_pruned: bool) -> Result<Option<Decoded>> {
        let (search, (mut space, scores)) = (job.options.search, self.space(job, arcs));
        let beam = match &self.structure.method {
            Method::Cube(settings) => {
                space.list(Cow::Owned(space.bare_forest(engine, &scores)?));
                let mut cube = Cube::new(&space, settings, search, self.structure.label_choices)?;
                return cube.decode(&space, &space.totals(scores, None), job);
            }
            Method::Beam(beam) if search.k.is_none() => Some(beam.changed_by(search)),
            _ => BeamSettings::of(search),
        };
        let totals = space.totals(scores, Some(Fold::Best));
        if let Some(settings) = beam {
            let mut beam = Beam::new(1)?;
            settings.apply(&mut beam, engine)?;
            space.list(Cow::Owned(space.with_input(&totals, 1.0, |input| Ok(beam.search(input)?.forest()?))?));
        } else if search.k.is_some() || space.pays_to_list(is_pruned) {
            space.list(Cow::Owned(space.bare_forest(engine, &totals.scores)?));
        }
        if let Some((k, forest)) = search.k.zip(space.forest()) {
            space.list(Cow::Owned(forest.cube_prune(&space.forest_scores(&totals, 1.0), k, &mut Local)?.forest));
        }
        answer(engine, &space, &totals, job)
    }

    fn fall_back(&self, engine: &mut Engine, job: &Job<'_>, arcs: &Arcs) -> Result<Decoded> {
        let (_, scores) = self.space(job, arcs);
        let table = arcs.table(|arc, _, _| scores.arcs[arc] + f64::from(best_label(scores.row(arc)).1));
        let heads = self.structure.class.best(engine, &table)?;
        let heads = heads.ok_or_else(|| Error::new("the rescorer forbids every tree"))?;
        let (score, labels) = (table.total(&heads), scores.best_labels(arcs, &heads));
        let (log_z, count) =
            (job.options.log_z.then_some(f64::NEG_INFINITY), job.options.count.then(|| "0".to_owned()));
        Ok(Decoded {
            trees: vec![Tree::new(heads, labels, score)],
            log_z,
            count,
            is_fallback: true,
            ..Decoded::default()
        })
    }
}

/// All that the job asks of a space; `None` if it has no tree.
fn answer(engine: &mut Engine, space: &Space<'_>, totals: &Totals, job: &Job<'_>) -> Result<Option<Decoded>> {
    let (options, arcs) = (job.options, space.arcs);
    let mut trees = space.k_best(engine, totals, options.k_best)?;
    if distinct::has_repeats(&trees) {
        trees = distinct::k_best(options.k_best, |allows| {
            Ok(space.k_best(engine, &totals.within(arcs, allows), 1)?.pop())
        })?;
    }
    if trees.is_empty() {
        return Ok(None);
    }
    let mut decoded = Decoded { trees, ..Decoded::default() };
    decoded.log_z = options.log_z.then(|| space.log_z(engine, totals, 1.0)).transpose()?;
    decoded.count = options.count.then(|| space.count(engine, totals)).transpose()?;
    decoded.forest =
        (options.forest && space.rules.is_some()).then(|| space.scored_forest(engine, totals)).transpose()?;
    if let Some(scale) = job.temperature.map(f64::recip) {
        let mut uses = Uses::new(arcs, 0, space.forest());
        let log_z = space.find(engine, totals, (Fold::Sum, scale), 1.0, &mut uses)?;
        decoded.posterior = Some(Posterior { log_z, marginals: arcs.table(|arc, _, _| uses.arcs[arc]) });
        for tree in decoded.trees.iter_mut().filter(|_| options.confidence && space.rules.is_some()) {
            tree.log_weight = Some(space.log_z(engine, &totals.only(arcs, tree), scale)?);
        }
    }
    Ok(Some(decoded))
}
