//! Trains a shift-reduce parser: first the labels of its arcs, and then its actions under the beam.

use super::constraints::Constraints;
use super::first_stage::FirstStage;
use super::labels::{self, ArcLabels, Target};
use super::scoring::{Guidance, Model, Scorer};
use super::search::with_searcher;
use super::state::Kernel;
use super::system::{Action, Definition, System};
use crate::Result;
use crate::dependency::arcs::{mirror, mirrored};
use crate::dependency::factorization::Factorization;
use crate::dependency::options::{BeamSettings, Search, require};
use crate::dependency::session::{Course, Example, Session};
use crate::learn::{Algorithm, Beamed, Fold, Gradient, Optimizer, Scoring, Side, Trainer, Violation, Weights};
use semichart::{Fact, Input, PredicateId};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

const EPOCHS: usize = 10;
/// The trees that are tried, to see whether the oracle fits a rule file.
const PROBES: usize = 20;

pub(super) const NO_RESCORER: &str = "a shift-reduce parser scores actions, not parts, and so takes no rescorer";

/// `cube_prunes` is whether the parser has a non-local reranker.
pub(super) fn check_search(search: Search, cube_prunes: bool) -> Result<()> {
    require(search.k.is_none() || cube_prunes, "--k is for cube pruning, which this parser does not use; try --beam")
}

/// What to train.
#[derive(Clone)]
pub(crate) struct Recipe {
    pub rules: Factorization,
    pub beam: BeamSettings,
    pub learner: Algorithm,
    pub violation: Violation,
    pub is_mirrored: bool,
}

impl Recipe {
    pub fn check(&self, search: Search, cube_prunes: bool, has_rescorer: bool) -> Result<()> {
        check_search(search, cube_prunes)?;
        require(!has_rescorer, NO_RESCORER)?;
        self.rules.check_beam()
    }
}

/// What all the shift-reduce models of one training run share.
pub(super) struct Setup {
    pub system: System,
    pub recipe: Recipe,
    /// By example, in the order in which the system reads.
    pub targets: Vec<Target>,
    pub constraints: Vec<Constraints>,
}

impl Setup {
    pub fn new(session: &mut Session<'_>, recipe: Recipe) -> Result<Rc<Self>> {
        let (rules, is_mirrored) = (recipe.rules.clone(), recipe.is_mirrored);
        let extractors = rules.extractors(&session.library)?;
        let system = System::try_from(Definition { rules, extractors, has_oracle: true, is_mirrored })?;
        let target = |Example { words, heads, labels, .. }: &Example<'_>| {
            let tokens = system.tokens(words);
            if !is_mirrored {
                return Target { tokens, heads: heads.clone(), labels: labels.clone() };
            }
            let heads = mirrored(heads, |head| head.map(|head| mirror(words.n(), head)));
            Target { tokens, heads, labels: mirrored(labels, |label| label) }
        };
        let targets: Vec<_> = session.examples.iter().map(target).collect();
        let constraints = targets.iter().map(|target| Constraints::new(&target.heads)).collect();
        let mut setup = Self { system, recipe, targets, constraints };
        setup.system.definition.has_oracle = setup.oracle_fits(session)?;
        Ok(Rc::new(setup))
    }

    /// Whether the oracle leads to the targets' trees.
    fn oracle_fits(&self, session: &mut Session<'_>) -> Result<bool> {
        let zeros = Optimizer::new(0).latest();
        let labels = ArcLabels { weights: &zeros, labels: &session.labels };
        let model = Model { system: &self.system, weights: &zeros, labels, dropout: None };
        let whole =
            self.targets.iter().filter(|target| (3..30).contains(&target.heads.len()) && !target.heads.contains(&None));
        with_searcher(self.recipe.beam, &mut session.run.engine, |searcher, _| {
            whole.take(PROBES).try_fold(true, |fits, Target { tokens, heads, .. }| {
                let found = model.best(searcher, tokens, heads)?;
                Ok(fits && !found.is_patched && found.heads.iter().eq(heads.iter().flatten()))
            })
        })
    }
}

pub(crate) struct Training {
    setup: Rc<Setup>,
    /// The examples that neither the labels nor the actions see.
    held_out: Range<usize>,
    label_weights: Weights,
    trainer: Trainer,
}

impl Training {
    /// The session's targets must be trees that the rules derive.
    pub fn new(session: &mut Session<'_>, recipe: Recipe) -> Result<Self> {
        let setup = Setup::new(session, recipe)?;
        Self::without(session, setup, 0..0)
    }

    pub(super) fn without(session: &mut Session<'_>, setup: Rc<Setup>, held_out: Range<usize>) -> Result<Self> {
        let label_weights = labels::train(session, &setup.targets, held_out.clone())?;
        let trainer = session.trainer(session.update(setup.recipe.learner)?, Optimizer::bits_for(16 * session.words()));
        Ok(Self { setup, held_out, label_weights, trainer })
    }

    /// Makes one epoch, and says what came of it.
    pub fn learn(&mut self, session: &mut Session<'_>, stage: &str) -> Result<String> {
        let (Self { setup, held_out, label_weights, trainer }, labels) = (self, session.labels.clone());
        let labels = ArcLabels { weights: label_weights, labels: &labels };
        let tally = session.epoch(stage, trainer, held_out.clone(), |index, _, engine, lesson| {
            let model = Model { system: &setup.system, weights: lesson.weights, labels, dropout: Some(lesson.dropout) };
            with_searcher(setup.recipe.beam, engine, |searcher, engine| {
                let scorer = Scorer::new(model, &setup.targets[index].tokens, &mut searcher.memo);
                let mut contest = Contest {
                    scorer,
                    known: &setup.constraints[index],
                    actions: BTreeMap::new(),
                    parts: BTreeMap::new(),
                };
                lesson.teach(engine, &mut Beamed::new(&mut contest, &mut searcher.beams, setup.recipe.violation))
            })
        })?;
        Ok(format!("updated on {} of {} sentences", tally.mistakes, tally.examples))
    }
}

impl Course for Training {
    type Model = FirstStage;

    fn epochs(&self) -> usize {
        EPOCHS
    }

    fn epoch(&mut self, session: &mut Session<'_>, stage: &str) -> Result<()> {
        let note = self.learn(session, stage)?;
        session.run.note(note)
    }

    fn model(&mut self, _: &mut Session<'_>) -> Result<FirstStage> {
        let (system, beam) = (self.setup.system.clone(), self.setup.recipe.beam);
        Ok(FirstStage { system, beam, weights: self.trainer.finished(), label_weights: self.label_weights.clone() })
    }
}

/// One example's target against its rivals.
struct Contest<'a> {
    scorer: Scorer<'a>,
    known: &'a Constraints,
    /// How much more often the target takes each action, and has each part with templates.
    actions: BTreeMap<(Kernel, Action), f32>,
    parts: BTreeMap<(PredicateId, Vec<u32>), f32>,
}

impl Contest<'_> {
    fn guidance(&self, side: Side) -> Guidance<'_> {
        match side {
            Side::Observed => Guidance::Within(self.known),
            Side::FREE => Guidance::Free,
            Side::Rival { cost } => Guidance::Against(self.known, cost.into()),
        }
    }
}

impl Scoring for Contest<'_> {
    fn with_input<T>(&self, side: Side, _: Fold, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T> {
        self.scorer.with_input(self.guidance(side), ask)
    }

    fn score(&self, side: Side, _: Fold, part: Fact<'_>) -> f64 {
        self.scorer.part(part, self.guidance(side))
    }

    fn record(&mut self, side: Side, _: Fold, part: Fact<'_>, uses: f64) {
        let (system, amount) = (self.scorer.model.system, side.sign() * uses as f32);
        match system.action(part) {
            Some(action) => *self.actions.entry((Kernel::of(part.arguments), action)).or_default() += amount,
            None if part.predicate == system.arc => {}
            None => *self.parts.entry((part.predicate, part.arguments.to_vec())).or_default() += amount,
        }
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        for (&(kernel, action), &amount) in &self.actions {
            if gradient.matters(amount) {
                self.scorer
                    .keys(kernel)
                    .iter()
                    .for_each(|keys| gradient.add_to_rows(keys.as_slice(), action as usize, amount));
            }
        }
        for ((predicate, arguments), &amount) in &self.parts {
            self.scorer
                .with_template_keys(Fact { predicate: *predicate, arguments }, |keys| gradient.add(keys, amount));
        }
    }

    fn has_no_dead_ends(&self) -> bool {
        self.scorer.model.system.definition.has_oracle
    }
}
