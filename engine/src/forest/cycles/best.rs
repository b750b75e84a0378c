//! Best scores on a cycle.

use super::{Component, Successors, find_cycle};
use crate::Error;
use crate::forest::build::Groups;
use crate::forest::log_weight::LogWeight;
use crate::forest::search::Ranked;
use std::collections::BinaryHeap;

/// Sweeps alone settle a component up to this size sooner than a heap can be set up.
const SMALL: usize = 32;

impl<W: LogWeight> Component<'_, W> {
    /// Raises `values`, the best scores that use no loop, to the best of all. Returns the edge by which each node was
    /// raised, if it was; these form no cycle.
    ///
    /// Best-first search (Knuth 1977) is exact where no loop adds to a score. Bellman-Ford sweeps then mend what
    /// positive weights left wrong, or find a cycle that gains.
    pub(in crate::forest) fn raise_to_best(&self, values: &mut [W]) -> Result<Vec<Option<usize>>, Error> {
        let mut chosen = vec![None; values.len()];
        if values.len() > SMALL {
            self.best_first(values, &mut chosen);
        }
        let mut sweeps = 0usize;
        while self.sweep(values, &mut chosen) {
            self.forest.budget.check_interrupt()?;
            sweeps += 1;
            if sweeps > 2 {
                self.check_well_founded(&chosen)?;
            }
        }
        // A gain can be lost to rounding on its second time round.
        if sweeps > 0 {
            self.check_well_founded(&chosen)?;
        }
        Ok(chosen.into_iter().map(|index| index.map(|index| self.loops[index].edge)).collect())
    }

    fn best_first(&self, values: &mut [W], chosen: &mut [Option<usize>]) {
        let numbered = || self.loops.iter().zip(0..);
        let uses = Groups::new(values.len(), || {
            numbered().flat_map(|(edge, at)| edge.tails.iter().map(move |&tail| (tail, at)))
        });
        let seeds = values.iter().enumerate().filter(|seed| !seed.1.is_forbidden());
        let mut agenda: BinaryHeap<_> =
            seeds.map(|(node, seed)| Ranked { score: seed.rounded(), value: node }).collect();
        let mut settled = vec![false; values.len()];
        while let Some(Ranked { value: node, .. }) = agenda.pop() {
            if std::mem::replace(&mut settled[node], true) {
                continue;
            }
            for &index in uses.of(node) {
                let edge = &self.loops[index as usize];
                let score = edge.total(values);
                let ready = !settled[edge.head] && edge.tails.iter().all(|&tail| settled[tail as usize]);
                if ready && score.exceeds(values[edge.head]) {
                    (values[edge.head], chosen[edge.head]) = (score, Some(index as usize));
                    agenda.push(Ranked { score: score.rounded(), value: edge.head });
                }
            }
        }
    }

    fn sweep(&self, values: &mut [W], chosen: &mut [Option<usize>]) -> bool {
        let (rounding, mut raised) = (self.rounding(values), false);
        for (index, edge) in self.loops.iter().enumerate() {
            let score = edge.total(values);
            if score.over(values[edge.head]) > rounding {
                (values[edge.head], chosen[edge.head], raised) = (score, Some(index), true);
            }
        }
        raised
    }

    /// An edge is chosen only when it raises a score, so a cycle of chosen edges gains each time round.
    fn check_well_founded(&self, chosen: &[Option<usize>]) -> Result<(), Error> {
        let tails = |index: &Option<usize>| index.map_or_else(Successors::new, |index| self.loops[index].tails.clone());
        let successors: Vec<_> = chosen.iter().map(tails).collect();
        find_cycle(&successors, 0).map_or(Ok(()), |cycle| Err(self.diverges_on(&cycle)))
    }
}
