//! The chart over symbols.
