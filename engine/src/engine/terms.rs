//! The terms of the sum that log Z is.

use crate::Fact;
use crate::ways::Ways;

pub(super) fn goal_terms(source: &dyn Ways, visit: &mut dyn FnMut(Fact<'_>, f64)) {
    let Some(goal) = source.goal() else { return };
    let mut arguments = Vec::new();
    source.ways(goal, &mut |way| {
        if let &[tail] = way.tails {
            arguments.clear();
            let predicate = source.item(tail, &mut arguments);
            let parts: f64 = way.parts.iter().map(|part| part.score).sum();
            visit(Fact { predicate, arguments: &arguments }, source.inside(tail) + parts);
        }
    });
}
