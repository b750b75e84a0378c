//! The derivations that a question found, as arrays.

use super::Batch;
use crate::error::Error;
use crate::pictures::Picture;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use semichart::{Derivation, Rules};
use semichart_parsers::dependency::mst::ScoredTree;
use semichart_parsers::workbench::draw::Proof;

/// What one sentence gave.
pub enum Found {
    Derivations(Vec<Derivation>),
    Trees(Vec<ScoredTree>),
}

/// Each sentence's scores; by source, the sentence, rank and index of each use of a part, end to end; and the proofs.
pub type Listing<'py> = (Vec<Vec<f64>>, Vec<Bound<'py, PyArray1<i64>>>, Proofs);

pub fn list<'py>(py: Python<'py>, batch: &Batch, found: Vec<Found>) -> Listing<'py> {
    let (mut scores, mut uses) = (Vec::new(), vec![Vec::new(); batch.sources.len()]);
    for (row, found) in (0..).zip(&found) {
        match found {
            Found::Derivations(derivations) => {
                scores.push(derivations.iter().map(Derivation::score).collect());
                for (rank, derivation) in (0..).zip(derivations) {
                    for part in derivation.parts() {
                        let place = batch.place_of(part.predicate);
                        uses[place].extend([row, rank]);
                        uses[place].extend(batch.sources[place].index(part.arguments).iter().map(|&at| i64::from(at)));
                    }
                }
            }
            Found::Trees(trees) => {
                scores.push(trees.iter().map(|tree| tree.score).collect());
                for (rank, tree) in (0..).zip(trees) {
                    uses[0].extend(tree.heads.iter().zip(1..).flat_map(|(&head, dep)| [row, rank, head.into(), dep]));
                }
            }
        }
    }
    let uses = uses.into_iter().map(|uses| uses.into_pyarray(py)).collect();
    (scores, uses, Proofs { rules: batch.rules.clone(), found })
}

#[pyclass(frozen, module = "semichart._native")]
pub struct Proofs {
    rules: Rules,
    found: Vec<Found>,
}

#[pymethods]
impl Proofs {
    fn draw(&self, row: usize, rank: usize) -> PyResult<Picture> {
        let Found::Derivations(derivations) = &self.found[row] else {
            return Err(Error::new_err("`mst` has no rules, and so no proofs"));
        };
        let derivation = derivations.get(rank).ok_or_else(|| Error::new_err("there is no derivation to draw"))?;
        Ok(Picture::new(Proof::new(&self.rules, derivation)))
    }
}
