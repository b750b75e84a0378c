//! The models of format 1, in which exact search and cube pruning each had a layout.

use super::cube;
use super::model::{Method, Model, Structure};
use super::scoring::Extractors;
use crate::dependency::arcs::TreeClass;
use crate::dependency::factorization::Factorization;
use crate::dependency::pruner::Pruner;
use crate::learn::Weights;
use crate::learn::templates::Extractor;
use crate::{Error, Result};
use serde::Deserialize;

#[derive(Deserialize)]
pub(crate) struct FirstExact {
    rules: Option<Factorization>,
    class: TreeClass,
    pruner: Option<Pruner>,
    extractors: Extractors,
    weights: Weights,
}

impl From<FirstExact> for Model {
    fn from(FirstExact { rules, class, pruner, extractors, weights }: FirstExact) -> Self {
        Self {
            structure: Structure { rules, class, pruner, extractors, label_choices: 2, method: Method::Exact },
            weights,
        }
    }
}

/// It searched `eisner.rules`, and did not hold them.
#[derive(Deserialize)]
pub(crate) struct FirstCube {
    class: TreeClass,
    pruner: Option<Pruner>,
    extractors: [Extractor; 11],
    k: usize,
    label_choices: usize,
    merging: bool,
    weights: Weights,
}

impl TryFrom<FirstCube> for Model {
    type Error = Error;

    fn try_from(
        FirstCube { class, pruner, extractors, k, label_choices, merging, weights }: FirstCube,
    ) -> Result<Self> {
        let ([arc, label, wider @ ..], rules) = (extractors, Some(Factorization::shipped("eisner", class.multi_root)?));
        let method =
            Method::Cube(Box::new(cube::Settings { k, merging, extractors: cube::Extractors(wider.map(Some)) }));
        let extractors = Extractors { arc, label, parts: Vec::new() };
        Ok(Self { structure: Structure { rules, class, pruner, extractors, label_choices, method }, weights })
    }
}
