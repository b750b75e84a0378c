//! The exact number of trees: the matrix-tree determinant in whole numbers (Bareiss 1968).

use super::{BoundedTrees, SpanningTrees};
use crate::{Error, ErrorKind, Result};
use num_bigint::{BigInt, BigUint};

/// The time grows with the fifth power of the length.
const MOST_WORDS: usize = 300;

impl BoundedTrees<'_> {
    /// See [`SpanningTrees::count`].
    pub fn count(&self) -> Result<BigUint> {
        self.count_labelled(|_, _| 1)
    }

    /// See [`SpanningTrees::count_labelled`].
    pub fn count_labelled(&self, labels: impl Fn(usize, usize) -> u32) -> Result<BigUint> {
        let n = self.arcs.nodes - 1;
        if n > MOST_WORDS {
            let cause = format!("counting the trees of {n} words exactly takes too long; the limit is {MOST_WORDS}");
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        Ok(determinant(self, (1..=n).map(|dep| self.arcs.laplacian_row(dep, &labels)).collect())?.into_parts().1)
    }
}

impl SpanningTrees {
    /// With one root, its arcs take the place of the first word's (Koo, Globerson, Carreras and Collins 2007).
    fn laplacian_row(&self, dep: usize, labels: impl Fn(usize, usize) -> u32) -> Vec<BigInt> {
        let ways = |(head, score): (usize, &f64)| if score.is_finite() { labels(head, dep).into() } else { 0 };
        let allowed: Vec<i64> = self.arcs_into(dep).iter().enumerate().map(ways).collect();
        let mut row: Vec<i64> = allowed[1..].iter().map(|arc| -arc).collect();
        row[dep - 1] = allowed[usize::from(!self.multi_root)..].iter().sum();
        if !self.multi_root {
            row[0] = allowed[0];
        }
        row.into_iter().map(BigInt::from).collect()
    }
}

/// Up to its sign.
fn determinant(trees: &BoundedTrees<'_>, mut rows: Vec<Vec<BigInt>>) -> Result<BigInt> {
    let mut previous = BigInt::from(1);
    for column in (0..rows.len()).rev() {
        let Some(chosen) = rows.iter().rposition(|row| row[column] != BigInt::ZERO) else { return Ok(BigInt::ZERO) };
        let mut pivot_row = rows.swap_remove(chosen);
        for row in &mut rows {
            trees.check_interrupt()?;
            for at in 0..column {
                row[at] = (&row[at] * &pivot_row[column] - &row[column] * &pivot_row[at]) / &previous;
            }
        }
        previous = pivot_row.swap_remove(column);
    }
    Ok(previous)
}
