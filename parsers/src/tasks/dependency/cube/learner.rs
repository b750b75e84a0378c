//! Online learning from the one best tree: by default MIRA, with the Hamming loss added during search.

use super::halves::Halves;
use super::parts::Part;
use super::scoring::{Extractors, Scorer, SentenceFeatures};
use super::search::{Guidance, LABEL_LOSS, Search, Width};
use super::{Model, Structure, check_search};
use crate::dependency::arcs::{Arcs, TreeClass};
use crate::dependency::decoding::Tree;
use crate::dependency::features::Dropout;
use crate::dependency::labels::{Labels, best_label};
use crate::dependency::learning::Optimizer;
use crate::dependency::parser::Decoder;
use crate::dependency::pruner::Pruner;
use crate::dependency::training::{Example, Learner, Session};
use crate::dependency::{Algorithm, Parser, TrainOptions};
use crate::{Error, Result};
use semichart::Engine;
use std::sync::Arc;

const EPOCHS: usize = 8;
const WIDTH: Width = Width { k: 5, labels: 3, merging: true };
const LARGEST_MIRA_STEP: f32 = 0.01;
/// Two sums of one tree's scores differ by less.
const ROUNDING: f64 = 1e-4;

pub(crate) fn train(session: &mut Session<'_>) -> Result<Parser> {
    let options = session.options;
    check_search(options.search)?;
    if options.cube.label_choices == Some(0) {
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
    let width =
        Width { labels: options.cube.label_choices.unwrap_or(WIDTH.labels), ..WIDTH }.changed_by(options.search);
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

/// An arc whose first-order scores do not put its right label ahead of all others by the margin.
struct Mislabelled {
    arc: [u32; 2],
    right: usize,
    wrong: usize,
    shortfall: f32,
}

/// Search tries only the labels that are best at first order, so those scores are held to a margin of their own.
fn mislabelled(scorer: &mut Scorer<'_, '_>, labels: &Labels, example: &Example<'_>) -> Vec<Mislabelled> {
    let check = |((&head, &label), dep): ((&Option<u32>, &Option<u16>), u32)| {
        let (head, right) = (head?, usize::from(label?));
        let row = scorer.labels(labels, head, dep);
        let own = std::mem::replace(&mut row[right], f32::NEG_INFINITY);
        let (wrong, rival) = best_label(row);
        let shortfall = rival + LABEL_LOSS - own;
        (shortfall > 0.0).then_some(Mislabelled { arc: [head, dep], right, wrong: wrong.into(), shortfall })
    };
    example.heads.iter().zip(&example.labels).zip(1..).filter_map(check).collect()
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
        let (n, mut features) = (example.words.n(), extractors.features(&example.words, (self.dropouts)()));
        let rescorer = self.options.rescorer.as_deref().map(|rescorer| (rescorer, example.sentence));
        let scorer = Scorer::new(&mut features, self.optimizer.weights(), rescorer);
        let mut search = Search::new(scorer, &self.labels, *width, n);
        let mut best = |guidance| {
            let pruned = search.run(engine, *class, &self.arcs[index], guidance)?;
            Ok::<_, Error>(search.trees(&pruned, n, 1)?.pop())
        };
        let is_mira = self.algorithm == Algorithm::Mira;
        let predicted = best(if is_mira { Guidance::Against(example) } else { Guidance::Free })?;
        let is_partial = example.labels.contains(&None);
        let target = if is_partial { best(Guidance::Within(example))? } else { example.tree(&self.labels) };
        let Some((target, predicted)) = target.zip(predicted) else { return Ok(()) };
        let violation = predicted.score - search.score_of(&target);
        let mislabelled = mislabelled(&mut search.scorer, &self.labels, example);

        // After a search error the model is right already, and an update would mend what is not broken.
        if violation < -ROUNDING {
            self.search_errors += 1;
        } else {
            gather(&mut self.optimizer, &mut features, &target, &predicted);
        }
        let mut shortfall = violation.max(0.0) as f32;
        for mistake in mislabelled {
            let keys = features.keys(Part::Label, &mistake.arc);
            self.optimizer.add_to_rows(keys, mistake.right, 1.0);
            self.optimizer.add_to_rows(keys, mistake.wrong, -1.0);
            shortfall += mistake.shortfall;
        }
        if is_mira {
            self.optimizer.step_mira(shortfall, LARGEST_MIRA_STEP)
        } else {
            self.optimizer.step(1.0)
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
