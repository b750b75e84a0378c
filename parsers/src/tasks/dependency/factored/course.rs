//! Trains any rule file, or `mst`, with any search and any update.

use super::contest::Contest;
use super::cube::{self, Cube, Cubing};
use super::model::{Method, Model, Structure, check_search};
use super::scoring::{Extractors, Reading};
use crate::dependency::arcs::Arcs;
use crate::dependency::factorization::Factorization;
use crate::dependency::options::{BeamSettings, Search};
use crate::dependency::pruner;
use crate::dependency::session::{Course, Session};
use crate::learn::{Algorithm, Beamed, Choice, Lesson, Optimizer, Outcome, Tally, Trainer, Violation};
use crate::{Error, Result};
use semichart::Engine;
use semichart::beam::Beam;
use semichart::forest::Forest;
use std::borrow::Cow;

const EPOCHS: usize = 8;
/// The labels that an arc may take in cube pruning, and in a rule file with labels.
const CUBE_LABELS: usize = 3;
const RULE_LABELS: usize = 2;
/// Forests are kept from one epoch to the next until they take this many bytes.
const FOREST_MEMORY: usize = 1200 << 20;

/// What to train.
#[derive(Clone)]
pub(crate) struct Recipe {
    /// `None` for `mst`.
    pub rules: Option<Factorization>,
    pub search: Search,
    pub learner: Algorithm,
}

impl Recipe {
    pub fn check(&self) -> Result<()> {
        check_search(self.rules.as_ref(), self.search, false)?;
        let Some(rules) = &self.rules else { return Ok(()) };
        let Some(score) = rules.state_scores.iter().map(|&id| rules.predicate(id)).find(|score| !score.is_optional())
        else {
            return Ok(());
        };
        let cause =
            format!("cannot be trained: a treebank cannot supply the score `{}`; make it optional", score.name());
        Err(Error::new(cause).in_file(rules.rules.name()))
    }

    fn method(&self, session: &Session<'_>) -> Result<Method> {
        let (Some(k), Some(rules)) = (self.search.k, &self.rules) else {
            return Ok(BeamSettings::of(self.search).map_or(Method::Exact, Method::Beam));
        };
        let extractors = cube::Extractors::new(&session.library, rules)?;
        Ok(Method::Cube(Box::new(cube::Settings { k, merging: !self.search.no_merging, extractors })))
    }
}

/// What is kept about an example from one epoch to the next.
struct Memo {
    arcs: Result<Arcs>,
    forest: Option<Forest>,
    has_one_derivation: bool,
}

pub(crate) struct Training {
    structure: Structure,
    trainer: Trainer,
    memos: Vec<Memo>,
    forest_bytes: usize,
    beams: [Beam; 2],
    violation: Violation,
}

impl Training {
    /// The session's targets must be trees that the rules derive.
    pub fn new(session: &mut Session<'_>, recipe: Recipe) -> Result<Self> {
        let (options, method) = (session.options, recipe.method(session)?);
        let extractors = Extractors::new(&session.library, recipe.rules.as_ref())?;
        // A beam cannot look ahead, so pruned arcs would lead it into dead ends.
        let (pruner, arcs) = if options.no_pruning || matches!(method, Method::Beam(_)) {
            (None, session.examples.iter().map(|example| Ok(Arcs::all(example.words.n(), &[]))).collect())
        } else {
            pruner::train(session).map(|(pruner, arcs)| (Some(pruner), arcs))?
        };
        let (mut beams, mut templates) = ([Beam::new(1)?, Beam::new(1)?], extractors.templates());
        let mut label_choices = if options.no_pruning { session.labels.len() } else { RULE_LABELS };
        match &method {
            Method::Exact => {}
            Method::Beam(settings) => {
                beams.iter_mut().try_for_each(|beam| settings.apply(beam, &session.run.engine))?
            }
            Method::Cube(cube) => (templates, label_choices) = (templates + cube.extractors.templates(), CUBE_LABELS),
        }
        let label_choices = options.cube.label_choices.unwrap_or(label_choices);
        let bits = Optimizer::bits_for(templates * session.words() / 10).min(23);
        Ok(Self {
            structure: Structure {
                rules: recipe.rules,
                class: session.class,
                pruner,
                extractors,
                label_choices,
                method,
            },
            trainer: session.trainer(session.update(recipe.learner)?, bits),
            memos: arcs.into_iter().map(|arcs| Memo { arcs, forest: None, has_one_derivation: false }).collect(),
            forest_bytes: 0,
            beams,
            violation: options.transition.update.unwrap_or_default().into(),
        })
    }

    /// Makes one epoch.
    pub fn learn(&mut self, session: &mut Session<'_>, stage: &str) -> Result<Tally> {
        let Self { structure, trainer, memos, forest_bytes, beams, violation } = self;
        let (labels, rescorer) = (session.labels.clone(), session.options.rescorer.as_deref());
        session.epoch(stage, trainer, 0..0, |index, example, engine, lesson| {
            let Memo { arcs, forest, has_one_derivation } = &mut memos[index];
            let (arcs, weights, dropout) = (arcs.as_ref().map_err(Error::clone)?, lesson.weights, lesson.dropout);
            let reading = Reading {
                sentence: example.sentence,
                words: &example.words,
                labels: &labels,
                weights,
                dropout,
                rescorer,
            };
            let (mut space, scores) = structure.space(reading, arcs, structure.label_choices, &example.labels);
            let needs_forest = match structure.method {
                Method::Exact => space.pays_to_list(structure.pruner.is_some()),
                Method::Beam(_) => false,
                Method::Cube(_) => true,
            };
            if needs_forest && forest.is_none() {
                let fresh = space.bare_forest(engine, &scores)?;
                // A forest over labels is not kept, as an arc's best labels change.
                if structure.has_labelled_rules() || *forest_bytes + fresh.bytes() > FOREST_MEMORY {
                    space.list(Cow::Owned(fresh));
                } else {
                    *forest_bytes += forest.insert(fresh).bytes();
                }
            }
            forest.iter().for_each(|forest| space.list(Cow::Borrowed(forest)));
            let mut contest = Contest::new(space, example, scores);
            contest.has_one_derivation = *has_one_derivation;
            let outcome = teach(structure, &mut contest, (beams, *violation), engine, lesson)?;
            *has_one_derivation = contest.has_one_derivation;
            Ok(outcome)
        })
    }
}

/// Cube pruning tries only the labels that are best at first order, so those scores are also taught on their own.
fn teach_labels(contest: &Contest<'_>, engine: &mut Engine, lesson: &mut Lesson<'_>) -> Result<()> {
    let (example, mut scorer) = (contest.example, contest.space.scorer.borrow_mut());
    for ((&head, &label), dep) in example.heads.iter().zip(&example.labels).zip(1..) {
        let Some((head, label)) = head.zip(label) else { continue };
        let Some(arc) = contest.space.arcs.index(head, dep) else { continue };
        lesson
            .teach(engine, &mut Choice::new(scorer.label.keys(&[head, dep]), contest.scores.row(arc), label.into()))?;
    }
    Ok(())
}

impl Course for Training {
    type Model = Model;

    fn epochs(&self) -> usize {
        EPOCHS
    }

    fn epoch(&mut self, session: &mut Session<'_>, stage: &str) -> Result<()> {
        let tally = self.learn(session, stage)?;
        if matches!(self.structure.method, Method::Exact) {
            return Ok(());
        }
        let (errors, all) = (tally.search_errors, tally.examples);
        session.run.note(format_args!(
            "search errors: {errors} of {all} sentences, whose target outscored the tree that was found"
        ))
    }

    fn model(&mut self, _: &mut Session<'_>) -> Result<Model> {
        Ok(Model { structure: self.structure.clone(), weights: self.trainer.finished() })
    }
}

fn teach<'a>(
    structure: &'a Structure,
    contest: &mut Contest<'a>,
    (beams, violation): (&mut [Beam; 2], Violation),
    engine: &mut Engine,
    lesson: &mut Lesson<'_>,
) -> Result<Outcome> {
    match &structure.method {
        Method::Exact => lesson.teach(engine, contest),
        Method::Beam(_) => lesson.teach(engine, &mut Beamed::new(contest, beams, violation)),
        Method::Cube(settings) => {
            let cube = Cube::new(&contest.space, settings, Search::default(), structure.label_choices)?;
            let outcome = lesson.teach(engine, &mut Cubing::new(contest, cube))?;
            if !outcome.is_search_error() {
                teach_labels(contest, engine, lesson)?;
            }
            Ok(outcome)
        }
    }
}
