//! Exact samples: Wilson's (1996) random walks, or word-by-word conditioning where heavy cycles would trap a walk.

use super::{BoundedTrees, ScoredTree, SpanningTrees};
use crate::Result;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Running totals of weights, to draw an index from.
struct Lottery(Vec<f64>);

impl Lottery {
    fn new(weights: impl Iterator<Item = f64>) -> Self {
        let totals = weights.scan(0.0, |total, weight| {
            *total += weight;
            Some(*total)
        });
        Self(totals.collect())
    }

    fn draw(&self, random: &mut Pcg64Mcg) -> usize {
        let ticket = random.random::<f64>() * self.0.last().unwrap_or(&0.0);
        self.0.partition_point(|&total| total <= ticket).min(self.0.len() - 1)
    }
}

impl SpanningTrees {
    fn steps_from(&self, dep: usize) -> Lottery {
        let (scores, first) = (self.arcs_into(dep), usize::from(!self.multi_root));
        let largest = scores[first..].iter().copied().fold(f64::MIN, f64::max);
        Lottery::new(
            scores.iter().enumerate().map(|(head, score)| if head < first { 0.0 } else { (score - largest).exp() }),
        )
    }
}

impl BoundedTrees<'_> {
    /// See [`SpanningTrees::samples`].
    pub fn samples(&self, count: usize, seed: u64) -> Result<Vec<ScoredTree>> {
        self.check_list(count)?;
        let (arcs, (log_z, marginals)) = (&self.arcs, self.marginals()?);
        if log_z == f64::NEG_INFINITY {
            return Ok(Vec::new());
        }
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let tops = Lottery::new(marginals[..arcs.nodes].iter().copied());
        let steps: Vec<_> = (0..arcs.nodes).map(|dep| arcs.steps_from(dep)).collect();
        let sample = |_| {
            let top = if arcs.multi_root { 0 } else { tops.draw(&mut random) };
            let walked = self.walk(&steps, top, &mut random)?;
            Ok(arcs.scored(walked.map_or_else(|| self.condition(top, &mut random), Ok)?))
        };
        (0..count).map(sample).collect()
    }

    fn condition(&self, top: usize, random: &mut Pcg64Mcg) -> Result<Vec<u32>> {
        let mut rest = SpanningTrees::clone(&self.arcs);
        rest.fix(0, top);
        let choose = |dep| {
            let marginals = self.over(&rest).marginals()?.1;
            let head = Lottery::new(marginals.into_iter().skip(dep).step_by(rest.nodes)).draw(random);
            rest.fix(head, dep);
            Ok(head as u32)
        };
        (1..self.arcs.nodes).map(choose).collect()
    }

    /// A tree in which the root heads `top`, unless the walks take too long.
    ///
    /// The cycles that Wilson's walks erase are independent of the tree that they leave, so giving up adds no bias.
    fn walk(&self, steps: &[Lottery], top: usize, random: &mut Pcg64Mcg) -> Result<Option<Vec<u32>>> {
        let mut budget = steps.len().saturating_pow(3);
        let (mut heads, mut in_tree) = (vec![0; steps.len()], vec![false; steps.len()]);
        (in_tree[0], in_tree[top]) = (true, true);
        for start in 1..steps.len() {
            let mut word = start;
            while !in_tree[word] {
                self.check_interrupt()?;
                if budget == 0 {
                    return Ok(None);
                }
                budget -= 1;
                heads[word] = steps[word].draw(random) as u32;
                word = heads[word] as usize;
            }
            word = start;
            while !std::mem::replace(&mut in_tree[word], true) {
                word = heads[word] as usize;
            }
        }
        Ok(Some(heads.split_off(1)))
    }
}
