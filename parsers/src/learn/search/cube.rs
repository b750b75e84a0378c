//! Search by cube pruning, which lets scores look further than one rule.

use super::exact::record_forest;
use super::{Fold, Scoring, Search, Side};
use crate::Result;
use crate::learn::Gradient;
use semichart::Engine;
use semichart::forest::{CubePruned, Edge, NonLocal};
use smallvec::SmallVec;

type Tails = SmallVec<[u64; 4]>;

/// Keeps `k` derivations of each item, with the non-local scores of [`Scoring::combine`].
pub struct Cubed<'a, S> {
    scoring: &'a mut S,
    k: usize,
}

struct Combiner<'a, S>(&'a S);

impl<S: Scoring> NonLocal for Combiner<'_, S> {
    type Signature = u64;

    fn combine(&mut self, edge: Edge<'_>, _: usize, tails: &[&u64]) -> (u64, f64) {
        self.0.combine(edge, &tails.iter().map(|&&tail| tail).collect::<Tails>())
    }
}

impl<'a, S: Scoring> Cubed<'a, S> {
    /// A search of width `k`.
    pub fn new(scoring: &'a mut S, k: usize) -> Self {
        Self { scoring, k }
    }

    /// All that the search keeps on one side.
    pub fn prune(&self, engine: &mut Engine, side: Side, fold: Fold) -> Result<CubePruned<u64>> {
        let scoring = &*self.scoring;
        scoring.with_input(side, fold, |input| Ok(engine.cube_prune(input, self.k, &mut Combiner(scoring))?))
    }
}

impl<S: Scoring> Search for Cubed<'_, S> {
    fn find(&mut self, engine: &mut Engine, side: Side, fold: Fold) -> Result<f64> {
        let CubePruned { forest, signatures, .. } = self.prune(engine, side, fold)?;
        let edges: Vec<_> = match fold {
            Fold::Best => forest
                .best_edges(forest.scores())?
                .into_iter()
                .flat_map(|best| best.1)
                .map(|edge| (edge, 1.0))
                .collect(),
            Fold::Sum => forest.edges().zip(forest.edge_marginals(forest.scores())?.1).collect(),
        };
        for (edge, uses) in edges {
            let tails: Tails = edge.tails().iter().map(|&tail| signatures[tail as usize]).collect();
            self.scoring.record_edge(side, edge, &tails, uses);
        }
        record_forest(self.scoring, side, fold, &forest, forest.scores())
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.scoring.gather(gradient);
    }
}
