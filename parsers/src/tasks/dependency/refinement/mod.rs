//! Passes over a finished tree, which serve every kind of parser.

mod labeller;
mod rearranger;

use super::decoding::Tree;
use super::features::{Extractor, Words};
use super::labels::{Labels, highest};
use super::learning::Weights;
use super::training::Session;
use crate::Result;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::{self, Display};
use std::sync::Arc;

const EPOCHS: usize = 4;
const RATE: f32 = 0.1;
const DAMPING: f32 = 1.0;

/// A linear model over templates that look at the tree. Its clones share it.
#[derive(Clone)]
struct Classifier(Arc<(Extractor, Weights)>);

impl Serialize for Classifier {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.as_ref().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Classifier {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(|model| Self(Arc::new(model)))
    }
}

/// The passes that a parser makes; by default, none.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Refiner {
    rearranger: Option<Classifier>,
    labeller: Option<Classifier>,
}

impl Refiner {
    /// Trains the passes, and gives each combination of them that the options allow, simplest first.
    pub fn train(session: &mut Session<'_>, has_labels: bool) -> Result<Vec<Self>> {
        let (recover, relabel) =
            (session.options.recover_crossing, if has_labels { session.options.relabel } else { Some(true) });
        let labeller = if relabel == Some(false) { None } else { Some(labeller::train(session)?) };
        let rearranger =
            if recover == Some(false) || session.class().crossing { None } else { rearranger::train(session)? };
        let mut choices = Vec::new();
        if recover != Some(true) || rearranger.is_none() {
            choices.extend(relabel.is_none().then(Self::default));
            choices.push(Self { rearranger: None, labeller: labeller.clone() });
        }
        choices.extend(rearranger.is_some().then_some(Self { rearranger, labeller }));
        Ok(choices)
    }

    /// Moves the arcs that should cross.
    pub fn rearrange(&self, words: &Words, heads: &mut [u32]) {
        if let Some(classifier) = &self.rearranger {
            rearranger::rearrange(classifier, words, heads);
        }
    }

    /// Labels `tree` again; it was `decoded` until some of its heads were changed.
    pub fn relabel(&self, words: &Words, labels: &Labels, tree: &mut Tree, decoded: &Tree) {
        if let Some(classifier) = &self.labeller {
            tree.labels = labeller::label(classifier, words, labels, &tree.heads);
        }
        let moved = tree.heads.iter().zip(&decoded.heads).zip(&mut tree.labels).filter(|((new, old), _)| new != old);
        for ((&head, _), label) in moved.filter(|((head, _), label)| !labels.allows(**head, **label)) {
            *label = (0..labels.len() as u16).find(|&other| labels.allows(head, other)).unwrap_or(0);
        }
    }
}

impl Display for Refiner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = |pass: &Option<Classifier>| if pass.is_some() { "on" } else { "off" };
        write!(
            formatter,
            "with recovery of crossing arcs {} and relabelling {}",
            state(&self.rearranger),
            state(&self.labeller)
        )
    }
}

/// Turns scores into the gradient of the log probability of the `right` choice.
fn softmax_gradient(scores: &mut [f32], right: usize) -> impl Iterator<Item = (usize, f32)> {
    /// A smaller gradient is not worth an update.
    const LEAST: f32 = 0.02;
    let highest = highest(scores);
    scores.iter_mut().for_each(|score| *score = if *score > highest - 8.0 { (*score - highest).exp() } else { 0.0 });
    let total: f32 = scores.iter().sum();
    let gradients =
        scores.iter().enumerate().map(move |(choice, weight)| (choice, f32::from(choice == right) - weight / total));
    gradients.filter(|(_, gradient)| gradient.abs() > LEAST)
}
