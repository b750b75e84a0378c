//! Trains the reranker without the first stage's scores, whose weight is then tuned on dev.

use super::candidates::Candidates;
use super::decoding::{FeatureSet, Features};
use super::jackknife::{self, Heldout};
use super::model::Reranker;
use crate::Result;
use crate::dependency::options::Reranking;
use crate::dependency::session::{Course, Session};
use crate::dependency::transition::course::{Recipe, Setup};
use crate::dependency::transition::first_stage::FirstStage;
use crate::dependency::transition::labels::ArcLabels;
use crate::dependency::transition::search::with_searcher;
use crate::dependency::transition::tokens::Tokens;
use crate::learn::{Algorithm, Fold, Gradient, Optimizer, Outcome, Search, Side, Trainer, Weights, within_limits};
use semichart::Engine;
use std::rc::Rc;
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
struct Material {
    setup: Rc<Setup>,
    first_stage: FirstStage,
    forests: Vec<Option<Heldout>>,
    dev: Vec<DevForest>,
}

impl Material {
    fn new(session: &mut Session<'_>, setup: Rc<Setup>) -> Result<Self> {
        let forests = jackknife::forests(session, &setup, session.options.transition.folds.unwrap_or(FOLDS))?;
        let first_stage = jackknife::train_without(session, &setup, "first stage", 0..0)?;
        let (model, sentences, mut dev) = (first_stage.model(&session.labels), Arc::clone(&session.dev), Vec::new());
        session.run.pass("dev forests", sentences.len(), |index, engine| {
            let (tokens, gold) = (setup.system.tokens(&sentences[index].words), sentences[index].gold.clone());
            let candidates = within_limits(with_searcher(first_stage.beam, engine, |searcher, _| {
                let found = model.forest(searcher, &tokens, &[])?;
                Ok(Candidates::new(model, &mut searcher.memo, &tokens, found))
            }))?;
            dev.extend(candidates.map(|candidates| DevForest { tokens, gold, candidates }));
            Ok(())
        })?;
        Ok(Self { setup, first_stage, forests, dev })
    }

    fn features<'a>(&'a self, set: FeatureSet, tokens: &'a Tokens, candidates: &'a Candidates) -> Features<'a> {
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

/// The oracle of one forest against its best tree. Cube pruning gives no sums, so it is asked only for the best.
struct Contest<'a> {
    features: Features<'a>,
    labels: ArcLabels<'a>,
    weights: &'a Weights,
    heads: &'a [Option<u32>],
    k: usize,
    /// The oracle's heads, and the rival's.
    found: [Vec<u32>; 2],
}

impl Search for Contest<'_> {
    fn find(&mut self, _: &mut Engine, side: Side, _: Fold) -> Result<f64> {
        let Self { features, labels, weights, heads, k, found } = self;
        let (candidates, mut score) = (features.candidates, 0.0);
        let Side::Rival { cost } = side else {
            found[0] = candidates.oracle(features.system, heads)?.heads;
            features.of_tree(*labels, &found[0], &mut |keys| score += f64::from(weights.sum(keys.as_slice())));
            return Ok(score);
        };
        let scores = features.local_scores(weights).into_iter().zip(candidates.losses(heads));
        let rival = features.decode(
            weights,
            &Vec::from_iter(scores.map(|(score, loss)| score + f64::from(cost) * loss)),
            *k,
        )?;
        let unavoidable =
            heads.iter().zip(&found[0]).filter(|&(known, &head)| known.is_some_and(|known| known != head));
        score = rival.score - f64::from(cost) * unavoidable.count() as f64;
        found[1] = rival.heads;
        Ok(score)
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        for (heads, amount) in self.found.iter().zip([1.0, -1.0]).filter(|_| self.found[0] != self.found[1]) {
            self.features.of_tree(self.labels, heads, &mut |keys| gradient.add(keys.as_slice(), amount));
        }
    }
}

pub(crate) struct Training {
    material: Rc<Material>,
    set: FeatureSet,
    k: usize,
    trainer: Trainer,
}

impl Training {
    /// Trains the first stages. The session's targets must be trees that the rules derive.
    pub fn new(session: &mut Session<'_>, recipe: Recipe) -> Result<Self> {
        let (setup, options) = (Setup::new(session, recipe)?, &session.options.transition);
        let material = Material::new(session, setup)?;
        session.run.note(material.describe()?)?;
        let set = FeatureSet { non_local: options.reranking != Some(Reranking::Local), guide: !options.no_guide };
        Self::with_features(session, Rc::new(material), set)
    }

    fn with_features(session: &mut Session<'_>, material: Rc<Material>, set: FeatureSet) -> Result<Self> {
        let learner = Some(material.setup.recipe.learner).filter(|&learner| learner != Algorithm::Crf);
        let update = session.update(learner.unwrap_or(Algorithm::Perceptron))?;
        let trainer = session.trainer(update, Optimizer::bits_for(8 * session.words()));
        Ok(Self { material, set, k: session.options.search.k.unwrap_or(K), trainer })
    }

    /// The reranker with the first stage's weight that is best on dev.
    fn tuned(&self, session: &mut Session<'_>) -> Result<Reranker> {
        let (weights, mut right) = (self.trainer.finished(), [0; FIRST_STAGE_WEIGHTS.len()]);
        for one in &self.material.dev {
            let features = self.material.features(self.set, &one.tokens, &one.candidates);
            let scores = features.local_scores(&weights);
            for (right, weight) in right.iter_mut().zip(FIRST_STAGE_WEIGHTS) {
                let best = features.decode(&weights, &one.candidates.interpolated(&scores, weight), self.k);
                *right += best.map_or(0, |best| one.right_heads(&best.heads));
            }
        }
        let (right, first_stage_weight) =
            right.into_iter().zip(FIRST_STAGE_WEIGHTS).max_by_key(|entry| entry.0).unwrap_or((0, 1.0));
        let (set, uas) = (self.set, self.material.uas(right));
        session.run.note(format_args!("{set}: UAS {uas:.2} with the first stage's weight at {first_stage_weight}"))?;
        Ok(Reranker { set, k: self.k, first_stage_weight, weights })
    }

    /// Trains the other three rerankers on the same forests, and reports their scores.
    pub fn compare(&self, session: &mut Session<'_>) -> Result<()> {
        for set in FeatureSet::ALL.into_iter().filter(|&set| set != self.set) {
            let mut training = Self::with_features(session, Rc::clone(&self.material), set)?;
            for epoch in 1..=session.options.epochs.unwrap_or(EPOCHS) {
                training.epoch(session, &format!("{set}, epoch {epoch}"))?;
            }
            training.tuned(session)?;
        }
        Ok(())
    }
}

impl Course for Training {
    type Model = (FirstStage, Reranker);

    fn epochs(&self) -> usize {
        EPOCHS
    }

    fn epoch(&mut self, session: &mut Session<'_>, stage: &str) -> Result<()> {
        let (Self { material, set, k, trainer }, labels) = (self, session.labels.clone());
        let tally = session.epoch(stage, trainer, 0..0, |index, example, engine, lesson| {
            let Some((candidates, label_weights)) = &material.forests[index] else { return Ok(Outcome::default()) };
            let features = material.features(*set, &material.setup.targets[index].tokens, candidates);
            let mut contest = Contest {
                features: Features { dropout: Some(lesson.dropout), ..features },
                labels: ArcLabels { weights: label_weights, labels: &labels },
                weights: lesson.weights,
                heads: &example.heads,
                k: *k,
                found: Default::default(),
            };
            lesson.teach(engine, &mut contest)
        });
        tally.map(drop)
    }

    fn model(&mut self, session: &mut Session<'_>) -> Result<Self::Model> {
        Ok((self.material.first_stage.clone(), self.tuned(session)?))
    }
}
