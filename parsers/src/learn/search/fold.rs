//! The best of several scores, or their sum.

/// A score this far below the best has no weight worth an `exp`.
const NEGLIGIBLE: f32 = 12.0;

/// How the scores of several derivations, or of a part's labels, make one score.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// The highest.
    Best,
    /// The log of the sum of their weights.
    Sum,
}

/// Eight running maxima let the loop use vectors.
#[inline]
fn highest(row: &[f32]) -> f32 {
    let higher = |a: f32, b: f32| if b > a { b } else { a };
    let (chunks, rest) = row.as_chunks::<8>();
    let mut lanes = [f32::NEG_INFINITY; 8];
    for chunk in chunks {
        for lane in 0..8 {
            lanes[lane] = higher(lanes[lane], chunk[lane]);
        }
    }
    lanes.iter().chain(rest).copied().fold(f32::NEG_INFINITY, higher)
}

impl Fold {
    /// The one score that a row of them makes.
    #[inline]
    pub fn total(self, row: &[f32]) -> f32 {
        let highest = highest(row);
        if self == Self::Best || highest == f32::NEG_INFINITY {
            return highest;
        }
        let near = row.iter().filter(|&&score| score > highest - NEGLIGIBLE);
        highest + near.map(|score| (score - highest).exp()).sum::<f32>().ln()
    }

    /// Adds `amount` to `shares`, split among the cells of the row as they make up its total.
    pub fn share_out(self, row: &[f32], amount: f32, shares: &mut [f32]) {
        let total = self.total(row);
        let mut cells = shares.iter_mut().zip(row);
        match self {
            Self::Best => cells.find(|(_, score)| **score == total).into_iter().for_each(|(share, _)| *share += amount),
            Self::Sum => cells
                .filter(|(_, score)| **score > total - NEGLIGIBLE)
                .for_each(|(share, score)| *share += amount * (score - total).exp()),
        }
    }
}
