//! An engine's limits, lent to what runs outside it.

use crate::Engine;
use crate::beam::Beam;
use crate::forest::Forest;

impl Beam {
    /// Takes on the limits and the interrupt flag of an engine.
    pub fn set_limits_of(&mut self, engine: &Engine) {
        self.budget_mut().clone_from(engine.budget());
    }
}

impl Forest {
    /// Takes on the limits and the interrupt flag of an engine.
    pub fn set_limits_of(&mut self, engine: &Engine) {
        self.budget.clone_from(engine.budget());
    }
}
