//! The built-in feature templates.
