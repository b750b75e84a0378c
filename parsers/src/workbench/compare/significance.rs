//! The paired permutation test, with sentences as its units.

use crate::workbench::noise::mix;

/// With no more sentences than this on which the two differ, every permutation is tried.
const MOST_ENUMERATED: usize = 16;
const SHUFFLES: u64 = 10_000;

/// A measure as a fraction, which sums over sentences top and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Share {
    pub part: usize,
    pub whole: usize,
}

impl Share {
    pub fn total(shares: impl Iterator<Item = Self>) -> Self {
        shares.fold(Self::default(), |sum, share| Self { part: sum.part + share.part, whole: sum.whole + share.whole })
    }

    pub fn percent(self) -> f64 {
        100.0 * self.part as f64 / self.whole.max(1) as f64
    }
}

/// How often the totals would differ as much, either way, if the two entrants' trees were swapped at random.
pub(super) fn p_value(pairs: &[[Share; 2]]) -> f64 {
    let (same, differing): (Vec<_>, Vec<_>) = pairs.iter().copied().partition(|[a, b]| a == b);
    let common = Share::total(same.iter().map(|pair| pair[0]));
    // The bits of `swaps(i)` say which of the i-th 64 sentences are swapped.
    let gap = |swaps: &dyn Fn(u64) -> u64| {
        let [a, b] = [0, 1].map(|side| {
            let blocks = differing.chunks(64).zip((0..).map(swaps));
            let shares = blocks.flat_map(|(pairs, bits)| {
                pairs.iter().enumerate().map(move |(at, pair)| pair[side ^ (bits >> at & 1) as usize])
            });
            Share::total(shares.chain([common])).percent()
        });
        (a - b).abs()
    };
    let observed = gap(&|_| 0) - 1e-9;
    if differing.len() <= MOST_ENUMERATED {
        let all = 1 << differing.len();
        return (0..all).filter(|&swaps| gap(&|_| swaps) >= observed).count() as f64 / all as f64;
    }
    let as_far = (0..SHUFFLES).filter(|&shuffle| gap(&|block| mix(mix(shuffle) ^ block)) >= observed).count();
    (as_far + 1) as f64 / (SHUFFLES + 1) as f64
}
