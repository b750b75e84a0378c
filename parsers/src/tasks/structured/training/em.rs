//! Training by expectation maximization.

use super::{Event, Session, data};
use crate::learn::model::{Design, Em, Model, Parameters};
use crate::learn::{Algorithm, Fold, Observer};
use crate::structured::Predictor;
use crate::{Error, Result};

const EPOCHS: usize = 30;

impl Session<'_, '_> {
    /// Dev is only reported. To choose an epoch by it would be supervision.
    pub(super) fn train_by_em(&mut self, design: Design) -> Result<Predictor> {
        let (options, width) = (self.options, self.width);
        if design.recipe().labelled.is_some() {
            return Err(Error::usage("EM needs a span's label to be an argument: `span(from, to, label)`"));
        }
        let (instances, new_engine) = (self.instances(&design)?, || options.engine());
        let fold = if options.algorithm() == Algorithm::HardEm { Fold::Best } else { Fold::Sum };
        let em = Em {
            design: &design,
            instances: &instances,
            width,
            fold,
            smoothing: options.smoothing,
            new_engine: &new_engine,
        };
        let mut events = match options.start_from.as_ref().map(|earlier| &earlier.0.model.parameters) {
            Some(Parameters::Distributions(earlier)) => em.start_from(earlier)?,
            Some(Parameters::Weights(_)) => return Err(Error::usage("EM can start only from a model that EM trained")),
            None => em.start(options.start, self.run.seed())?,
        };
        // States that start from a model of tags stand for those tags.
        options.start_from.iter().for_each(|earlier| self.codec.take_labels_of(&earlier.0.codec));
        self.dev.retain(|example| !example.annotation.is_empty());
        let (epochs, mut epoch) = (options.epochs.unwrap_or(EPOCHS), 0);
        loop {
            epoch += 1;
            self.run.observer.progress("EM", epoch - 1, epochs)?;
            let expected = em.step(&mut events)?;
            if epoch == 1 {
                let skipped =
                    expected.skipped.iter().map(|(index, reason)| self.train[*index].blame(Error::new(reason)));
                let skipped: Vec<_> = skipped.collect();
                data::show(&mut self.run, &skipped, "training sentences left out")?;
            }
            let parameters = Parameters::Distributions(events.clone());
            let mut predictor = self.predictor(Model { design: design.clone(), parameters, width });
            predictor.0.temperature = Some(1.0);
            let dev = (!self.dev.is_empty()).then(|| self.judge(&predictor, epoch)).transpose()?;
            let (dev, log_likelihood) = (dev.as_ref(), Some(expected.log_likelihood));
            self.run.observer.0(Event::Epoch { epoch, dev, log_likelihood, best: Some(&predictor) })?;
            if epoch == epochs {
                return Ok(predictor);
            }
        }
    }
}
