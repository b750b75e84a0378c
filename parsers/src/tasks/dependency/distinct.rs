//! Distinct trees, and their weights, where a tree may have many derivations.

use super::decoding::Tree;
use crate::Result;
use semichart::PredicateId;
use semichart::forest::Forest;
use std::collections::HashSet;

/// Whether a search may use the arc from a head to a dependent.
pub(crate) type Allows<'a> = &'a dyn Fn(u32, u32) -> bool;

pub(crate) fn has_repeats(trees: &[Tree]) -> bool {
    let mut seen = HashSet::new();
    trees.len() > 1 && !trees.iter().all(|tree| seen.insert((&tree.heads, &tree.labels)))
}

/// The trees that agree with `best` on its first `fixed` words, and give the next word none of the `forbidden` heads.
struct Cell {
    best: Tree,
    fixed: usize,
    forbidden: Vec<u32>,
}

/// The `k` best trees with distinct heads, given a search for the best within some arcs.
///
/// Each tree that is taken splits the rest of its cell by the first word that differs (Lawler 1972), so the number of
/// searches is at most `k` times the words, however many derivations a tree has.
pub(crate) fn k_best(k: usize, mut search: impl FnMut(Allows<'_>) -> Result<Option<Tree>>) -> Result<Vec<Tree>> {
    let mut cells = Vec::from_iter(search(&|_, _| true)?.map(|best| Cell { best, fixed: 0, forbidden: Vec::new() }));
    let mut trees = Vec::new();
    while let Some(Cell { best, fixed: first, forbidden: mut inherited }) = cells.pop() {
        for fixed in (first..best.heads.len()).filter(|_| trees.len() + 1 < k) {
            let mut forbidden = std::mem::take(&mut inherited);
            forbidden.push(best.heads[fixed]);
            let allows = |head, dep: u32| match (dep as usize).cmp(&(fixed + 1)) {
                std::cmp::Ordering::Less => best.has(head, dep),
                std::cmp::Ordering::Equal => !forbidden.contains(&head),
                std::cmp::Ordering::Greater => true,
            };
            cells.extend(search(&allows)?.map(|best| Cell { best, fixed, forbidden }));
        }
        trees.push(best);
        cells.sort_by(|a, b| a.best.score.total_cmp(&b.best.score));
        cells.drain(..cells.len().saturating_sub(k - trees.len()));
    }
    Ok(trees)
}

/// A forest's own scores, with the arcs that are not allowed forbidden.
pub(crate) fn masked(forest: &Forest, arc: PredicateId, allows: Allows<'_>) -> Vec<f64> {
    let mask = |(part, &score): (semichart::Fact<'_>, &f64)| {
        if part.predicate != arc || allows(part.arguments[0], part.arguments[1]) { score } else { f64::NEG_INFINITY }
    };
    forest.parts().zip(forest.scores()).map(mask).collect()
}

/// Gives each tree the weight of all the forest's derivations that have its heads, at a temperature.
pub(crate) fn weigh(trees: &mut [Tree], forest: &Forest, arc: PredicateId, temperature: f64) -> Result<()> {
    let mut forest = forest.clone();
    forest.scale(temperature.recip())?;
    for tree in trees {
        tree.log_weight = Some(forest.log_z(&masked(&forest, arc, &|head, dep| tree.has(head, dep)))?);
    }
    Ok(())
}
