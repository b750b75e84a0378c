//! Trains any rule file: the gold parts are those of the best derivation that has only the target's arcs.

use super::factorization::Factorization;
use super::scoring::{ArcScores, Extractors, Fold, Scorer};
use super::space::{self, Parts, Space, Totals, Uses};
use super::{Model, Structure};
use crate::Result;
use crate::dependency::arcs::{Arcs, TreeClass, agrees, likeness};
use crate::dependency::features::Dropout;
use crate::dependency::labels::Labels;
use crate::dependency::learning::Optimizer;
use crate::dependency::parser::Decoder;
use crate::dependency::pruner::Pruner;
use crate::dependency::training::{Example, Learner, Session, within_limits};
use crate::dependency::treebank::tree::has_crossing;
use crate::dependency::{Algorithm, Parser, TrainOptions};
use semichart::forest::Forest;
use semichart::{Engine, OptionValue, Rules};
use std::sync::Arc;

const EPOCHS: usize = 8;
/// Forests are kept from one epoch to the next until they take this many bytes.
const FOREST_MEMORY: usize = 1200 << 20;
/// The loss of a wrong label on a right head, where a wrong head loses 1.
const LABEL_LOSS: f32 = 0.5;
const LARGEST_MIRA_STEP: f32 = 0.01;
const DAMPING: f32 = 1.0;
/// A smaller gradient is not worth an update.
const LEAST_GRADIENT: f32 = 0.02;
/// The crossing trees that are tried, to see whether a rule file derives any.
const PROBES: usize = 50;

/// Trains a rule file, or `mst` for `None`.
pub(crate) fn train(session: &mut Session<'_>, rules: Option<&Rules>) -> Result<Parser> {
    let options = session.options;
    super::check_search(options.search)?;
    let factorization = rules.map(|rules| Factorization::with_settings(rules, &options.settings)).transpose()?;
    let extractors = Extractors::new(&session.library, factorization.as_ref())?;
    match &factorization {
        Some(factorization) => aim_at_rules(session, factorization)?,
        None => session.aim_at(TreeClass { crossing: true, multi_root: session.multi_root()? })?,
    }
    let (pruner, arcs) = Pruner::train(session)?;
    let bits = options.hash_bits.unwrap_or(Optimizer::bits_for(extractors.templates() * session.words() / 10).min(23));
    let mut learner = Training {
        structure: Structure { factorization, class: session.class(), pruner, extractors },
        optimizer: Optimizer::new(bits),
        algorithm: options.learner.unwrap_or(Algorithm::Crf),
        options,
        labels: session.labels.clone(),
        examples: session.examples(),
        memos: arcs.into_iter().map(|arcs| Memo { arcs, forest: None, has_one_derivation: false }).collect(),
        forest_bytes: 0,
        dropouts: Box::new(session.dropouts()),
    };
    session.fit(&mut learner, EPOCHS)
}

/// Finds the rule file's class of trees, and makes every target a tree that it derives.
fn aim_at_rules(session: &mut Session<'_>, rules: &Factorization) -> Result<()> {
    let (labels, mut engine) = (session.labels.clone(), session.options.engine());
    let mask = |heads: &[Option<u32>]| Arcs::all(heads.len(), heads).table(|_, _, _| 0.0);
    let mut derives = |heads: &[Option<u32>]| rules.derives(&mut engine, &mask(heads), &labels).unwrap_or(false);
    let mut crossing: Vec<_> =
        session.examples().iter().map(|one| one.gold.clone()).filter(|gold| has_crossing(gold)).collect();
    crossing.sort_by_key(Vec::len);
    let crossing = crossing.iter().take(PROBES).any(|gold| derives(gold));
    let multi_root = rules.rules.options().any(|option| option == ("multi_root", OptionValue::Bool(true)));
    session.aim_at(TreeClass { crossing, multi_root: multi_root || derives(&[Some(0), Some(0)]) })?;
    let (mut changed, mut dropped) = (0, 0);
    session.retarget(|example, engine| {
        if derives(&example.heads) {
            return Ok(Some(example.heads.clone()));
        }
        let nearest = within_limits(rules.best_tree(engine, &likeness(&example.gold), &labels))?.flatten();
        *(if nearest.is_some() { &mut changed } else { &mut dropped }) += 1;
        Ok(nearest.map(|heads| example.gold.iter().zip(heads).map(|(known, head)| known.and(Some(head))).collect()))
    })?;
    session.note_count(changed, "training trees that the rules do not derive, replaced by the nearest that they do")?;
    session.note_count(dropped, "training sentences left out for having no derivation within the limits")?;
    for &part in &rules.parts {
        let name = rules.predicate(part).name();
        if !session.library.describes(name, &rules.arguments(part)) {
            session.note(format_args!("`{name}` has no templates, so it gets the default ones"))?;
        }
    }
    Ok(())
}

/// What is kept about an example from one epoch to the next.
struct Memo {
    arcs: Arcs,
    forest: Option<Forest>,
    /// Whether the target is known to have one derivation, so that no sum over them is needed.
    has_one_derivation: bool,
}

struct Training<'a> {
    structure: Structure,
    optimizer: Optimizer,
    algorithm: Algorithm,
    options: &'a TrainOptions,
    labels: Labels,
    examples: Arc<Vec<Example<'a>>>,
    memos: Vec<Memo>,
    forest_bytes: usize,
    dropouts: Box<dyn FnMut() -> Dropout>,
}

/// The scores with all that contradicts the target forbidden, and the scores with `margin` times the loss added.
fn contrast(scores: ArcScores, arcs: &Arcs, example: &Example<'_>, margin: f32) -> (ArcScores, ArcScores) {
    let (mut right, mut rival) = (scores.clone(), scores);
    for (arc, (head, dep)) in arcs.iter().enumerate() {
        if !agrees(&example.heads, head, dep) {
            right.arcs[arc] = f64::NEG_INFINITY;
            rival.arcs[arc] += f64::from(margin);
        } else if let Some(label) = example.labels[dep as usize - 1].map(usize::from) {
            let score = right.row(arc)[label];
            right.row_mut(arc).fill(f32::NEG_INFINITY);
            rival.row_mut(arc).iter_mut().for_each(|score| *score += margin * LABEL_LOSS);
            (right.row_mut(arc)[label], rival.row_mut(arc)[label]) = (score, score);
        }
    }
    (right, rival)
}

/// Gathers the update: the features of what the target uses, less those of what the prediction uses.
fn gather(
    optimizer: &mut Optimizer,
    scorer: &mut Scorer<'_>,
    arcs: &Arcs,
    parts: &Parts<'_>,
    sides: [(&Totals<'_>, &Uses); 2],
) {
    let [(right_totals, right), (rival_totals, rival)] = sides;
    let mut shares = vec![0.0; scorer.width()];
    for (arc, (head, dep)) in arcs.iter().enumerate() {
        let amount = (right.arcs[arc] - rival.arcs[arc]) as f32;
        if amount.abs() > LEAST_GRADIENT {
            optimizer.add(scorer.arc.keys(&[head, dep]), amount);
        }
        if right.arcs[arc].max(rival.arcs[arc]) > LEAST_GRADIENT.into() {
            shares.fill(0.0);
            right_totals.add_label_uses(right, arc, 1.0, &mut shares);
            rival_totals.add_label_uses(rival, arc, -1.0, &mut shares);
            let large = shares.iter().enumerate().filter(|(_, share)| share.abs() > LEAST_GRADIENT);
            if large.clone().next().is_some() {
                let keys = scorer.label.keys(&[head, dep]);
                large.for_each(|(label, &share)| optimizer.add_to_rows(keys, label, share));
            }
        }
    }
    for part in 0..right.parts.len().max(rival.parts.len()) {
        let amount = (right.parts.get(part).unwrap_or(&0.0) - rival.parts.get(part).unwrap_or(&0.0)) as f32;
        if amount.abs() > LEAST_GRADIENT {
            optimizer.add(scorer.keys(parts.get(part)), amount);
        }
    }
}

impl Learner for Training<'_> {
    fn learn(&mut self, index: usize, engine: &mut Engine) -> Result<()> {
        let (example, memo, structure) = (&self.examples[index], &mut self.memos[index], &self.structure);
        let rescorer = self.options.rescorer.as_deref().map(|rescorer| (rescorer, example.sentence));
        let mut scorer = Scorer::new(structure, &example.words, &self.labels, rescorer, (self.dropouts)());
        let scores = scorer.arcs(self.optimizer.weights(), &memo.arcs, &example.labels);
        let fresh = match memo.forest {
            Some(_) => None,
            None => space::forest(structure, engine, &memo.arcs, &scores, structure.pruner.is_some())?,
        };
        let forest = memo.forest.as_ref().or(fresh.as_ref());
        let (fold, margin) = match self.algorithm {
            Algorithm::Perceptron | Algorithm::PlainPerceptron => (Fold::Best, 0.0),
            Algorithm::Mira => (Fold::Best, 1.0),
            Algorithm::Crf | Algorithm::Em | Algorithm::HardEm => (Fold::Sum, self.options.margin),
        };
        let (right, rival) = contrast(scores, &memo.arcs, example, margin);
        let mut space = Space::new(structure, &memo.arcs, forest, &mut scorer, self.optimizer.weights());
        let (right, rival) = (space.totals(&right, fold), space.totals(&rival, fold));
        let mut ask =
            |totals, sums| if sums { space.expected(engine, totals, 1.0) } else { space.best(engine, totals) };
        let (right_score, right_uses) = ask(&right, fold == Fold::Sum && !memo.has_one_derivation)?;
        let (rival_score, rival_uses) = ask(&rival, fold == Fold::Sum)?;
        let parts = space.into_parts(forest);
        if right_score.is_finite() {
            let is_whole = |uses: &f64| (uses - uses.round()).abs() < 1e-9;
            memo.has_one_derivation = !example.heads.contains(&None) && right_uses.parts.iter().all(is_whole);
            gather(
                &mut self.optimizer,
                &mut scorer,
                &memo.arcs,
                &parts,
                [(&right, &right_uses), (&rival, &rival_uses)],
            );
            self.step((rival_score - right_score) as f32);
        }
        self.remember(index, fresh);
        Ok(())
    }

    fn snapshot(&self) -> Decoder {
        let weights = if self.algorithm == Algorithm::PlainPerceptron {
            self.optimizer.latest()
        } else {
            self.optimizer.averaged()
        };
        Decoder::Exact(Box::new(Model { structure: self.structure.clone(), weights }))
    }
}

impl Training<'_> {
    fn step(&mut self, shortfall: f32) {
        match self.algorithm {
            Algorithm::Perceptron | Algorithm::PlainPerceptron => self.optimizer.step(1.0),
            Algorithm::Mira => self.optimizer.step_mira(shortfall, LARGEST_MIRA_STEP),
            Algorithm::Crf | Algorithm::Em | Algorithm::HardEm => {
                self.optimizer.step_adagrad(self.options.rate, DAMPING)
            }
        }
        self.optimizer.tick();
    }

    /// A forest over labels is not kept, as an arc's best labels change.
    fn remember(&mut self, index: usize, forest: Option<Forest>) {
        let is_stable = self.structure.factorization.as_ref().is_some_and(|rules| rules.label.is_none());
        if let Some(forest) = forest.filter(|forest| is_stable && self.forest_bytes + forest.bytes() <= FOREST_MEMORY) {
            self.forest_bytes += forest.bytes();
            self.memos[index].forest = Some(forest);
        }
    }
}
