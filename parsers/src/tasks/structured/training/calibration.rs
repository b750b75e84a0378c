//! The temperature that turns a model's scores into probabilities.

use super::Session;
use crate::Result;
use crate::learn::{Side, within_limits};
use crate::structured::Predictor;
use crate::structured::predictor::{Stored, instance};

/// It looks at about this many dev words, and halves this range of temperatures this many times.
const WORDS: usize = 3000;
const TEMPERATURES: (f32, f32) = (0.03, 3000.0);
const HALVINGS: usize = 9;

impl Session<'_, '_> {
    /// The temperature at which the mean confidence in the best structures' parts is the share of them that are right.
    pub(super) fn calibrate(&mut self, predictor: &Predictor) -> Result<f32> {
        let (Stored { codec, model, tagger, .. }, engine) = (&predictor.0, &mut self.run.engine);
        let words: usize = self.dev.iter().map(|example| example.tokens.words.len()).sum();
        let sample: Vec<_> = self.dev.iter().copied().step_by(words.div_ceil(WORDS).max(1)).collect();
        let tags = tagger.as_ref().map(|tagger| tagger.tag(engine, &sample)).transpose()?.unwrap_or_default();
        let observed = |(index, example): (usize, _)| {
            let mut one = instance(codec, &model.design, example, tags.get(index).map_or(&[], Vec::as_slice)).ok()?;
            codec.observe(&model.design, example, &example.annotation, &mut one).ok().map(|()| one)
        };
        let instances: Vec<_> = sample.into_iter().enumerate().filter_map(observed).collect();
        let mut judged = Vec::new();
        for one in &instances {
            let Some(Ok(Some(best))) = model.best(engine, &[one], model.width, Side::FREE).pop() else { continue };
            judged.push((model.scores(one, self.options.limits.memory), one, best));
        }
        let (mut cold, mut hot) = TEMPERATURES;
        for _ in 0..HALVINGS {
            let (temperature, mut excess) = ((cold * hot).sqrt(), 0.0);
            for (scores, instance, best) in &mut judged {
                scores.scale = temperature.recip();
                if within_limits(model.width.sum(engine, scores, Side::FREE))?.is_some() {
                    let over = |part| Some(scores.marginal(part, Side::FREE) - f64::from(instance.agrees(part)?));
                    excess += best.parts.iter().filter_map(over).sum::<f64>();
                }
            }
            // Half an error more than was seen keeps a dev set with none from making the model certain.
            *(if excess > -0.5 { &mut cold } else { &mut hot }) = temperature;
        }
        Ok((cold * hot).sqrt())
    }
}
