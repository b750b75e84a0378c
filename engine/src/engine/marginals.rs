//! Numbers for each part: as a sparse list, or added into a caller's arrays.

use crate::forest::FactTable;
use crate::{ArrayMut, Error, Fact, Input, PredicateId, PredicateKind};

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
    /// `shares` holds one for each of `parts`. A part that comes several times has their sum.
    pub(super) fn new(log_z: f64, parts: &FactTable, shares: &[f64]) -> Self {
        let mut order: Vec<u32> = (0..shares.len() as u32).collect();
        order.sort_by_key(|&part| parts.get(part as usize));
        let equal = order.chunk_by(|&a, &b| parts.get(a as usize) == parts.get(b as usize));
        let sum = |equal: &[u32]| (equal[0], equal.iter().map(|&part| shares[part as usize]).sum::<f64>());
        let (distinct, values): (Vec<_>, _) = equal.map(sum).unzip();
        Self { log_z, parts: parts.select(&distinct), values }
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

/// Checks that each array can take every part of its score or relation, in the row that `row` gives for it, if any.
pub(super) fn check_targets(
    input: &Input<'_>,
    targets: &[(PredicateId, ArrayMut<'_>)],
    row: impl Fn(usize) -> Option<usize>,
) -> Result<(), Error> {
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
        let with_row = |own: Vec<usize>| Vec::from_iter(row(place).map(|row| row + 1).into_iter().chain(own));
        let problem = match input.shape(*id).map(with_row) {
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
