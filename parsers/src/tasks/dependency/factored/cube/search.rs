//! The engine's cube pruning over a space's forest, with every wider part as a non-local score.

use super::halves::Halves;
use super::liveness::Liveness;
use super::scoring::{Extractors, GroupScorer};
use super::signature::{Made, Signature};
use crate::dependency::decoding::{Decoded, Job, Posterior, Tree};
use crate::dependency::distinct;
use crate::dependency::factored::scoring::{ArcScores, take_best_labels};
use crate::dependency::factored::space::{Link, Space};
use crate::dependency::factored::totals::Totals;
use crate::dependency::options::Search;
use crate::{Error, Result};
use semichart::Fact;
use semichart::forest::{CubePruned, Edge, Forest, NonLocal};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::ops::Range;

/// Confidences are taken over this many of the best trees.
const TREES_FOR_CONFIDENCE: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub k: usize,
    /// Whether equal signatures recombine.
    pub merging: bool,
    pub extractors: Extractors,
}

/// The labels that each arc may take, best first, with their scores.
#[derive(Default)]
pub(super) struct Choices {
    labels: Vec<(u16, f64)>,
    /// By arc.
    ranges: Vec<Range<usize>>,
}

impl Choices {
    /// Picks by the model's own scores, so that a loss crowds no label out. A label that `totals` leave alone is taken.
    pub fn new(own: &ArcScores, totals: &Totals, most: usize) -> Self {
        let (mut choices, mut row) = (Self::default(), Vec::new());
        for (arc, score) in totals.arcs.iter().enumerate() {
            let (start, bent) = (choices.labels.len(), totals.scores.row(arc));
            if score.is_finite() {
                row.clear();
                row.extend(
                    own.row(arc)
                        .iter()
                        .zip(bent)
                        .map(|(&own, &bent)| if bent > f32::NEG_INFINITY { own } else { bent }),
                );
                let best = take_best_labels(&mut row).take(most);
                choices.labels.extend(best.map(|(label, _)| (label, f64::from(bent[usize::from(label)]))));
            }
            choices.ranges.push(start..choices.labels.len());
        }
        choices
    }

    #[inline]
    pub fn of(&self, arc: usize) -> &[(u16, f64)] {
        &self.labels[self.ranges[arc].clone()]
    }
}

/// Cube pruning in one sentence. Its searches share their halves and scores.
pub(crate) struct Cube<'a> {
    pub(super) halves: Halves,
    pub(super) scorer: GroupScorer<'a>,
    liveness: Liveness,
    k: usize,
    merging: bool,
    /// The labels that an arc may take.
    pub(super) label_choices: usize,
}

/// One search.
struct Pass<'p, 'a> {
    cube: &'p mut Cube<'a>,
    forest: &'p Forest,
    links: &'p [Link],
    /// `None` if labels are arguments in the rule file.
    choices: Option<&'p Choices>,
    serial: u32,
}

impl Pass<'_, '_> {
    /// Each arc that a hyperedge makes, with the labels that it may take. One of the goal's takes its best.
    #[inline]
    fn arcs(&self, edge: Edge<'_>, mut visit: impl FnMut(&[u32], &[(u16, f64)])) {
        let most = if self.is_goal(edge) { 1 } else { usize::MAX };
        for &part in edge.parts() {
            let (link, arguments) = (self.links[part as usize], || self.forest.part(part as usize).arguments);
            match (self.choices, link.arc) {
                (Some(choices), Some(arc)) => {
                    let labels = choices.of(arc as usize);
                    visit(arguments(), &labels[..labels.len().min(most)]);
                }
                (None, _) if link.label.is_some() => visit(arguments(), &[(arguments()[2] as u16, 0.0)]),
                _ => {}
            }
        }
    }

    fn is_goal(&self, edge: Edge<'_>) -> bool {
        edge.head().index() + 1 == self.forest.node_count()
    }
}

impl NonLocal for Pass<'_, '_> {
    type Signature = Signature;

    fn choices(&mut self, edge: Edge<'_>) -> usize {
        let mut count = 1usize;
        self.arcs(edge, |_, labels| count = count.saturating_mul(labels.len()));
        count
    }

    fn combine(&mut self, edge: Edge<'_>, mut choice: usize, tails: &[&Signature]) -> (Signature, f64) {
        let (mut made, mut total) = (SmallVec::<[Made; 2]>::new(), 0.0);
        self.arcs(edge, |arc, labels| {
            let (label, score) = labels[choice % labels.len()];
            made.push(Made { head: arc[0], dep: arc[1], label });
            (choice, total) = (choice / labels.len(), total + score);
        });
        let Cube { halves, scorer, liveness, merging, .. } = self.cube;
        let stays_open = |word| liveness.is_open(edge.head(), word);
        let mut signature = Signature::of_step(halves, tails.iter().copied(), &made, stays_open, |halves, group| {
            total += scorer.score(halves, group);
        });
        self.serial = self.serial.wrapping_add(u32::from(!*merging));
        signature.serial = self.serial;
        (if self.is_goal(edge) { Signature::default() } else { signature }, total)
    }
}

impl<'a> Cube<'a> {
    /// The space must have its forest. `search` overrides the settings.
    pub fn new(space: &Space<'a>, settings: &'a Settings, search: Search, label_choices: usize) -> Result<Self> {
        Ok(Self {
            halves: Halves::new(space.arcs.n()),
            scorer: GroupScorer::new(space.scorer.borrow().reading, &settings.extractors),
            liveness: Liveness::new(space.rules()?, forest_of(space)?),
            k: search.k.unwrap_or(settings.k),
            merging: settings.merging && !search.no_merging,
            label_choices,
        })
    }

    pub(super) fn prune(
        &mut self,
        space: &Space<'_>,
        totals: &Totals,
        choices: &Choices,
    ) -> Result<CubePruned<Signature>> {
        let (forest, k) = (forest_of(space)?, self.k);
        let choices = space.rules()?.label.is_none().then_some(choices);
        let mut pass = Pass { cube: self, forest, links: space.links(), choices, serial: 0 };
        Ok(forest.cube_prune(&space.forest_scores(totals, 1.0), k, &mut pass)?)
    }

    fn tree<'d>(
        &self,
        (space, scores): (&Space<'_>, &ArcScores),
        score: f64,
        parts: impl Iterator<Item = Fact<'d>> + Clone,
        signatures: impl Iterator<Item = &'d Signature>,
    ) -> Result<Tree> {
        let rules = space.rules()?;
        let heads = rules.tree_of(parts.clone(), space.arcs.n())?;
        let mut labels = scores.best_labels(space.arcs, &heads);
        signatures.flat_map(|step| step.made(&self.halves)).for_each(|arc| labels[arc.dep as usize - 1] = arc.label);
        for label in parts.filter(|part| Some(part.predicate) == rules.label) {
            labels[label.arguments[1] as usize - 1] = label.arguments[2] as u16;
        }
        Ok(Tree::new(heads, labels, score))
    }

    /// `None` if the search finds no tree.
    pub fn decode(&mut self, space: &Space<'_>, totals: &Totals, job: &Job<'_>) -> Result<Option<Decoded>> {
        let pruned = self.prune(space, totals, &Choices::new(&totals.scores, totals, self.label_choices))?;
        let (forest, arc, scored) = (&pruned.forest, space.rules()?.arc, (space, &*totals.scores));
        let best = |scores: &[f64]| {
            let Some((score, edges)) = forest.best_edges(scores)? else { return Ok(None) };
            let parts = edges.iter().flat_map(|edge| edge.parts()).map(|&part| forest.part(part as usize));
            let signatures = edges.iter().map(|edge| &pruned.signatures[edge.head().index()]);
            self.tree(scored, score, parts, signatures).map(Some)
        };
        let k = job.options.k_best.max(if job.temperature.is_some() { TREES_FOR_CONFIDENCE } else { 1 });
        let mut trees = Vec::from_iter(if k == 1 { best(forest.scores())? } else { None });
        if k > 1 {
            for (found, (score, signatures)) in
                forest.k_best(forest.scores(), k)?.iter().zip(pruned.k_best_signatures(k)?)
            {
                trees.push(self.tree(
                    scored,
                    score,
                    Vec::from_iter(found.parts()).into_iter(),
                    signatures.into_iter(),
                )?);
            }
        }
        if distinct::has_repeats(&trees) {
            trees = distinct::k_best(k, |allows| best(&distinct::masked(forest, arc, allows)))?;
            job.temperature.map_or(Ok(()), |temperature| distinct::weigh(&mut trees, forest, arc, temperature))?;
        }
        if trees.is_empty() {
            return Ok(None);
        }
        let posterior = job.temperature.map(|temperature| Posterior::of_list(&trees, temperature));
        trees.truncate(job.options.k_best);
        Ok(Some(Decoded { posterior, ..Decoded::of_forest(trees, pruned.forest, job.options)? }))
    }
}

fn forest_of<'s>(space: &'s Space<'_>) -> Result<&'s Forest> {
    space.forest().ok_or_else(|| Error::new("cube pruning needs a forest"))
}
