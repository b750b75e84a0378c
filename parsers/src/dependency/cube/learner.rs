//! Online learning from the one best tree: by default MIRA, with the Hamming loss added during search.

use super::halves::Halves;
use super::parts::Part;
use super::scoring::{Extractors, Scorer, SentenceFeatures};
use super::search::{Search, Width, eisner_forest};
use super::{DEFAULT_K, Model, Structure, check_search};
use crate::dependency::arcs::{Arcs, TreeClass, agrees};
use crate::dependency::decoding::Tree;
use crate::dependency::features::Dropout;
use crate::dependency::labels::Labels;
use crate::dependency::learning::Optimizer;
use crate::dependency::parser::Decoder;
use crate::dependency::pruner::Pruner;
use crate::dependency::training::{Example, Learner, Session};
use crate::dependency::{Algorithm, Parser, TrainOptions};
use crate::{Error, Result};
use semichart::Engine;
use std::sync::Arc;

const EPOCHS: usize = 8;
/// The loss of a wrong label on a right head, where a wrong head loses 1.
const LABEL_LOSS: f32 = 0.5;
const LARGEST_MIRA_STEP: f32 = 0.01;
/// Two sums of one tree's scores differ by less.
const ROUNDING: f64 = 1e-4;

pub(super) fn knob(name: &str, default: f32) -> f32 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
} // TEMP

pub(crate) fn train(session: &mut Session<'_>) -> Result<Parser> {
    let options = session.options;
    check_search(options.search)?;
    if options.cube.label_choices == 0 {
        return Err(Error::usage("--label-choices must be at least 1"));
    }
    let algorithm = options.learner.unwrap_or(Algorithm::Mira);
    if algorithm == Algorithm::Crf {
        return Err(Error::usage("cube learns from its best tree, so its --learner is mira or a perceptron"));
    }
    let extractors = Extractors::new(&session.library)?;
    session.aim_at(TreeClass { crossing: false, multi_root: session.multi_root()? })?;
    let (pruner, arcs) = Pruner::train(session)?;
    let bits = options.hash_bits.unwrap_or(Optimizer::bits_for(extractors.templates() * session.words() / 10).min(23));
    let width = Width { k: options.search.k.unwrap_or(DEFAULT_K), labels: options.cube.label_choices };
    let mut learner = Training {
        structure: Structure { class: session.class(), pruner, extractors, width },
        optimizer: Optimizer::new(bits),
        algorithm,
        options,
        labels: session.labels.clone(),
        examples: session.examples(),
        arcs,
        dropouts: Box::new(session.dropouts()),
        search_errors: 0,
    };
    session.fit(&mut learner, EPOCHS)
}

struct Training<'a> {
    structure: Structure,
    optimizer: Optimizer,
    algorithm: Algorithm,
    options: &'a TrainOptions,
    labels: Labels,
    examples: Arc<Vec<Example<'a>>>,
    /// By example.
    arcs: Vec<Arcs>,
    dropouts: Box<dyn FnMut() -> Dropout>,
    /// The sentences in this epoch whose target outscored the tree that was found.
    search_errors: usize,
}

fn add_loss(example: &Example<'_>, head: u32, dep: u32, row: &mut [f32]) {
    if !agrees(&example.heads, head, dep) {
        row.iter_mut().for_each(|score| *score += 1.0);
    } else if let Some(label) = example.labels[dep as usize - 1].map(usize::from) {
        let right = row[label];
        row.iter_mut().for_each(|score| *score += LABEL_LOSS);
        row[label] = right;
    }
}

fn forbid_mistakes(example: &Example<'_>, head: u32, dep: u32, row: &mut [f32]) {
    let known = example.labels[dep as usize - 1].map(usize::from);
    for (label, score) in row.iter_mut().enumerate() {
        if !agrees(&example.heads, head, dep) || known.is_some_and(|known| known != label) {
            *score = f32::NEG_INFINITY;
        }
    }
}

/// Gathers the update: the features of the target, less those of the prediction.
fn gather(optimizer: &mut Optimizer, features: &mut SentenceFeatures<'_>, target: &Tree, predicted: &Tree) {
    let mut halves = Halves::new(target.heads.len());
    for (right, wrong) in halves.attachments(target).into_iter().zip(halves.attachments(predicted)) {
        if right == wrong {
            continue;
        }
        for (attachment, amount) in [(right, 1.0), (wrong, -1.0)] {
            let arc = halves.outermost(attachment.half);
            optimizer.add_to_rows(features.keys(Part::Label, &[arc.head, arc.dep]), arc.label as usize, amount);
            halves.all_parts(&attachment, &mut |part, arguments| optimizer.add(features.keys(part, arguments), amount));
        }
    }
}

impl Learner for Training<'_> {
    fn learn(&mut self, index: usize, engine: &mut Engine) -> Result<()> {
        let (example, Structure { class, extractors, width, .. }) = (&self.examples[index], &self.structure);
        let (n, forest) = (example.words.n(), eisner_forest(*class, engine, &self.arcs[index])?);
        let mut features = extractors.features(&example.words, (self.dropouts)());
        let rescorer = self.options.rescorer.as_deref().map(|rescorer| (rescorer, example.sentence));
        let mut search = Search::new(Scorer::new(&mut features, self.optimizer.weights(), rescorer), &self.labels, n);
        let mut best = |adjust: fn(&Example<'_>, u32, u32, &mut [f32])| {
            let pruned = search.run(&forest, *width, |head, dep, row| adjust(example, head, dep, row))?;
            Ok::<_, Error>(search.trees(&pruned, n, 1)?.pop())
        };
        let predicted = best(if self.algorithm == Algorithm::Mira { add_loss } else { |_, _, _, _| {} })?;
        let target = if example.labels.contains(&None) { best(forbid_mistakes)? } else { example.tree(&self.labels) };
        if let (Some(target), Some(predicted)) = (target, predicted) {
            let shortfall = predicted.score - search.score_of(&target);
            self.search_errors += usize::from(shortfall < -ROUNDING);
            gather(&mut self.optimizer, &mut features, &target, &predicted);
            match self.algorithm {
                Algorithm::Mira if knob("ADA", 0.0) > 0.0 => {
                    self.optimizer.step_adagrad(knob("ADA", 0.0), knob("DAMP", 1.0))
                } // TEMP
                Algorithm::Mira => self.optimizer.step_mira(shortfall as f32, knob("STEP", LARGEST_MIRA_STEP)),
                _ => self.optimizer.step(1.0),
            }
        }
        self.optimizer.tick();
        Ok(())
    }

    fn snapshot(&self) -> Decoder {
        let is_plain = self.algorithm == Algorithm::PlainPerceptron;
        let weights = if is_plain { self.optimizer.latest() } else { self.optimizer.averaged() };
        Decoder::Cube(Box::new(Model { structure: self.structure.clone(), weights }))
    }

    fn end_epoch(&mut self) -> Option<String> {
        let (errors, all) = (std::mem::take(&mut self.search_errors), self.examples.len());
        Some(format!("search errors: {errors} of {all} sentences, whose target outscored the tree that was found"))
    }
}
