//! EM over observed trees.
//!
//! It is stepwise (Liang and Klein 2009): the counts move toward those of each batch of trees, so few passes are needed.

use super::estimate::Estimator;
use super::forest::{ByEdge, Edge, Forest, LatentRules, Lists, Tables, leaf_states};
use crate::Result;
use crate::constituency::grammar::{Grammar, States};
use crate::constituency::treebank::{Below, Branch};
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use rayon::iter::ParallelIterator;
use rayon::slice::ParallelSlice;
use semichart::Engine;

/// A treebank is cut into batches of at least so many trees.
const SMALLEST_BATCH: usize = 500;
const MOST_BATCHES: usize = 8;
/// How far a batch moves the counts.
const RATE: f32 = 0.5;
/// Children's states that a rule is expected to have less often than this are dropped.
const LEAST_COUNT: f32 = 1e-3;
/// Trees are summed in this many pieces, whatever the number of threads, so that threads change no result.
pub(super) const PIECES: usize = 4;

pub(super) struct Observed {
    pub forest: Forest,
    pub lists: Lists,
    /// By node.
    pub symbols: Vec<u32>,
}

pub(super) struct Trainer<'a> {
    pub plain: &'a Grammar,
    pub trees: Vec<Observed>,
    pub estimator: Estimator<'a>,
    pub rules: LatentRules,
    pub new_engine: &'a (dyn Fn() -> Engine + Sync),
}

fn observe(plain: &Grammar, tree: &[Branch]) -> Result<Observed> {
    let mut forest = Forest { nodes: tree.len(), ..Forest::default() };
    for (node, &Branch { rule, below }) in (0..).zip(tree) {
        let (count, children) = match below {
            Below::Word { .. } => (0, [0; 2]),
            Below::One(only) => (1, [only, 0]),
            Below::Two { children, .. } => (2, children),
        };
        forest.edges[count].push(Edge { node, children, rule, score: 0.0 });
    }
    let symbols = tree.iter().map(|branch| plain.productions[branch.rule as usize].parent).collect();
    Ok(Observed { lists: forest.lists()?, forest, symbols })
}

impl<'a> Trainer<'a> {
    pub fn new(plain: &'a Grammar, trees: &[Vec<Branch>], new_engine: &'a (dyn Fn() -> Engine + Sync)) -> Result<Self> {
        let (estimator, rules) = (Estimator::new(plain, trees), LatentRules::new()?);
        let trees = trees.iter().map(|tree| observe(plain, tree)).collect::<Result<_>>()?;
        Ok(Self { plain, trees, estimator, rules, new_engine })
    }

    pub fn stepwise(&self, counts: &mut States, steps: usize, random: &mut Pcg64Mcg) -> Result<()> {
        let mut order: Vec<_> = self.trees.iter().collect();
        let batches = (order.len() / SMALLEST_BATCH).clamp(1, MOST_BATCHES);
        let rate = if batches == 1 { 1.0 } else { RATE };
        for batch in (0..batches).cycle().take(steps) {
            if batch == 0 {
                order.shuffle(random);
            }
            let trees = &order[batch * order.len() / batches..(batch + 1) * order.len() / batches];
            self.step(counts, trees, rate)?;
        }
        Ok(())
    }

    /// Returns the log likelihood of the trees in the last pass.
    pub fn whole_passes(&self, counts: &mut States, passes: usize) -> Result<f64> {
        let (trees, mut log_likelihood) = (self.trees.iter().collect::<Vec<_>>(), 0.0);
        for _ in 0..passes {
            log_likelihood = self.step(counts, &trees, 1.0)?;
            counts.drop_rare_rows(LEAST_COUNT);
        }
        Ok(log_likelihood)
    }

    /// Moves the counts by `rate` toward those that the trees suggest for the whole treebank. Returns their log likelihood.
    fn step(&self, counts: &mut States, trees: &[&Observed], rate: f32) -> Result<f64> {
        let weights = self.estimator.weights(counts);
        let tables = Tables::new(self.plain, &weights)?;
        let pieces = trees.par_chunks(trees.len().div_ceil(PIECES));
        let expected = pieces.map(|trees| self.expect(trees, &weights, &tables)).collect::<Result<Vec<_>>>()?;
        counts.blocks.iter_mut().flat_map(|block| &mut block.cells).for_each(|count| *count *= 1.0 - rate);
        let scale = f64::from(rate) * self.trees.len() as f64 / trees.len() as f64;
        for (trees, (_, uses)) in trees.chunks(trees.len().div_ceil(PIECES)).zip(&expected) {
            let mut uses = uses.each_ref().map(|uses| uses.iter());
            let leaves = trees.iter().flat_map(|tree| &tree.forest.edges[0]).map(|leaf| (leaf.rule as usize, 0));
            let rules = self.plain.productions.iter().map(|rule| rule.symbols().count()).enumerate();
            for (rule, children) in leaves.chain(rules.filter(|rule| rule.1 > 0)) {
                let cells = counts.blocks[rule].cells.iter_mut().zip(&mut uses[children]);
                cells.for_each(|(count, used)| *count += (scale * used) as f32);
            }
        }
        Ok(expected.iter().map(|piece| piece.0).sum())
    }

    /// The log likelihood; and the expected uses of each leaf's states, and of each tuple of the tables.
    fn expect(&self, trees: &[&Observed], weights: &States, tables: &Tables) -> Result<(f64, ByEdge)> {
        let (mut engine, mut log_likelihood, mut all_leaves) = ((self.new_engine)(), 0.0, Vec::new());
        let mut uses = [0, tables.unary.len(), tables.binary.len()].map(|tuples| vec![0.0; tuples]);
        for tree in trees {
            let leaves = leaf_states(tree.forest.leaf_weights(weights))?;
            uses[0].resize(leaves.len(), 0.0);
            let log_z =
                self.rules.add_counts(&mut engine, &self.rules.input(&tree.lists, tables, &leaves), &mut uses)?;
            log_likelihood += log_z;
            all_leaves.append(&mut uses[0]);
        }
        uses[0] = all_leaves;
        Ok((log_likelihood, uses))
    }
}
