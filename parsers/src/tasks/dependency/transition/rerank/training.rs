//! Trains the reranker by the averaged perceptron, without the first stage's scores, whose weight is then tuned on dev.

use super::Reranker;
use super::candidates::Candidates;
use super::decoding::{FeatureSet, Features};
use super::jackknife;
use crate::Result;
use crate::dependency::Parser;
use crate::dependency::features::Dropout;
use crate::dependency::learning::Optimizer;
use crate::dependency::parser::Decoder;
use crate::dependency::training::{Example, Learner, Session, within_limits};
use crate::dependency::transition::model::{FirstStage, Model};
use crate::dependency::transition::options::Reranking;
use crate::dependency::transition::perceptron::Setup;
use crate::dependency::transition::tokens::Tokens;
use semichart::Engine;
use std::sync::Arc;

const FOLDS: usize = 4;
const EPOCHS: usize = 4;
const K: usize = 5;

/// The weights of the first stage that are tried on dev.
const FIRST_STAGE_WEIGHTS: [f64; 12] = [0.0, 0.125, 0.18, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0, 16.0];

/// A dev sentence, with its forest as parsing would make it.
struct DevForest {
    tokens: Tokens,
    gold: Vec<Option<u32>>,
    candidates: Candidates,
}

impl DevForest {
    fn right_heads(&self, heads: &[u32]) -> usize {
        self.gold.iter().zip(heads).filter(|&(&gold, &head)| gold == Some(head)).count()
    }
}

/// What rerankers are trained and tuned on.
struct Material<'a> {
    setup: &'a Setup,
    first_stage: FirstStage,
    examples: Arc<Vec<Example<'a>>>,
    forests: Vec<Option<Candidates>>,
    dev: Vec<DevForest>,
}

impl<'a> Material<'a> {
    fn new<'s: 'a>(session: &mut Session<'s>, setup: &'a Setup) -> Result<Self> {
        let forests = jackknife::forests(session, setup, session.options.transition.folds.unwrap_or(FOLDS))?;
        let weights = jackknife::train_without(session, setup, "first stage", 0..0)?;
        let (model, sentences, mut dev) = (setup.model(&weights), Arc::clone(&session.dev), Vec::new());
        session.pass("dev forests", sentences.len(), |index, engine| {
            let (tokens, gold) = (Tokens::new(&sentences[index].words), sentences[index].gold.clone());
            let candidates = within_limits(setup.beam.with_searcher(engine, |searcher| {
                let found = model.forest(searcher, &tokens, &[])?;
                Ok(Candidates::new(model, &mut searcher.memo, &tokens, found))
            }))?;
            dev.extend(candidates.map(|candidates| DevForest { tokens, gold, candidates }));
            Ok(())
        })?;
        Ok(Self { setup, first_stage: setup.first_stage(weights), examples: session.examples(), forests, dev })
    }

    fn features(&'a self, set: FeatureSet, tokens: &'a Tokens, candidates: &'a Candidates) -> Features<'a> {
        Features { set, system: &self.setup.system, tokens, candidates, dropout: None }
    }

    /// A number of right heads on dev, in percent.
    fn uas(&self, right_heads: usize) -> f64 {
        let known: usize = self.dev.iter().map(|one| one.gold.iter().flatten().count()).sum();
        100.0 * right_heads as f64 / known.max(1) as f64
    }

    fn describe(&self) -> Result<String> {
        let (mut first_stage, mut oracle) = (0, 0);
        for one in &self.dev {
            first_stage += one.right_heads(&one.candidates.guide.heads);
            oracle += one.right_heads(&one.candidates.oracle(&self.setup.system, &one.gold)?.heads);
        }
        let (first_stage, oracle) = (self.uas(first_stage), self.uas(oracle));
        Ok(format!("on dev, the first stage has UAS {first_stage:.2}, and its forests' oracle {oracle:.2}"))
    }
}

struct Training<'a> {
    material: &'a Material<'a>,
    set: FeatureSet,
    k: usize,
    optimizer: Optimizer,
    dropouts: Box<dyn FnMut() -> Dropout>,
    /// As tuned at the end of the last epoch.
    first_stage_weight: f64,
}

impl<'a> Training<'a> {
    fn new(session: &mut Session<'_>, material: &'a Material<'a>, set: FeatureSet) -> Self {
        let optimizer = Optimizer::new(session.options.hash_bits.unwrap_or(Optimizer::bits_for(8 * session.words())));
        let k = session.options.search.k.unwrap_or(K);
        Self { material, set, k, optimizer, dropouts: Box::new(session.dropouts()), first_stage_weight: 1.0 }
    }

    /// Sets the first stage's weight to the best on dev, and returns the UAS there.
    fn tune(&mut self) -> f64 {
        let weights = self.optimizer.averaged();
        let mut right = [0; FIRST_STAGE_WEIGHTS.len()];
        for one in &self.material.dev {
            let features = self.material.features(self.set, &one.tokens, &one.candidates);
            let scores = features.local_scores(&weights);
            for (right, weight) in right.iter_mut().zip(FIRST_STAGE_WEIGHTS) {
                let best = features.decode(&weights, &one.candidates.interpolated(&scores, weight), self.k);
                *right += best.map_or(0, |best| one.right_heads(&best.heads));
            }
        }
        let (right, weight) =
            right.into_iter().zip(FIRST_STAGE_WEIGHTS).max_by_key(|entry| entry.0).unwrap_or((0, 1.0));
        self.first_stage_weight = weight;
        self.material.uas(right)
    }
}

impl Learner for Training<'_> {
    fn learn(&mut self, index: usize, _: &mut Engine) -> Result<()> {
        let Material { setup, examples, forests, .. } = self.material;
        let Some(candidates) = &forests[index] else { return Ok(()) };
        let dropout = Some((self.dropouts)());
        let features =
            Features { dropout, ..self.material.features(self.set, &setup.examples[index].tokens, candidates) };
        let scores = features.local_scores(self.optimizer.weights());
        let found = features.decode(self.optimizer.weights(), &scores, self.k)?;
        let oracle = candidates.oracle(&setup.system, &examples[index].heads)?;
        if found.heads != oracle.heads {
            for (tree, amount) in [(oracle, 1.0), (found, -1.0)] {
                features.of_tree(setup.labels(), &tree.heads, &mut |keys| self.optimizer.add(keys.as_slice(), amount));
            }
            self.optimizer.step(1.0);
        }
        self.optimizer.tick();
        Ok(())
    }

    fn snapshot(&self) -> Decoder {
        let Self { set, k, first_stage_weight, .. } = *self;
        let reranker = Some(Reranker { set, k, first_stage_weight, weights: self.optimizer.averaged() });
        Decoder::Transition(Box::new(Model { first_stage: self.material.first_stage.clone(), reranker }))
    }

    fn end_epoch(&mut self) -> Option<String> {
        let uas = self.tune();
        Some(format!("{}: UAS {uas:.2} with the first stage's weight at {}", self.set, self.first_stage_weight))
    }
}

pub(in crate::tasks::dependency::transition) fn train(session: &mut Session<'_>, setup: &Setup) -> Result<Parser> {
    let material = Material::new(session, setup)?;
    session.note(material.describe()?)?;
    let options = &session.options.transition;
    let chosen = FeatureSet { non_local: options.reranking != Some(Reranking::Local), guide: !options.no_guide };
    let mut training = Training::new(session, &material, chosen);
    let parser = session.fit(&mut training, EPOCHS)?;
    // The others come last, so that asking for them does not change the model.
    for set in FeatureSet::ALL.into_iter().filter(|&set| options.compare_rerankers && set != chosen) {
        let mut training = Training::new(session, &material, set);
        for epoch in 1..=session.options.epochs.unwrap_or(EPOCHS) {
            let stage = format!("{set}, epoch {epoch}");
            session.pass(&stage, setup.examples.len(), |index, engine| {
                within_limits(training.learn(index, engine)).map(drop)
            })?;
        }
        training.end_epoch().map_or(Ok(()), |note| session.note(note))?;
    }
    Ok(parser)
}
