//! The averaged perceptron under beam search, with early update (Collins and Roark 2004) or max-violation (Huang et al. 2012).

use super::constraints::Constraints;
use super::labels::{self, ArcLabels};
use super::model::{FirstStage, Model as StoredModel};
use super::options::Update;
use super::scoring::{Guidance, Model, Scorer};
use super::search::{BeamSettings, Searcher};
use super::state::Kernel;
use super::system::{Action, System};
use super::tokens::Tokens;
use crate::Result;
use crate::dependency::arcs::TreeClass;
use crate::dependency::features::Dropout;
use crate::dependency::labels::Labels;
use crate::dependency::learning::{Optimizer, Weights};
use crate::dependency::parser::Decoder;
use crate::dependency::training::{Learner, Session};
use semichart::Engine;
use semichart::beam::{OnFall, Prefix};
use std::collections::BTreeMap;

pub(super) const EPOCHS: usize = 10;
const WIDTH: usize = 12;

/// A training sentence.
pub(super) struct Example {
    pub tokens: Tokens,
    pub constraints: Constraints,
}

/// What all the shift-reduce models of one training run share.
pub(super) struct Setup {
    pub system: System,
    pub beam: BeamSettings,
    pub examples: Vec<Example>,
    labels: Labels,
    label_weights: Weights,
    update: Update,
    hash_bits: u32,
}

impl Setup {
    pub fn new(session: &mut Session<'_>) -> Result<Self> {
        let (options, multi_root) = (session.options, session.multi_root()?);
        session.aim_at(TreeClass { crossing: false, multi_root })?;
        let examples = session.examples();
        let examples = examples
            .iter()
            .map(|one| Example { tokens: Tokens::new(&one.words), constraints: Constraints::new(&one.heads) });
        let examples: Vec<_> = examples.collect();
        Ok(Self {
            system: System::new(options.transition.transitions.unwrap_or_default(), multi_root)?,
            beam: BeamSettings { width: WIDTH, merging: true }.changed_by(options.search),
            labels: session.labels.clone(),
            label_weights: labels::train(session, &examples.iter().map(|example| &example.tokens).collect::<Vec<_>>())?,
            update: options.transition.update.unwrap_or_default(),
            hash_bits: options.hash_bits.unwrap_or(Optimizer::bits_for(16 * session.words())),
            examples,
        })
    }

    pub fn labels(&self) -> ArcLabels<'_> {
        ArcLabels { weights: &self.label_weights, labels: &self.labels }
    }

    pub fn model<'a>(&'a self, weights: &'a Weights) -> Model<'a> {
        Model { system: &self.system, weights, labels: self.labels(), dropout: None }
    }

    /// A model with these weights, to be stored.
    pub fn first_stage(&self, weights: Weights) -> FirstStage {
        FirstStage { system: self.system.clone(), beam: self.beam, weights, label_weights: self.label_weights.clone() }
    }
}

pub(super) struct Perceptron<'a> {
    setup: &'a Setup,
    optimizer: Optimizer,
    dropouts: Box<dyn FnMut() -> Dropout>,
    /// The sentences of this epoch, and those on which the beam lost the gold tree or could not reach it.
    counts: [usize; 3],
}

impl<'a> Perceptron<'a> {
    pub fn new(setup: &'a Setup, session: &mut Session<'_>) -> Self {
        Self {
            setup,
            optimizer: Optimizer::new(setup.hash_bits),
            dropouts: Box::new(session.dropouts()),
            counts: [0; 3],
        }
    }

    pub fn averaged(&self) -> Weights {
        self.optimizer.averaged()
    }

    /// How much more often the gold prefix takes each action than the prefix that beat it.
    /// `None` if no derivation that has the known heads stayed in the beam.
    fn correction(
        &self,
        searcher: &mut Searcher,
        example: &Example,
        dropout: Dropout,
    ) -> Result<Option<BTreeMap<(Kernel, Action), f32>>> {
        let (setup, Searcher { beam, guided, memo }) = (self.setup, searcher);
        let model = Model { dropout: Some(dropout), ..setup.model(self.optimizer.weights()) };
        let scorer = Scorer::new(model, &example.tokens, memo);
        let gold = scorer.with_input(Guidance::Within(&example.constraints), |input| guided.search(input))?;
        let Some(derivation) = gold.best() else { return Ok(None) };
        let found = scorer.with_input(Guidance::Free, |input| match setup.update {
            Update::Early => beam.follow(input, &derivation, OnFall::Stop),
            Update::MaxViolation => beam.search(input),
        })?;
        let violation = |(gold, found): &(Prefix<'_>, Prefix<'_>)| found.score() - gold.score();
        let mut steps = gold.prefixes().zip(found.prefixes());
        let chosen = match setup.update {
            Update::Early => steps.next_back(),
            Update::MaxViolation => steps.max_by(|a, b| violation(a).total_cmp(&violation(b))),
        };
        let mut amounts = BTreeMap::new();
        for (prefix, amount) in chosen.into_iter().flat_map(|(gold, found)| [(gold, 1.0), (found, -1.0)]) {
            for (part, action) in prefix.parts().into_iter().filter_map(|part| Some((part, setup.system.action(part)?)))
            {
                *amounts.entry((Kernel::of(part.arguments), action)).or_default() += amount;
            }
        }
        amounts.retain(|_, amount| *amount != 0.0);
        Ok(Some(amounts))
    }
}

impl Learner for Perceptron<'_> {
    fn learn(&mut self, index: usize, engine: &mut Engine) -> Result<()> {
        let (setup, dropout) = (self.setup, (self.dropouts)());
        let example = &setup.examples[index];
        setup.beam.with_searcher(engine, |searcher| {
            let correction = self.correction(searcher, example, dropout)?;
            self.counts[correction.as_ref().map_or(2, |amounts| usize::from(!amounts.is_empty()))] += 1;
            for ((kernel, action), amount) in correction.into_iter().flatten() {
                for mut keys in searcher.memo.keys(setup.labels(), &example.tokens, kernel) {
                    keys.drop_out(Some(dropout));
                    self.optimizer.add_to_rows(keys.as_slice(), action as usize, amount);
                }
            }
            Ok(())
        })?;
        self.optimizer.step(1.0);
        self.optimizer.tick();
        Ok(())
    }

    fn snapshot(&self) -> Decoder {
        Decoder::Transition(Box::new(StoredModel {
            first_stage: self.setup.first_stage(self.averaged()),
            reranker: None,
        }))
    }

    fn end_epoch(&mut self) -> Option<String> {
        let [right, wrong, skipped] = std::mem::take(&mut self.counts);
        let skipped =
            (skipped > 0).then(|| format!(", and skipped {skipped} whose known heads the beam could not reach"));
        Some(format!("updated on {wrong} of {} sentences{}", right + wrong, skipped.unwrap_or_default()))
    }
}
