//! What the tests across crates share: right answers by brute force, a made-up treebank, and a way to run the command.

pub mod brute_force;
pub mod command;
pub mod mutation;
pub mod treebank;

/// Panics unless two numbers agree to nine digits, or to within 1e-9. Equal infinities agree.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, what: impl std::fmt::Display) {
    let close = expected.is_finite() && (found - expected).abs() <= 1e-9 * expected.abs().max(1.0);
    assert!(close || found == expected, "{what}: found {found}, expected {expected}");
}

/// The manual's Rust examples.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
#[doc = include_str!("../../docs/forests.md")]
#[doc = include_str!("../../docs/cube-pruning.md")]
#[doc = include_str!("../../docs/workbench.md")]
struct Manual;
