//! The dependency module.
