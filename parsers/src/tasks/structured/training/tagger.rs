//! The tagger of a model of spans, which gives a tree its preterminals, and the spans their best features.

use super::Session;
use super::online::bits_for;
use crate::learn::model::{Design, Instance, Library, Model, Parameters, Width};
use crate::learn::{Crf, Trainer, within_limits};
use crate::structured::codec::Codec;
use crate::structured::predictor::Tagger;
use crate::structured::{Annotation, Task};
use crate::{Result, files};

const EPOCHS: usize = 4;
const RATE: f32 = 0.1;
const MARGIN: f32 = 2.0;
const DROPOUT: f32 = 0.2;

/// The spans learn from tags as unreliable as they will be: each fold's are from a tagger that has not seen it.
const FOLDS: usize = 5;

impl Session<'_, '_> {
    /// Also tags the training examples. `None` if they have no tags.
    pub(super) fn train_tagger(&mut self) -> Result<Option<Tagger>> {
        let mut tagged = self.train.clone();
        tagged.retain(|one| one.annotation.tags.len() == one.tokens.words.len());
        if tagged.iter().flat_map(|example| &example.annotation.tags).flatten().all(String::is_empty) {
            return Ok(None);
        }
        let rules = files::load_rules("tag-chain", &[])?;
        let (codec, mut recipe) = Codec::new(Task::Tags, &rules, &tagged, &[], false)?;
        recipe.attributes.clone_from(&self.style.attributes);
        let design =
            Design::new(&rules, recipe, &Library::new(&[], &[], &self.style.attributes, false)?, Default::default())?;
        let mut instances = Vec::new();
        for (index, example) in self.train.iter().enumerate() {
            let known = Annotation { tags: example.annotation.tags.clone(), ..Annotation::default() };
            let mut instance = codec.instance(&design, example)?;
            instances.extend(codec.observe(&design, example, &known, &mut instance).ok().map(|()| (index, instance)));
        }
        self.tags = vec![Vec::new(); self.train.len()];
        let without = |fold| instances.iter().filter(|one| one.0 % FOLDS != fold).map(|one| &one.1).collect::<Vec<_>>();
        for fold in 0..FOLDS {
            let tagger = self.fit_tagger(&codec, &design, &without(fold), &format!("tagger, fold {}", fold + 1))?;
            let own: Vec<_> = (fold..self.train.len()).step_by(FOLDS).collect();
            for indices in own.chunks(128) {
                let tags =
                    tagger.tag(&mut self.run.engine, &indices.iter().map(|&at| self.train[at]).collect::<Vec<_>>())?;
                indices.iter().zip(tags).for_each(|(&at, tags)| self.tags[at] = tags);
            }
        }
        self.fit_tagger(&codec, &design, &without(FOLDS), "tagger").map(Some)
    }

    fn fit_tagger(
        &mut self,
        codec: &Codec,
        design: &Design,
        instances: &[&Instance<'_>],
        stage: &str,
    ) -> Result<Tagger> {
        let trainer = Trainer::new(Box::new(Crf::new(RATE, MARGIN)), bits_for(design, instances));
        let mut trainer = trainer.with_dropout(DROPOUT, self.run.seed());
        for epoch in 1..=EPOCHS {
            // A sentence past a limit is reported when the spans are trained, even if it is all that a fold has.
            within_limits(design.epoch(
                &mut self.run,
                &format!("{stage}, epoch {epoch}"),
                &mut trainer,
                instances,
                Default::default(),
            ))?;
        }
        let model =
            Model { design: design.clone(), parameters: Parameters::Weights(trainer.finished()), width: Width::Exact };
        Ok(Tagger { codec: codec.clone(), model })
    }
}
