//! Coarse-to-fine pruning by the marginals of a first-order log-linear model (Koo and Collins 2010, section 7.3).

mod sieve;

use super::arcs::{Arcs, Table, TreeClass, agrees};
use super::features::{Extractor, Features, Words};
use super::learning::{Optimizer, Weights};
use super::training::{Example, Session};
use crate::Result;
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use semichart::Engine;
use serde::{Deserialize, Serialize};
use sieve::Sieve;

const EPOCHS: usize = 2;
const RATE: f32 = 0.15;
const DAMPING: f32 = 1.0;
/// An arc whose gradient is smaller is not worth an update.
const LEAST_GRADIENT: f64 = 0.01;
/// The table stays small enough for the cache.
const MOST_BITS: u32 = 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pruner {
    class: TreeClass,
    sieve: Sieve,
    extractor: Extractor,
    weights: Weights,
    /// An arc goes if its marginal is below this share of the highest for its dependent.
    threshold: f64,
    most_heads: usize,
}

fn score_arcs(features: &mut Features<'_>, weights: &Weights, arcs: &Arcs) -> Table {
    let mut sums = weights.sums(arcs.len());
    arcs.iter().for_each(|(head, dep)| sums.push(features.keys(&[head, dep])));
    let sums = sums.finish();
    arcs.table(|arc, _, _| sums[arc].into())
}

impl Pruner {
    /// The arcs of a sentence that survive, which always hold a tree if the `given` heads (or none) allow one.
    pub fn prune(&self, engine: &mut Engine, words: &Words, given: &[Option<u32>]) -> Result<Arcs> {
        let candidates = if given.is_empty() { self.sieve.arcs(words, &[]) } else { Arcs::all(words.n(), given) };
        let scores = score_arcs(&mut self.extractor.features(words), &self.weights, &candidates);
        let marginals = self.class.marginals(engine, &scores)?;
        let (mut likeliest, mut likely) = (Vec::with_capacity(words.n()), Vec::new());
        let least = |dep: u32| {
            let column = candidates.heads(dep).iter().map(|&head| (marginals.get(head, dep), head));
            let (highest, head) =
                column.clone().fold((-1.0, 0), |best, next| if next.0 > best.0 { next } else { best });
            likeliest.push(Some(head));
            let floor = self.threshold * highest;
            likely.clear();
            likely.extend(column.map(|(marginal, _)| marginal).filter(|&marginal| marginal >= floor));
            if likely.len() <= self.most_heads {
                return floor;
            }
            likely.select_nth_unstable_by(self.most_heads, |a, b| b.total_cmp(a)).1.next_up()
        };
        let least: Vec<f64> = (1..=words.n() as u32).map(least).collect();
        if !self.class.contains(&likeliest) {
            let best = self.class.best(engine, &scores)?.unwrap_or_default();
            likeliest.iter_mut().zip(best).for_each(|(head, best)| *head = Some(best));
        }
        Ok(candidates.filter(|head, dep| {
            (marginals.get(head, dep) >= least[dep as usize - 1]) | (likeliest[dep as usize - 1] == Some(head))
        }))
    }

    /// The pruner's own score of every arc that fits the given heads.
    pub fn scores(&self, words: &Words, given: &[Option<u32>]) -> Table {
        score_arcs(&mut self.extractor.features(words), &self.weights, &Arcs::all(words.n(), given))
    }

    /// Trains a pruner on the session's examples, unless pruning is off.
    ///
    /// Also gives the arcs to train on in each example: those that survive, and those of its target.
    pub fn train(session: &mut Session<'_>) -> Result<(Option<Self>, Vec<Arcs>)> {
        let (examples, options, class) = (session.examples(), session.options, session.class());
        if options.no_pruning {
            return Ok((None, examples.iter().map(|example| Arcs::all(example.words.n(), &[])).collect()));
        }
        let (extractor, sieve) = (session.library.over_words("prune", 2)?, Sieve::new(&examples));
        let bits = Optimizer::bits_for(8 * session.words()).min(MOST_BITS);
        let mut optimizer = Optimizer::new(options.hash_bits.map_or(bits, |most| bits.min(most)));
        for epoch in 1..=EPOCHS {
            session.pass(&format!("pruner, epoch {epoch}"), examples.len(), |index, engine| {
                let example = &examples[index];
                learn(&mut optimizer, &extractor, &sieve, class, example, engine).map_err(|e| example.sentence.blame(e))
            })?;
        }
        let (threshold, most_heads) = (options.prune_threshold, options.prune_heads.into());
        let pruner = Self { class, sieve, extractor, weights: optimizer.averaged(), threshold, most_heads };
        pruner.report(session)?;
        let prune = |engine: &mut Engine, example: &Example<'_>| {
            let mut target = example.heads.clone();
            if target.contains(&None) {
                let completed = class.best(engine, &pruner.scores(&example.words, &target))?;
                target.iter_mut().zip(completed.unwrap_or_default()).for_each(|(head, best)| *head = Some(best));
            }
            Ok(pruner.prune(engine, &example.words, &[])?.with(&target))
        };
        let arcs = examples.par_iter().map_init(|| options.engine(), prune).collect::<Result<_>>()?;
        Ok((Some(pruner), arcs))
    }

    fn report(&self, session: &mut Session<'_>) -> Result<()> {
        let mut engine = session.options.engine();
        let [mut kept, mut all, mut words, mut found, mut known] = [0; 5];
        for example in session.dev.iter() {
            let arcs = self.prune(&mut engine, &example.words, &[])?;
            (kept, all, words) = (kept + arcs.len(), all + arcs.n().pow(2), words + arcs.n());
            for (head, dep) in example.gold.iter().zip(1..).filter_map(|(head, dep)| Some(((*head)?, dep))) {
                (found, known) = (found + usize::from(arcs.index(head, dep).is_some()), known + 1);
            }
        }
        let ratio = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
        session.note(format_args!(
            "on dev the pruner keeps {:.1}% of the arcs ({:.1} a word), with an oracle UAS of {:.2}",
            100.0 * ratio(kept, all),
            ratio(kept, words),
            100.0 * ratio(found, known)
        ))
    }
}

fn learn(
    optimizer: &mut Optimizer,
    extractor: &Extractor,
    sieve: &Sieve,
    class: TreeClass,
    example: &Example<'_>,
    engine: &mut Engine,
) -> Result<()> {
    let (Example { words, heads, .. }, is_partial) = (example, example.heads.contains(&None));
    let arcs = if is_partial { Arcs::all(words.n(), &[]) } else { sieve.arcs(words, heads) };
    let mut features = extractor.features(words);
    let scores = score_arcs(&mut features, optimizer.weights(), &arcs);
    let expected = class.marginals(engine, &scores)?;
    let allowed = || Arcs::all(words.n(), heads).table(|_, head, dep| scores.get(head, dep));
    let completions = is_partial.then(|| class.marginals(engine, &allowed())).transpose()?;
    for (head, dep) in arcs.iter() {
        let observed = completions.as_ref().map_or(agrees(heads, head, dep).into(), |table| table.get(head, dep));
        let gradient = observed - expected.get(head, dep);
        if gradient.abs() > LEAST_GRADIENT {
            optimizer.add(features.keys(&[head, dep]), gradient as f32);
        }
    }
    optimizer.step_adagrad(RATE, DAMPING);
    optimizer.tick();
    Ok(())
}
