//! Trains the pruner, and prunes the training sentences with it.

use super::model::{Pruner, score_arcs};
use super::sieve::Sieve;
use crate::Result;
use crate::dependency::arcs::{Arcs, Table, TreeClass, agrees};
use crate::dependency::session::{Example, Session};
use crate::learn::templates::Features;
use crate::learn::{Crf, Fold, Gradient, Optimizer, Search, Side, Trainer, within_limits};
use semichart::Engine;

const EPOCHS: usize = 2;
const RATE: f32 = 0.15;
/// An arc whose gradient is smaller is not worth an update.
const LEAST_GRADIENT: f64 = 0.01;
/// The table stays small enough for the cache.
const MOST_BITS: u32 = 20;
/// The sieve's threshold is this share of the pruner's.
const SIEVE_SHARE: f64 = 0.1;

/// The first-order trees of one example. The pruner is a CRF, so it is asked only for sums.
struct Trees<'a> {
    class: TreeClass,
    heads: &'a [Option<u32>],
    features: Features<'a>,
    arcs: Arcs,
    scores: Table,
    /// By arc.
    amounts: Vec<f64>,
}

impl Search for Trees<'_> {
    fn find(&mut self, engine: &mut Engine, side: Side, _: Fold) -> Result<f64> {
        let Self { class, heads, arcs, scores, amounts, .. } = self;
        if side == Side::Observed && !heads.contains(&None) {
            let known = arcs.iter().zip(amounts).filter(|((head, dep), _)| agrees(heads, *head, *dep));
            return Ok(known.fold(0.0, |total, ((head, dep), amount)| {
                *amount += 1.0;
                total + scores.get(head, dep)
            }));
        }
        let allowed = || Arcs::all(heads.len(), heads).table(|_, head, dep| scores.get(head, dep));
        let (log_z, marginals) =
            class.marginals(engine, (side == Side::Observed).then(allowed).as_ref().unwrap_or(scores))?;
        let sign = f64::from(side.sign());
        arcs.iter().zip(amounts).for_each(|((head, dep), amount)| *amount += sign * marginals.get(head, dep));
        Ok(log_z)
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        for ((head, dep), &amount) in self.arcs.iter().zip(&self.amounts) {
            if amount.abs() > LEAST_GRADIENT {
                gradient.add(self.features.keys(&[head, dep]), amount as f32);
            }
        }
    }
}

/// Trains a pruner on the session's examples, and reports what it keeps of dev.
///
/// Also gives the arcs to train on in each example: those that survive, and those of its target.
pub(crate) fn train(session: &mut Session<'_>) -> Result<(Pruner, Vec<Result<Arcs>>)> {
    let (options, class, extractor) = (session.options, session.class, session.library.over_words("prune", 2)?);
    let threshold = options.prune_threshold;
    let sieve = Sieve::new(&session.examples, SIEVE_SHARE * threshold.min(0.01));
    let bits = Optimizer::bits_for(8 * session.words()).min(options.hash_bits.unwrap_or(MOST_BITS)).min(MOST_BITS);
    let mut trainer = Trainer::new(Box::new(Crf::new(RATE, 0.0)), bits);
    for epoch in 1..=EPOCHS {
        session.epoch(&format!("pruner, epoch {epoch}"), &mut trainer, 0..0, |_, example, engine, lesson| {
            let Example { words, heads, .. } = example;
            class.check_length(engine, words.n())?;
            let arcs = if heads.contains(&None) { Arcs::all(words.n(), &[]) } else { sieve.arcs(words, heads) };
            let (mut features, amounts) = (extractor.features(words), vec![0.0; arcs.len()]);
            let scores = score_arcs(&mut features, lesson.weights, &arcs);
            lesson.teach(engine, &mut Trees { class, heads, features, arcs, scores, amounts })
        })?;
    }
    let most_heads = options.prune_heads.into();
    let pruner = Pruner { class, sieve, extractor, weights: trainer.finished(), threshold, most_heads };
    report(&pruner, session)?;
    let arcs = session.map(&Vec::from_iter(session.examples.iter()), |engine, example| {
        let mut target = example.heads.clone();
        if target.contains(&None) {
            let completed = class.best(engine, &pruner.scores(&example.words, &target))?;
            target.iter_mut().zip(completed.unwrap_or_default()).for_each(|(head, best)| *head = Some(best));
        }
        Ok(pruner.prune(engine, &example.words, &[])?.with(&target))
    });
    Ok((pruner, arcs))
}

fn report(pruner: &Pruner, session: &mut Session<'_>) -> Result<()> {
    let dev = Vec::from_iter(session.dev.iter());
    let [mut kept, mut all, mut words, mut found, mut known] = [0; 5];
    for (example, arcs) in dev.iter().zip(session.map(&dev, |engine, one| pruner.prune(engine, &one.words, &[]))) {
        let Some(arcs) = within_limits(arcs)? else { continue };
        (kept, all, words) = (kept + arcs.len(), all + arcs.n().pow(2), words + arcs.n());
        for (head, dep) in example.gold.iter().zip(1..).filter_map(|(head, dep)| Some(((*head)?, dep))) {
            (found, known) = (found + usize::from(arcs.index(head, dep).is_some()), known + 1);
        }
    }
    let ratio = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
    session.run.note(format_args!(
        "on dev the pruner keeps {:.1}% of the arcs ({:.1} a word), with an oracle UAS of {:.2}",
        100.0 * ratio(kept, all),
        ratio(kept, words),
        100.0 * ratio(found, known)
    ))
}
