//! Numbers for each part: as a sparse list, or added into a caller's arrays.

use crate::forest::FactTable;
use crate::input::Source;
use crate::{ArrayMut, Error, Fact, Input, PredicateId, PredicateKind, Relation};
use hashbrown::HashMap;
use std::sync::Arc;

/// Log Z, and the number of times that a derivation is expected to use each part.
///
/// That is the part's probability, unless a derivation can use it twice.
#[derive(Clone, Debug)]
pub struct Marginals {
    log_z: f64,
    /// In ascending order.
    parts: FactTable,
    values: Vec<f64>,
}

impl Marginals {
    /// `values` holds one for each of `parts`, which are distinct.
    pub(super) fn new(log_z: f64, parts: &FactTable, values: &[f64]) -> Self {
        let mut order: Vec<u32> = (0..values.len() as u32).filter(|&part| values[part as usize] != 0.0).collect();
        order.sort_unstable_by_key(|&part| parts.get(part as usize));
        Self { log_z, parts: parts.select(&order), values: order.iter().map(|&part| values[part as usize]).collect() }
    }

    /// The log of the total weight of all derivations; minus infinity if there is none.
    pub fn log_z(&self) -> f64 {
        self.log_z
    }

    /// One part's marginal; 0 if no derivation uses it.
    pub fn get(&self, part: Fact<'_>) -> f64 {
        self.parts.search(part).map_or(0.0, |place| self.values[place])
    }

    /// Each part whose marginal is not 0, in order of predicate and then of arguments.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Fact<'_>, f64)> {
        self.parts.iter().zip(self.values.iter().copied())
    }
}

/// Checks that each array can take every part of its score or relation.
pub(super) fn check_targets(input: &Input<'_>, targets: &[(PredicateId, ArrayMut<'_>)]) -> Result<(), Error> {
    targets.iter().enumerate().try_for_each(|(place, (id, array))| {
        let predicate = input.rules.predicates().get(id.index());
        let Some(predicate) =
            predicate.filter(|known| matches!(known.kind, PredicateKind::Score | PredicateKind::Relation))
        else {
            return Err(Error::Input(format!(
                "only the scores and relations of {} have marginals",
                input.rules.name()
            )));
        };
        let (name, shape) = (predicate.name(), &array.shape);
        let problem = match input.shape(*id) {
            _ if targets[..place].iter().any(|target| target.0 == *id) => {
                format!("`{name}` is given two arrays to fill")
            }
            None => format!("`{name}` has a state as an argument, so its marginals do not fit in an array"),
            Some(needed)
                if needed.len() != shape.len() || needed.iter().zip(shape).any(|(needed, has)| has < needed) =>
            {
                format!("the array for the marginals of `{name}` has shape {shape:?}, and needs {needed:?}")
            }
            Some(_) => return Ok(()),
        };
        Err(Error::Input(problem))
    })
}

/// Adds a value to its part's cell, if the part's predicate has an array. The targets have been checked.
pub(super) fn add_to_target(
    input: &Input<'_>,
    targets: &mut [(PredicateId, ArrayMut<'_>)],
    part: Fact<'_>,
    value: f64,
) {
    let Some((_, array)) = targets.iter_mut().find(|target| target.0 == part.predicate) else { return };
    match input.source(part.predicate) {
        Source::Relation(relation) => array.add(&[tuple_numbers(relation)[part.arguments]], value),
        _ => array.add(part.arguments, value),
    }
}

/// Each tuple's place in its relation.
pub(super) fn tuple_numbers(relation: &Relation) -> Arc<HashMap<Box<[u32]>, u32>> {
    relation.index(&[], || relation.tuples().map(|(tuple, _)| tuple.into()).zip(0..).collect())
}
