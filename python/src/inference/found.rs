//! The derivations that a question found, as arrays.

use super::Batch;
use super::row::Row;
use crate::error::Error;
use crate::pictures::Picture;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::prelude::*;
use semichart::{Derivation, Rules};
use semichart_parsers::dependency::mst::ScoredTree;
use semichart_parsers::workbench::draw::Proof;

/// What one sentence gave.
pub enum Found {
    Derivations(Vec<Derivation>),
    Trees(Vec<ScoredTree>),
}

impl Found {
    pub fn scores(&self) -> Vec<f64> {
        match self {
            Self::Derivations(derivations) => derivations.iter().map(Derivation::score).collect(),
            Self::Trees(trees) => trees.iter().map(|tree| tree.score).collect(),
        }
    }
}

/// The scores by sentence and rank; by source, the sentence, rank and index of each use of a part, end to end; and
/// the proofs.
pub type Listing<'py> = (Bound<'py, PyArray2<f64>>, Vec<Bound<'py, PyArray1<i64>>>, Proofs);

/// The scores are padded with minus infinity, to at least `least` ranks.
pub fn list<'py>(py: Python<'py>, batch: &Batch, found: Vec<Found>, least: usize) -> Listing<'py> {
    let lists: Vec<_> = found.iter().map(Found::scores).collect();
    let ranks = lists.iter().map(Vec::len).fold(least, usize::max);
    let score = |(row, rank): (usize, usize)| lists[row].get(rank).copied().unwrap_or(f64::NEG_INFINITY);
    let mut uses = vec![Vec::new(); batch.sources.len()];
    for (number, found) in found.iter().enumerate() {
        let (row, sentence) = (Row::new(batch, &[], number), number as i64);
        match found {
            Found::Derivations(derivations) => {
                for (rank, derivation) in (0..).zip(derivations) {
                    for (place, index) in derivation.parts().filter_map(|part| row.locate(part)) {
                        uses[place].extend([sentence, rank]);
                        uses[place].extend(index.iter().map(|&at| i64::from(at)));
                    }
                }
            }
            Found::Trees(trees) => {
                for (rank, tree) in (0..).zip(trees) {
                    let arcs = tree.heads.iter().zip(1..);
                    uses[0].extend(arcs.flat_map(|(&head, dep)| [sentence, rank, head.into(), dep]));
                }
            }
        }
    }
    let scores = Array2::from_shape_fn((lists.len(), ranks), score).into_pyarray(py);
    let uses = uses.into_iter().map(|uses| uses.into_pyarray(py)).collect();
    (scores, uses, Proofs { rules: batch.rules().clone(), found })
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
