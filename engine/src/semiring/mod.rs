//! Semirings.
