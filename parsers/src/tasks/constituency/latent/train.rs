//! Split, EM, merge and smooth.

use super::em::Trainer;
use super::merge::merges;
use crate::constituency::grammar::{Finer, Grammar, Latent, States};
use crate::constituency::treebank::{Refinements, UnknownWords, binarize};
use crate::formats::brackets::Tree;
use crate::{Error, Result};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use semichart::Engine;

/// The noise of a split, as a share of each count.
const NOISE: f32 = 0.2;
/// After a split, and after a merge: the steps on batches, and then the passes over all trees.
const AFTER_SPLIT: (usize, usize) = (40, 1);
const AFTER_MERGE: (usize, usize) = (16, 3);
/// The grammar that prunes for the others stops after so many cycles.
const ROUGH_CYCLES: usize = 2;
const MOST_CYCLES: usize = 7;

/// How a latent grammar is trained.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LatentOptions {
    /// How often every state is split in two, and the less useful half of the splits undone. At most 7.
    pub cycles: usize,
    /// How many grammars are trained, each from a seed of its own. Parsing multiplies their marginals.
    pub grammars: usize,
    /// The seed of the noise that tells split states apart, and of the order of the trees.
    pub seed: u64,
}

impl Default for LatentOptions {
    fn default() -> Self {
        Self { cycles: 4, grammars: 1, seed: 1 }
    }
}

impl Grammar {
    /// Learns a grammar with latent states from trees, on rayon's threads, whose number changes no result.
    ///
    /// `new_engine` makes each thread's engine, and so sets its limits and its interrupt flag. `note` hears of each cycle.
    pub fn train_latent(
        trees: &[Tree],
        options: &LatentOptions,
        new_engine: impl Fn() -> Engine + Sync,
        note: &mut dyn FnMut(&str),
    ) -> Result<Self> {
        if options.cycles > MOST_CYCLES || options.grammars == 0 {
            return Err(Error::usage(format_args!("it takes at most {MOST_CYCLES} cycles, and at least 1 grammar")));
        }
        let refinements =
            Refinements { horizontal: Some(0), unknown_words: UnknownWords::Shapes, ..Refinements::plain() };
        let (plain, trees) = binarize(trees, &refinements, |_, _| 0)?;
        let mut counts = vec![0.0; plain.productions.len()];
        trees.iter().flatten().for_each(|branch| counts[branch.rule as usize] += 1.0);
        let trainer = Trainer::new(&plain, &trees, &new_engine)?;
        let unsplit = States::unsplit(&plain, &counts);
        let mut latent = Latent { rough: trainer.estimator.weights(&unsplit), grammars: Vec::new() };
        for grammar in 0..options.grammars {
            let mut random = Pcg64Mcg::seed_from_u64(options.seed.wrapping_add((grammar as u64) << 32));
            let mut counts = unsplit.clone();
            for cycle in 1..=options.cycles {
                let log_likelihood = split_and_merge(&trainer, &mut counts, &mut random)?;
                if grammar == 0 && cycle <= ROUGH_CYCLES {
                    latent.rough = trainer.estimator.weights(&counts);
                }
                let (number, states) = (grammar + 1, counts.sizes.iter().sum::<usize>());
                note(&format!("grammar {number}, cycle {cycle}: {states} states, log likelihood {log_likelihood:.0}"));
            }
            latent.grammars.push(trainer.estimator.weights(&counts));
        }
        Ok(Self { finer: Some(Finer::Latent(latent)), ..plain })
    }
}

/// Returns the log likelihood of the trees in its last pass.
fn split_and_merge(trainer: &Trainer<'_>, counts: &mut States, random: &mut Pcg64Mcg) -> Result<f64> {
    *counts = counts.split(trainer.plain, NOISE, random);
    trainer.stepwise(counts, AFTER_SPLIT.0, random)?;
    trainer.whole_passes(counts, AFTER_SPLIT.1)?;
    *counts = counts.merge(trainer.plain, &merges(trainer, counts)?);
    trainer.stepwise(counts, AFTER_MERGE.0, random)?;
    trainer.whole_passes(counts, AFTER_MERGE.1)
}
