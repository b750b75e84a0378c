//! Made-up scores that are the same on every machine, and in every rule file that has the part.

/// A number from -2 to 2. It is a multiple of 2^-30, so sums of such numbers are exact in any order.
pub(super) fn noise(seed: u64, name: &str, index: &[u32]) -> f64 {
    let words = name.bytes().map(u64::from).chain(index.iter().map(|&at| u64::from(at) << 8));
    let bits = words.fold(mix(seed), |state, word| mix(state ^ word)) >> 32;
    bits as f64 / f64::from(1 << 30) - 2.0
}

/// One step of SplitMix64.
pub(super) fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}
