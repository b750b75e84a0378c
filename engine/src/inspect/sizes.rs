//! From the shapes of arrays to sizes, and back.

use crate::{Parameter, PredicateId, Rules};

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
        let terms = last.terms().map(|(slot, factor)| Some(*sizes.get(slot)? as i128 * i128::from(factor)));
        let length = terms.sum::<Option<i128>>()? + i128::from(last.constant) + 1;
        usize::try_from(length.max(0)).ok()
    };
    rules.predicates().get(predicate.index())?.parameters.iter().map(length).collect()
}
