//! The agenda executor.
