//! The scores and relations that a batch is given.

use super::arrays::View;
use crate::rules::Rules;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use semichart::{PredicateId, Relation};
use semichart_parsers::{Error, Result};
use std::collections::HashMap;

/// A score, whose weights are indexed by a part's arguments, or a relation, whose weights are indexed by its tuples.
pub struct Source {
    pub name: String,
    pub id: PredicateId,
    pub tuples: Option<Tuples>,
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

impl Source {
    pub fn new(rules: &Rules, name: String, tuples: Option<PyReadonlyArray2<'_, u32>>) -> PyResult<Self> {
        let tuples = tuples.map(|tuples| {
            let tuples = tuples.as_array();
            let list: Vec<_> = tuples.outer_iter().map(|tuple| tuple.to_vec()).collect();
            Tuples { arity: tuples.ncols(), places: list.iter().cloned().zip(0..).collect(), list }
        });
        Ok(Self { id: rules.id(&name)?, name, tuples })
    }

    /// Where a part's weight is.
    pub fn index<'a>(&'a self, arguments: &'a [u32]) -> &'a [u32] {
        self.tuples.as_ref().map_or(arguments, |tuples| std::slice::from_ref(&tuples.places[arguments]))
    }
}

impl Tuples {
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
