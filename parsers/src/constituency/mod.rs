//! The constituency module.
