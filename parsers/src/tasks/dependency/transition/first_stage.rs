//! A trained shift-reduce parser.

use super::labels::ArcLabels;
use super::scoring::Model;
use super::system::System;
use crate::dependency::labels::Labels;
use crate::dependency::options::BeamSettings;
use crate::learn::Weights;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FirstStage {
    pub(super) system: System,
    pub(super) beam: BeamSettings,
    pub(super) weights: Weights,
    pub(super) label_weights: Weights,
}

impl FirstStage {
    pub(super) fn model<'a>(&'a self, labels: &'a Labels) -> Model<'a> {
        let labels = ArcLabels { weights: &self.label_weights, labels };
        Model { system: &self.system, weights: &self.weights, labels, dropout: None }
    }
}
