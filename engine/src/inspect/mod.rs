//! Looking inside a rule file.
