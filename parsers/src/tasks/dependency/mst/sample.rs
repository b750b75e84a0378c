//! Exact samples: Wilson's (1996) random walks, or word-by-word conditioning where heavy cycles would trap a walk.

use super::{ScoredTree, SpanningTrees};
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
    /// Independent samples, the same for the same seed; none if there is no tree.
    pub fn samples(&self, count: usize, seed: u64) -> Vec<ScoredTree> {
        let (log_z, marginals) = self.marginals();
        if log_z == f64::NEG_INFINITY {
            return Vec::new();
        }
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let tops = Lottery::new(marginals[..self.nodes].iter().copied());
        let steps: Vec<_> = (0..self.nodes).map(|dep| self.steps_from(dep)).collect();
        let sample = |_| {
            let top = if self.multi_root { 0 } else { tops.draw(&mut random) };
            let heads = walk(&steps, top, &mut random).unwrap_or_else(|| self.condition(top, &mut random));
            self.scored(heads)
        };
        (0..count).map(sample).collect()
    }

    fn steps_from(&self, dep: usize) -> Lottery {
        let (scores, first) = (self.arcs_into(dep), usize::from(!self.multi_root));
        let largest = scores[first..].iter().copied().fold(f64::MIN, f64::max);
        Lottery::new(
            scores.iter().enumerate().map(|(head, score)| if head < first { 0.0 } else { (score - largest).exp() }),
        )
    }

    fn condition(&self, top: usize, random: &mut Pcg64Mcg) -> Vec<u32> {
        let mut rest = self.clone();
        rest.fix(0, top);
        let choose = |dep| {
            let marginals = rest.marginals().1;
            let head = Lottery::new(marginals.into_iter().skip(dep).step_by(self.nodes)).draw(random);
            rest.fix(head, dep);
            head as u32
        };
        (1..self.nodes).map(choose).collect()
    }
}

/// A tree in which the root heads `top`, unless the walks take too long.
///
/// The cycles that Wilson's walks erase are independent of the tree that they leave, so giving up adds no bias.
fn walk(steps: &[Lottery], top: usize, random: &mut Pcg64Mcg) -> Option<Vec<u32>> {
    let mut budget = steps.len().saturating_pow(3);
    let (mut heads, mut in_tree) = (vec![0; steps.len()], vec![false; steps.len()]);
    (in_tree[0], in_tree[top]) = (true, true);
    for start in 1..steps.len() {
        let mut word = start;
        while !in_tree[word] {
            budget = budget.checked_sub(1)?;
            heads[word] = steps[word].draw(random) as u32;
            word = heads[word] as usize;
        }
        word = start;
        while !std::mem::replace(&mut in_tree[word], true) {
            word = heads[word] as usize;
        }
    }
    Some(heads.split_off(1))
}
