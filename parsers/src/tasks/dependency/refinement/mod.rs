//! Passes over a finished tree, which serve every kind of parser.

mod labeller;
mod rearranger;

use super::decoding::Tree;
use super::labels::Labels;
use super::session::Session;
use crate::Result;
use crate::learn::Weights;
use crate::learn::templates::{Extractor, Words};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::{self, Display};
use std::sync::Arc;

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
    pub fn train(session: &mut Session<'_>) -> Result<Vec<Self>> {
        let (recover, relabel) = (session.options.recover_crossing, session.options.relabel);
        let labeller =
            if relabel == Some(false) { None } else { Some(Classifier(Arc::new(labeller::train(session)?))) };
        let rearranger =
            if recover == Some(false) || session.class.crossing { None } else { rearranger::train(session)? };
        let rearranger = rearranger.map(|model| Classifier(Arc::new(model)));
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
            rearranger::rearrange(&classifier.0, words, heads);
        }
    }

    /// Labels `tree` again; it was `decoded` until some of its heads were changed. A decoded label gains `trust`.
    pub fn relabel(&self, words: &Words, labels: &Labels, tree: &mut Tree, decoded: &Tree, trust: f32) {
        tree.labels = match &self.labeller {
            Some(classifier) => labeller::label(&classifier.0, words, labels, &tree.heads, (decoded, trust)),
            None => {
                tree.heads.iter().zip(&decoded.labels).map(|(&head, &label)| labels.or_allowed(head, label)).collect()
            }
        };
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
