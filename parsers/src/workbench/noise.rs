//! Made-up scores that are the same on every machine, and in every rule file that has the part.

use crate::Result;
use semichart::Error;

/// No made-up score is higher.
const HIGHEST: f64 = 2.0;

/// A number from -2 to 2. It is a multiple of 2^-30, so sums of such numbers are exact in any order.
pub(super) fn noise(seed: u64, name: &str, index: &[u32]) -> f64 {
    (hash(seed, name, index) >> 32) as f64 / f64::from(1 << 30) - HIGHEST
}

pub(super) fn hash(seed: u64, name: &str, index: &[u32]) -> u64 {
    let words = name.bytes().map(u64::from).chain(index.iter().map(|&at| u64::from(at) << 8));
    words.fold(mix(seed), |state, word| mix(state ^ word))
}

/// One step of SplitMix64.
pub(super) fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

/// How far to lower all made-up scores so that a sum converges whatever they are; 0 if it needs none.
///
/// `sum` is given the score of every part. A cycle with no part on it diverges all the same, which is the error.
pub(super) fn lowering(mut sum: impl FnMut(f64) -> Result<Result<f64, Error>>) -> Result<f64> {
    const MOST: f64 = 32.0;
    let mut lowering = 0.0;
    loop {
        match sum(HIGHEST - lowering)? {
            Err(Error::Diverges { .. } | Error::Declined(_)) if lowering < MOST => lowering += 2.0 * HIGHEST,
            sum => return Ok(sum.map(|_| lowering)?),
        }
    }
}
