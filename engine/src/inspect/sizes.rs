//! From the shapes of arrays to sizes, and back.

use crate::program::Linear;
use crate::{Domain, Parameter, PredicateId, Rules};
use std::ops::Range;

/// For each of [`Rules::sizes`], the least value at which these predicates have axes at least this long.
///
/// A size is `None` unless the length of some axis depends on it alone.
pub fn least_sizes<S: AsRef<[usize]>>(
    rules: &Rules,
    shapes: impl IntoIterator<Item = (PredicateId, S)>,
) -> Vec<Option<usize>> {
    let mut sizes = vec![None; rules.sizes().len()];
    for (predicate, shape) in shapes {
        let parameters = rules.predicates().get(predicate.index()).into_iter().flat_map(|known| &known.parameters);
        for (parameter, &length) in parameters.zip(shape.as_ref()) {
            let Some((_, last)) = &parameter.domain.bounds else { continue };
            let mut terms = last.terms();
            if let (Some((slot, factor @ 1..)), None) = (terms.next(), terms.next()) {
                let grown = usize::try_from(length as i128 - 1 - i128::from(last.constant)).unwrap_or(0);
                sizes[slot] = sizes[slot].max(Some(grown.div_ceil(factor as usize)));
            }
        }
    }
    sizes
}

/// One more than the greatest value of each argument of a predicate, at these values of [`Rules::sizes`].
///
/// `None` if an argument is a state, or if the sizes are too few.
pub fn axis_lengths(rules: &Rules, predicate: PredicateId, sizes: &[usize]) -> Option<Vec<usize>> {
    let length = |parameter: &Parameter| {
        let (_, last) = parameter.domain.bounds.as_ref()?;
        usize::try_from((value_at(last, sizes)? + 1).max(0)).ok()
    };
    rules.predicates().get(predicate.index())?.parameters.iter().map(length).collect()
}

/// The values of a range or a set at these values of [`Rules::sizes`]. `None` for any other type, or too few sizes.
pub fn values_of(domain: &Domain, sizes: &[usize]) -> Option<Range<u32>> {
    let (first, last) = domain.bounds.as_ref()?;
    let end = (value_at(last, sizes)? + 1).max(0);
    Some(u32::try_from(value_at(first, sizes)?.clamp(0, end)).ok()?..u32::try_from(end).ok()?)
}

fn value_at(form: &Linear, sizes: &[usize]) -> Option<i128> {
    let terms = form.terms().map(|(slot, factor)| Some(*sizes.get(slot)? as i128 * i128::from(factor)));
    Some(terms.sum::<Option<i128>>()? + i128::from(form.constant))
}
