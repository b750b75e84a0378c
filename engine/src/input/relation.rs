//! Sparse input: a list of weighted tuples, such as a grammar's productions.

use super::LARGEST_SCORE;
use crate::Error;
use hashbrown::{HashMap, HashSet};
use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Distinct tuples, each with a log weight. Build it once and share it among inputs: it keeps its join indexes.
#[derive(Debug)]
pub struct Relation {
    arity: usize,
    arguments: Vec<u32>,
    weights: Vec<f64>,
    /// One more than the greatest value of each argument.
    pub(crate) extents: Vec<usize>,
    indexes: Mutex<Vec<NamedIndex>>,
    numbers: OnceLock<HashMap<Box<[u32]>, u32>>,
}

type NamedIndex = (Vec<u64>, Arc<dyn Any + Send + Sync>);

impl Relation {
    /// Tuples keep their order, which is also that of their marginals.
    pub fn new<T: AsRef<[u32]>>(arity: usize, tuples: impl IntoIterator<Item = (T, f64)>) -> Result<Self, Error> {
        let (mut arguments, mut weights, mut extents) = (Vec::new(), Vec::new(), vec![0; arity]);
        for (tuple, weight) in tuples {
            let tuple = tuple.as_ref();
            if tuple.len() != arity {
                return Err(Error::Input(format!("the tuple {tuple:?} should have {arity} arguments")));
            }
            if weight.is_nan() || weight > LARGEST_SCORE {
                return Err(Error::Input(format!(
                    "the tuple {tuple:?} has the weight {weight:e}; a weight is a finite number, or minus infinity"
                )));
            }
            for (extent, &value) in extents.iter_mut().zip(tuple) {
                *extent = (value as usize + 1).max(*extent);
            }
            arguments.extend_from_slice(tuple);
            weights.push(weight);
        }
        let relation = Self { arity, arguments, weights, extents, indexes: Mutex::default(), numbers: OnceLock::new() };
        if relation.tuples().is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(relation);
        }
        let mut seen = HashSet::with_capacity(relation.len());
        if let Some((tuple, _)) = relation.tuples().find(|&(tuple, _)| !seen.insert(tuple)) {
            return Err(Error::Input(format!("the tuple {tuple:?} is listed twice")));
        }
        drop(seen);
        Ok(relation)
    }

    /// The number of arguments in each tuple.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The number of tuples.
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// Whether it has no tuple.
    pub fn is_empty(&self) -> bool {
        self.weights.is_empty()
    }

    /// Each tuple with its log weight.
    pub fn tuples(&self) -> impl ExactSizeIterator<Item = (&[u32], f64)> {
        (0..self.len()).map(|index| self.tuple(index))
    }

    #[inline]
    pub(crate) fn tuple(&self, index: usize) -> (&[u32], f64) {
        (&self.arguments[index * self.arity..][..self.arity], self.weights[index])
    }

    /// The tuple's place, if it has the tuple.
    pub(crate) fn number_of(&self, tuple: &[u32]) -> Option<u32> {
        self.numbers.get_or_init(|| self.tuples().map(|(tuple, _)| tuple.into()).zip(0..).collect()).get(tuple).copied()
    }

    /// An executor's index over the tuples, built on first use. `key` tells apart indexes of one type.
    pub(crate) fn index<T: Any + Send + Sync>(&self, key: &[u64], build: impl FnOnce() -> T) -> Arc<T> {
        let lock = || self.indexes.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().iter().filter(|entry| entry.0 == key).find_map(|entry| entry.1.clone().downcast().ok());
        known.unwrap_or_else(|| {
            let index = Arc::new(build());
            lock().push((key.to_vec(), index.clone()));
            index
        })
    }
}
