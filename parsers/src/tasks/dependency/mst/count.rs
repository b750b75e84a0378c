//! The exact number of trees: the matrix-tree determinant in whole numbers (Bareiss 1968).

use super::SpanningTrees;
use crate::{Error, ErrorKind, Result};
use num_bigint::{BigInt, BigUint};

/// The time grows with the fifth power of the length.
const MOST_WORDS: usize = 300;

impl SpanningTrees {
    /// The number of trees with no forbidden arc. More than 300 words are refused.
    pub fn count(&self) -> Result<BigUint> {
        self.count_labelled(|_, _| 1)
    }

    /// The same, when the arc from `head` to `dep` has a choice of `labels(head, dep)` labels.
    pub fn count_labelled(&self, labels: impl Fn(usize, usize) -> u32) -> Result<BigUint> {
        let n = self.nodes - 1;
        if n > MOST_WORDS {
            let cause = format!("counting the trees of {n} words exactly takes too long; the limit is {MOST_WORDS}");
            return Err(Error::of_kind(ErrorKind::Limit, cause));
        }
        Ok(determinant((1..=n).map(|dep| self.laplacian_row(dep, &labels)).collect()).into_parts().1)
    }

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
fn determinant(mut rows: Vec<Vec<BigInt>>) -> BigInt {
    let mut previous = BigInt::from(1);
    for column in (0..rows.len()).rev() {
        let Some(chosen) = rows.iter().rposition(|row| row[column] != BigInt::ZERO) else { return BigInt::ZERO };
        let mut pivot_row = rows.swap_remove(chosen);
        for row in &mut rows {
            for at in 0..column {
                row[at] = (&row[at] * &pivot_row[column] - &row[column] * &pivot_row[at]) / &previous;
            }
        }
        previous = pivot_row.swap_remove(column);
    }
    previous
}
