//! From a missing item, through the items that it waits for, to the guards that stop them.

use crate::Result;
use semichart::inspect::{Attempt, Derivable, Explanation, Obstacle, RuleFailure};
use std::collections::HashMap;

const MOST_EXPLORED: usize = 300;

/// How many items are shown where no guard is to blame.
const NEAREST_SHOWN: usize = 6;

/// An item, and why it is missing.
pub(crate) type Link = (String, Explanation);

/// The way to derive `item` that the fewest guards stop, as the one attempt at each missing item on it.
///
/// If it takes more than passing guards, as when a rule is missing, these are the nearest missing items instead.
pub(crate) fn trace(derivable: &Derivable<'_>, item: &str) -> Result<Vec<Link>> {
    let mut explored = explore(derivable, item)?;
    let repairs = cheapest_repairs(&explored);
    let (mut chain, mut waiting) = (Vec::<Link>::new(), vec![item]);
    while let Some((item, repair)) = waiting.pop().and_then(|item| repairs.get_key_value(item)) {
        let mut failure = repair.failure.clone();
        (failure.attempts, failure.others, failure.is_complete) = (vec![repair.attempt.clone()], 0, true);
        chain.push((item.to_string(), Explanation::Stopped(vec![failure])));
        waiting.extend(missing(repair.attempt).rev());
        waiting.retain(|item| chain.iter().all(|link| link.0 != *item));
    }
    if chain.is_empty() {
        explored.truncate(NEAREST_SHOWN);
        return Ok(explored);
    }
    Ok(chain)
}

fn missing(attempt: &Attempt) -> impl DoubleEndedIterator<Item = &str> {
    attempt.obstacles.iter().filter_map(|obstacle| match obstacle {
        Obstacle::Underived(item) => Some(item.as_str()),
        _ => None,
    })
}

fn attempts(explanation: &Explanation) -> impl Iterator<Item = (&RuleFailure, &Attempt)> {
    let failures = if let Explanation::Stopped(failures) = explanation { &failures[..] } else { &[] };
    failures.iter().flat_map(|failure| failure.attempts.iter().map(move |attempt| (failure, attempt)))
}

/// Breadth first, through the attempts that only missing items stop.
fn explore(derivable: &Derivable<'_>, item: &str) -> Result<Vec<Link>> {
    let (mut items, mut explored) = (vec![item.to_owned()], Vec::new());
    while let Some(item) = items.get(explored.len()).filter(|_| explored.len() < MOST_EXPLORED).cloned() {
        let explanation = derivable.why_not(&item)?;
        let open = attempts(&explanation).filter(|(_, attempt)| missing(attempt).count() == attempt.obstacles.len());
        for wanted in open.flat_map(|(_, attempt)| missing(attempt)) {
            if !items.iter().any(|known| known == wanted) {
                items.push(wanted.to_owned());
            }
        }
        explored.push((item, explanation));
    }
    Ok(explored)
}

struct Repair<'a> {
    /// The guards that it must pass, and then the missing items that it goes through.
    cost: (usize, usize),
    failure: &'a RuleFailure,
    attempt: &'a Attempt,
}

fn cheapest_repairs(explored: &[Link]) -> HashMap<&str, Repair<'_>> {
    let mut repairs = HashMap::<_, Repair<'_>>::new();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (item, explanation) in explored.iter().rev() {
            for (failure, attempt) in attempts(explanation) {
                let cost =
                    attempt.obstacles.iter().try_fold((0usize, 1usize), |(guards, items), obstacle| match obstacle {
                        Obstacle::Guard(_) => Some((guards.saturating_add(1), items)),
                        Obstacle::Underived(wanted) => {
                            let cost = repairs.get(wanted.as_str())?.cost;
                            Some((guards.saturating_add(cost.0), items.saturating_add(cost.1)))
                        }
                        _ => None,
                    });
                if let Some(cost) =
                    cost.filter(|&cost| repairs.get(item.as_str()).is_none_or(|known| cost < known.cost))
                {
                    repairs.insert(item.as_str(), Repair { cost, failure, attempt });
                    has_changed = true;
                }
            }
        }
    }
    repairs
}
