//! The scores and relations that a batch is given, and where each sentence finds its weights.

use super::arrays::View;
use crate::rules::Rules;
use numpy::PyReadonlyArray2;
use numpy::ndarray::{ArrayView2, s};
use pyo3::prelude::*;
use semichart::{PredicateId, Relation};
use semichart_parsers::{Error, Result};
use std::collections::HashMap;

#[pyclass(frozen, module = "semichart._native")]
pub struct Source {
    pub name: String,
    pub id: PredicateId,
    pub layout: Layout,
}

/// What indexes the weights. Flat ones have no batch axis, and hold each row's from its start to the next row's.
pub enum Layout {
    /// The row, and a part's arguments.
    Dense,
    /// The row, and a place among the tuples.
    Tuples(Tuples),
    /// Flat, by a place among the row's own tuples.
    OwnTuples { starts: Vec<usize>, tuples: Vec<Tuples> },
    /// Flat, by a part's slot in the row's forest.
    Listed { starts: Vec<usize> },
}

pub struct Tuples {
    arity: usize,
    list: Vec<Vec<u32>>,
    places: HashMap<Vec<u32>, u32>,
}

/// The tuples that lie within one sentence. The others are padding.
pub struct Selection {
    pub relation: Relation,
    /// Where each stands among all the tuples.
    pub places: Vec<u32>,
}

#[pymethods]
impl Source {
    #[new]
    fn new(
        rules: &Rules,
        name: String,
        tuples: Option<PyReadonlyArray2<'_, u32>>,
        starts: Option<Vec<usize>>,
    ) -> PyResult<Self> {
        let layout = match (tuples.as_ref().map(|tuples| tuples.as_array()), starts) {
            (None, None) => Layout::Dense,
            (None, Some(starts)) => Layout::Listed { starts },
            (Some(tuples), None) => Layout::Tuples(Tuples::new(tuples)),
            (Some(tuples), Some(starts)) => {
                let tuples =
                    starts.windows(2).map(|ends| Tuples::new(tuples.slice(s![ends[0]..ends[1], ..]))).collect();
                Layout::OwnTuples { starts, tuples }
            }
        };
        Ok(Self { id: rules.id(&name)?, name, layout })
    }
}

impl Source {
    pub fn tuples(&self, row: usize) -> Option<&Tuples> {
        match &self.layout {
            Layout::Tuples(tuples) => Some(tuples),
            Layout::OwnTuples { tuples, .. } => Some(&tuples[row]),
            Layout::Dense | Layout::Listed { .. } => None,
        }
    }

    fn starts(&self) -> Option<&[usize]> {
        match &self.layout {
            Layout::OwnTuples { starts, .. } | Layout::Listed { starts } => Some(starts),
            Layout::Dense | Layout::Tuples(_) => None,
        }
    }

    /// One row's share of an array that is laid out as the weights are.
    pub fn row<'a>(&self, array: View<'a>, row: usize) -> View<'a> {
        self.starts().map_or_else(|| array.row(row), |starts| array.skip(starts[row]))
    }

    /// The number of cells in that share.
    pub fn row_length(&self, array: View<'_>, row: usize) -> usize {
        self.starts().map_or_else(|| array.shape()[1..].iter().product(), |starts| starts[row + 1] - starts[row])
    }
}

impl Tuples {
    fn new(tuples: ArrayView2<'_, u32>) -> Self {
        let list: Vec<_> = tuples.outer_iter().map(|tuple| tuple.to_vec()).collect();
        Self { arity: tuples.ncols(), places: list.iter().cloned().zip(0..).collect(), list }
    }

    pub fn place(&self, arguments: &[u32]) -> Option<&u32> {
        self.places.get(arguments)
    }

    /// `axes` bound the arguments, unless one is a state.
    pub fn select(&self, name: &str, weights: View<'_>, axes: Option<&[usize]>) -> Result<Selection> {
        let fits = |tuple: &[u32]| tuple.iter().zip(axes.unwrap_or_default()).all(|(&at, &end)| (at as usize) < end);
        let places: Vec<_> = (0..self.list.len() as u32).filter(|&place| fits(&self.list[place as usize])).collect();
        let tuples = places.iter().map(|&place| (&self.list[place as usize], weights.get(&[place])));
        let relation = Relation::new(self.arity, tuples);
        Ok(Selection {
            relation: relation.map_err(|error| Error::from(error).context(format_args!("`{name}`")))?,
            places,
        })
    }
}
