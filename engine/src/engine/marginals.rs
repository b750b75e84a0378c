//! Numbers for each part: as a sparse list, or added into a caller's arrays.

use super::runner::{Run, Runner};
use crate::forest::FactTable;
use crate::input::{Source, row_major_strides};
use crate::limits::Budget;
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
        let mut order: Vec<u32> = (0..values.len() as u32).collect();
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

impl Run<'_> {
    /// Visits each part whose marginal is not 0, and returns log Z.
    pub fn marginals(&mut self, visit: &mut dyn FnMut(Fact<'_>, f64)) -> Result<f64, Error> {
        match &mut self.runner {
            Runner::Dense(chart) => {
                chart.marginals(self.input, self.budget, &mut |part, _, marginal| visit(part, marginal))
            }
            Runner::Symbols(chart, job) => {
                through_arrays(self.input, self.budget, |targets| chart.marginals_into(*job, targets), visit)
            }
            Runner::Agenda => self.on_forest(|forest, scores| {
                let (log_z, marginals) = forest.marginals(scores)?;
                forest
                    .parts()
                    .zip(marginals)
                    .filter(|part| part.1 != 0.0)
                    .for_each(|(part, marginal)| visit(part, marginal));
                Ok(log_z)
            }),
        }
    }
}

/// Has `fill` write every score's and relation's marginals to arrays, and visits those that are not 0.
fn through_arrays(
    input: &Input<'_>,
    budget: &Budget,
    fill: impl FnOnce(&mut [(PredicateId, ArrayMut<'_>)]) -> Result<f64, Error>,
    visit: &mut dyn FnMut(Fact<'_>, f64),
) -> Result<f64, Error> {
    let given = input.rules.predicates().iter().map(|predicate| predicate.id);
    let given = given.filter(|&id| !matches!(input.source(id), Source::Absent | Source::Function(_)));
    let shapes: Vec<_> = given.filter_map(|id| Some((id, input.shape(id)?))).collect();
    let cells = |shape: &[usize]| shape.iter().map(|&length| length as f64).product::<f64>();
    let bytes = shapes.iter().map(|(_, shape)| 8.0 * cells(shape)).sum();
    budget.check_memory("the arrays of marginals", bytes).map_err(|error| Error::Declined(error.to_string()))?;
    let mut arrays: Vec<_> = shapes.iter().map(|(_, shape)| vec![0.0; shape.iter().product()]).collect();
    let targets = shapes.iter().zip(&mut arrays).map(|((id, shape), cells)| Ok((*id, ArrayMut::new(cells, shape)?)));
    let log_z = fill(&mut targets.collect::<Result<Vec<_>, Error>>()?)?;
    for ((predicate, shape), cells) in shapes.into_iter().zip(arrays) {
        let (strides, mut index) = (row_major_strides(&shape), Vec::new());
        for (at, marginal) in cells.into_iter().enumerate().filter(|cell| cell.1 != 0.0) {
            index.clear();
            match input.source(predicate) {
                Source::Relation(relation) => index.extend(relation.tuple(at).0),
                _ => index
                    .extend(shape.iter().zip(&strides).map(|(length, &stride)| (at / stride as usize % length) as u32)),
            }
            visit(Fact { predicate, arguments: &index }, marginal);
        }
    }
    Ok(log_z)
}
