//! The goal's value in any semiring, depth first, holding the hyperedges of one path at a time.

use crate::forest::check_growth;
use crate::limits::Budget;
use crate::semiring::Semiring;
use crate::ways::{NodeKey, Ways};
use crate::{Error, Fact};
use hashbrown::HashMap;

/// `None` if it meets a cycle that the semiring has no [`Semiring::infinite_sum`] for.
pub(crate) fn evaluate<S: Semiring>(
    source: &impl Ways,
    semiring: &S,
    budget: &Budget,
) -> Result<Option<S::Value>, Error> {
    let Some(goal) = source.goal() else { return Ok(Some(semiring.zero())) };
    // An item on the path has an entry, but no value yet.
    let mut values: HashMap<NodeKey, Option<S::Value>> = HashMap::new();
    let mut weights: HashMap<u64, S::Value> = HashMap::new();
    let (mut pending, mut arguments) = (vec![(goal, false)], Vec::new());
    while let Some((node, has_tails)) = pending.pop() {
        if has_tails {
            let mut sum = semiring.zero();
            source.ways(node, &mut |way| {
                let tails = way.tails.iter().filter_map(|tail| values[tail].as_ref());
                let mut product = tails.fold(semiring.one(), |product, tail| semiring.times(&product, tail));
                for part in way.parts {
                    let weight = weights.entry(part.key).or_insert_with(|| {
                        arguments.clear();
                        let predicate = source.part(part.key, &mut arguments);
                        semiring.weight(Fact { predicate, arguments: &arguments }, part.score)
                    });
                    product = semiring.times(&product, weight);
                }
                semiring.add_to(&mut sum, &product);
            });
            values.insert(node, Some(sum));
        } else if values.try_insert(node, None).is_ok() {
            pending.push((node, true));
            let mut is_cyclic = false;
            source.ways(node, &mut |way| {
                for tail in way.tails {
                    match values.get(tail) {
                        Some(value) => is_cyclic |= value.is_none(),
                        None => pending.push((*tail, false)),
                    }
                }
            });
            if is_cyclic {
                return Ok(semiring.infinite_sum());
            }
            check_growth(
                budget,
                "the chart",
                values.allocation_size() + weights.allocation_size() + 32 * pending.len(),
            )?;
        }
    }
    Ok(values.remove(&goal).flatten())
}
