//! A compiled rule file.

use crate::program::Program;

/// A compiled rule file.
#[derive(Clone, Debug)]
pub struct Rules(String, Program);

impl Rules {
    /// The name that messages call it by.
    pub fn name(&self) -> &str {
        &self.0
    }

    pub(crate) fn program(&self) -> &Program {
        &self.1
    }
}
