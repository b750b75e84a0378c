//! A contest that is searched by cube pruning. Each hyperedge that is used is replayed to find its features.

use super::parts::Group;
use super::search::{Choices, Cube};
use super::signature::{Made, Signature};
use crate::Result;
use crate::dependency::factored::contest::Contest;
use crate::dependency::factored::uses::Uses;
use crate::learn::{Fold, Gradient, Search, Side};
use semichart::Engine;
use semichart::forest::{CubePruned, Edge};
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// A hyperedge with a smaller marginal is not replayed.
const LEAST_MARGINAL: f64 = 0.003;

pub(crate) struct Cubing<'c, 'a> {
    contest: &'c mut Contest<'a>,
    cube: Cube<'a>,
    groups: BTreeMap<Group, f32>,
}

impl<'c, 'a> Cubing<'c, 'a> {
    pub fn new(contest: &'c mut Contest<'a>, cube: Cube<'a>) -> Self {
        Self { contest, cube, groups: BTreeMap::new() }
    }
}

/// The hyperedges of the best derivation, or all that matter, each with its uses; and the score.
fn used_edges(pruned: &CubePruned<Signature>, fold: Fold) -> Result<(f64, Vec<(Edge<'_>, f64)>)> {
    let forest = &pruned.forest;
    if fold == Fold::Best {
        let (score, edges) = forest.best_edges(forest.scores())?.unwrap_or((f64::NEG_INFINITY, Vec::new()));
        return Ok((score, edges.into_iter().map(|edge| (edge, 1.0)).collect()));
    }
    let (log_z, marginals) = forest.edge_marginals(forest.scores())?;
    Ok((log_z, forest.edges().zip(marginals).filter(|&(_, uses)| uses > LEAST_MARGINAL).collect()))
}

impl Search for Cubing<'_, '_> {
    fn find(&mut self, _: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let Self { contest, cube, groups } = self;
        contest.using(|contest, uses: &mut Uses| {
            let (space, totals) = (&contest.space, contest.totals(side, None));
            let (choices, has_labels) =
                (Choices::new(&contest.scores, totals, cube.label_choices), space.rules()?.label.is_some());
            let pruned = cube.prune(space, totals, &choices)?;
            let (score, edges) = used_edges(&pruned, fold)?;
            for (edge, amount) in edges {
                let (amount, head) = (f64::from(side.sign()) * amount, &pruned.signatures[edge.head().index()]);
                let (known, mut made): (SmallVec<[Made; 2]>, SmallVec<[Made; 2]>) =
                    (head.made(&cube.halves).collect(), SmallVec::new());
                for part in edge.parts().iter().map(|&part| pruned.forest.part(part as usize)) {
                    space.use_part(uses, totals, part, amount);
                    let link = space.link(part);
                    let label = match link.arc.filter(|_| !has_labels).map(|arc| arc as usize) {
                        Some(arc) => {
                            let known = known.iter().find(|known| known.dep == part.arguments[1]);
                            let label = known.map_or(choices.of(arc)[0].0, |known| known.label);
                            uses.labels[arc * totals.scores.width + usize::from(label)] += amount as f32;
                            Some(label)
                        }
                        None => link.label.map(|_| part.arguments[2] as u16),
                    };
                    made.extend(label.map(|label| Made { head: part.arguments[0], dep: part.arguments[1], label }));
                }
                let open: SmallVec<[u32; 4]> = head.open(&cube.halves).collect();
                let tails = edge.tails().iter().map(|&tail| &pruned.signatures[tail as usize]);
                Signature::of_step(
                    &mut cube.halves,
                    tails,
                    &made,
                    |word| open.contains(&word),
                    |_, group| {
                        *groups.entry(group).or_default() += amount as f32;
                    },
                );
            }
            Ok(score)
        })
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.contest.gather(gradient);
        for (&group, &amount) in &self.groups {
            if gradient.matters(amount) {
                self.cube.scorer.gather(&self.cube.halves, group, amount, gradient);
            }
        }
    }
}
