//! Training by the CRF, MIRA or a perceptron.

use super::{Event, Session, data};
use crate::learn::model::{Design, Instance, Model, Parameters, Pruner, Width};
use crate::learn::{Best, Crf, Mira, Optimizer, Side, Tally, Trainer, Update, within_limits};
use crate::structured::predictor::instance;
use crate::structured::{Predictor, Task};
use crate::{Error, Result, files};

const PRUNER_EPOCHS: usize = 2;
const PRUNE_THRESHOLD: f64 = 1e-3;
const MOST_BITS: u32 = 22;
const LARGEST_MIRA_STEP: f32 = 0.1;

/// Small data sets get more epochs, up to `MOST_EPOCHS`, so as to make about this many steps.
const LEAST_STEPS: usize = 10_000;
const MOST_EPOCHS: usize = 30;

/// The probabilities that a span may be asked to pass.
const BARS: [f32; 3] = [0.2, 0.3, 0.4];

/// The training sentences that are tried, to see whether the rules are ambiguous.
const PROBES: usize = 30;

/// The settings that a task has unless they are given.
struct Defaults {
    epochs: usize,
    rate: f32,
    margin: f32,
    dropout: f32,
}

impl Defaults {
    fn of(task: Task) -> Self {
        match task {
            Task::Tags => Self { epochs: 8, rate: 0.3, margin: 2.0, dropout: 0.2 },
            Task::Segments => Self { epochs: 6, rate: 0.12, margin: 3.0, dropout: 0.2 },
            Task::Spans => Self { epochs: 6, rate: 0.05, margin: 1.0, dropout: 0.1 },
            Task::Parts | Task::Heads => Self { epochs: 8, rate: 0.1, margin: 1.0, dropout: 0.1 },
        }
    }
}

pub(super) fn bits_for(design: &Design, instances: &[&Instance<'_>]) -> u32 {
    let words: usize = instances.iter().map(|instance| instance.length()).sum();
    Optimizer::bits_for(8 * words * design.features_per_word()).clamp(16, MOST_BITS)
}

impl<'a> Session<'a, '_> {
    fn update(&self) -> Box<dyn Update> {
        let (options, defaults) = (self.options, Defaults::of(self.codec.task));
        let mut crf = Crf::new(options.rate.unwrap_or(defaults.rate), options.margin.unwrap_or(defaults.margin));
        (crf.l1, crf.l2) = (options.l1, options.l2);
        options.algorithm().update(crf, Mira::new(LARGEST_MIRA_STEP)).unwrap_or(Box::new(crf))
    }

    pub(super) fn train_online(&mut self, design: Design) -> Result<Predictor> {
        let (options, defaults) = (self.options, Defaults::of(self.codec.task));
        let tagger = if self.codec.task == Task::Spans { self.train_tagger()? } else { None };
        let mut instances = self.instances(&design)?;
        let partial = self.train.iter().filter(|example| example.annotation.is_partial()).count();
        self.run.note_count(partial, "training sentences with partial annotation")?;
        let pruner = self.train_pruner(&design, &mut instances)?;
        let instances = Vec::from_iter(&instances);
        let bits = options.hash_bits.unwrap_or(bits_for(&design, &instances));
        let dropout = options.dropout.unwrap_or(defaults.dropout);
        let mut trainer = Trainer::new(self.update(), bits).with_dropout(dropout, self.run.seed());
        let mut best = Best::default();
        for epoch in 1..=options.epochs.unwrap_or((LEAST_STEPS / instances.len()).clamp(defaults.epochs, MOST_EPOCHS)) {
            let search = (self.width, options.violation);
            let tally = design.epoch(&mut self.run, &format!("epoch {epoch}"), &mut trainer, &instances, search)?;
            let model = Model {
                design: design.clone(),
                parameters: Parameters::Weights(trainer.finished()),
                width: self.width,
            };
            if epoch == 1 {
                self.report(&design, &tally)?;
                self.warn_of_ambiguity(&model, &instances)?;
            }
            self.run.note_count(
                tally.search_errors,
                "search errors, where what was observed outscored all that was found",
            )?;
            let mut predictor = self.predictor(model);
            (predictor.0.pruner, predictor.0.tagger) = (pruner.clone(), tagger.clone());
            let evaluation = self.judge(&predictor, epoch)?;
            let best = best.offer(epoch, evaluation.figures()[0].1, predictor);
            self.run.observer.0(Event::Epoch { epoch, dev: Some(&evaluation), log_likelihood: None, best })?;
        }
        let (epoch, mut predictor) = best.finish()?;
        predictor.0.temperature = Some(self.calibrate(&predictor)?);
        self.run.note(format_args!("keeping epoch {epoch}"))?;
        if self.codec.task == Task::Spans && self.width == Width::Exact {
            self.choose_bar(&mut predictor)?;
        }
        Ok(predictor)
    }

    /// Decodes by the spans' probabilities if dev gains from it.
    fn choose_bar(&mut self, predictor: &mut Predictor) -> Result<()> {
        let mut best = Best::default();
        for bar in BARS.into_iter().map(Some).chain([None]) {
            predictor.0.bar = bar;
            let evaluation = self.judge(predictor, 0)?;
            best.offer(0, evaluation.figures()[0].1, (bar, evaluation));
        }
        let (bar, evaluation) = best.finish()?.1;
        predictor.0.bar = bar;
        bar.map_or(Ok(()), |bar| self.run.note(format_args!("keeping the spans likelier than {bar}: dev {evaluation}")))
    }

    fn report(&mut self, design: &Design, tally: &Tally) -> Result<()> {
        let name = design.rules.name();
        let underivable = |&index: &usize| {
            let (example, words) = (self.train[index], self.train[index].tokens.words.join(" "));
            example.blame(Error::new(format_args!("{name} cannot derive what is observed of `{words:.60}`")))
        };
        let underivable: Vec<_> = tally.underivable.iter().map(underivable).collect();
        if underivable.len() + tally.refused.len() == tally.examples {
            return Err(underivable[0].clone().context("no training sentence can be used"));
        }
        data::show(&mut self.run, &underivable, "training sentences left out, as the rules cannot derive them")?;
        let refused: Vec<_> =
            tally.refused.iter().map(|(index, error)| self.train[*index].blame(error.clone())).collect();
        data::show(&mut self.run, &refused, "training sentences left out at a limit")
    }

    fn warn_of_ambiguity(&mut self, model: &Model, instances: &[&Instance<'_>]) -> Result<()> {
        // Every tree of spans has latent binarizations.
        let is_whole = |&index: &usize| !self.train[index].annotation.is_partial() && self.codec.task != Task::Spans;
        let mut probes: Vec<_> = (0..instances.len()).filter(is_whole).collect();
        probes.sort_by_key(|&index| instances[index].length().abs_diff(8));
        for index in probes.into_iter().take(PROBES) {
            let mut scores = model.scores(instances[index], self.options.limits.memory);
            // With scores of nearly 0, the sum counts the derivations.
            scores.scale = 1e-12;
            let Ok(Some(log_count)) = within_limits(self.width.sum(&mut self.run.engine, &mut scores, Side::Observed))
            else {
                continue;
            };
            if log_count > 0.5 {
                let (name, count) = (model.design.rules.name(), log_count.exp());
                let cause = format!(
                    "{name} derives this structure in {count:.0} ways, so it is ambiguous or has latent parts; \
                     k-best lists are of distinct structures, and a structure's probability is summed over its derivations"
                );
                return self.run.note(format_args!("warning: {}", self.train[index].blame(Error::new(cause))));
            }
        }
        Ok(())
    }

    fn train_pruner(&mut self, fine: &Design, instances: &mut [Instance<'a>]) -> Result<Option<Pruner>> {
        let options = self.options;
        let threshold = options.prune_threshold.or(options.pruner.as_ref().map(|_| PRUNE_THRESHOLD));
        let Some(threshold) = threshold.filter(|&threshold| threshold > 0.0) else { return Ok(None) };
        let own = |rules: &semichart::Rules| files::with_known_settings(rules.clone(), &options.settings);
        let design = self.design(&options.pruner.as_ref().map_or(Ok(fine.rules.clone()), own)?, true)?;
        fine.pruned_by(&design)?;
        let mut coarse = Vec::new();
        for (index, example) in self.train.iter().enumerate() {
            let (mut known, tags) = (example.annotation.clone(), self.tags.get(index).map_or(&[][..], Vec::as_slice));
            for lists in [&mut known.parts, &mut known.some_parts] {
                lists.retain(|list| design.place_of(&list.0).is_some());
            }
            let mut one = instance(&self.codec, &design, example, tags)?;
            self.codec.observe(&design, example, &known, &mut one)?;
            coarse.push(one);
        }
        let coarse = Vec::from_iter(&coarse);
        // Plain likelihood with dropout keeps the marginals honest on the training data itself.
        let crf = Box::new(Crf::new(Defaults::of(self.codec.task).rate, 0.0));
        let mut trainer = Trainer::new(crf, bits_for(&design, &coarse)).with_dropout(0.2, self.run.seed());
        for epoch in 1..=PRUNER_EPOCHS {
            design.epoch(
                &mut self.run,
                &format!("pruner, epoch {epoch}"),
                &mut trainer,
                &coarse,
                Default::default(),
            )?;
        }
        let pruner = Pruner {
            model: Model { design, parameters: Parameters::Weights(trainer.finished()), width: Width::Exact },
            threshold,
        };
        let [mut kept, mut all] = [0; 2];
        self.run.pass("pruning", instances.len(), |index, engine| {
            let counts =
                within_limits(pruner.prune(engine, coarse[index], fine, &mut instances[index]))?.unwrap_or_default();
            (kept, all) = (kept + counts[0], all + counts[1]);
            Ok(())
        })?;
        self.run.note(format_args!("the pruner keeps {:.2}% of the parts", 100.0 * kept as f64 / all.max(1) as f64))?;
        Ok(Some(pruner))
    }
}
