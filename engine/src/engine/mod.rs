//! The one entry point for questions.
