//! The scores module.
