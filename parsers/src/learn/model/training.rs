//! An epoch of online learning, for any rule file and any search.

use super::factor::Inputs;
use super::{Design, Instance, Scores, Width};
use crate::Result;
use crate::learn::{Observer, Run, Tally, Trainer, Violation};

impl Design {
    pub fn epoch(
        &self,
        run: &mut Run<impl Observer>,
        stage: &str,
        trainer: &mut Trainer,
        instances: &[&Instance<'_>],
        (width, violation): (Width, Violation),
    ) -> Result<Tally> {
        run.epoch(stage, trainer, instances.len(), |index, engine, lesson| {
            let (instance, weights, dropout) = (instances[index], lesson.weights, lesson.dropout);
            let inputs = Inputs { design: self, instance, weights, events: None, dropout };
            let mut scores = Scores::new(inputs, engine.limits().memory);
            width.search(engine, &mut scores, violation, |engine, search| lesson.teach(engine, search))
        })
    }
}
