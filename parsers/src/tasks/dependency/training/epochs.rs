//! The epochs of training, each judged on dev, and the calibration that ends it.

use super::{Event, Example, Session};
use crate::dependency::decoding::{Decoded, Job, Tree};
use crate::dependency::parser::Decoder;
use crate::dependency::refinement::Refiner;
use crate::dependency::{Evaluation, ParseOptions, Parser};
use crate::{Error, ErrorKind, Result};
use rayon::prelude::{IntoParallelRefIterator, ParallelIterator};
use semichart::Engine;

/// Calibration looks at about this many dev words, and halves this range of temperatures this many times.
const CALIBRATION_WORDS: usize = 4000;
const TEMPERATURES: (f64, f64) = (0.03, 3000.0);
const HALVINGS: usize = 8;

/// One kind of parser in training.
pub(crate) trait Learner {
    /// Learns from `session.examples()[index]`. An error of the kind `Limit` only skips the example, which is counted.
    fn learn(&mut self, index: usize, engine: &mut Engine) -> Result<()>;

    /// The decoder as it stands, with its weights averaged.
    fn snapshot(&self) -> Decoder;

    /// Whether the decoder's trees have labels. If not, it leaves them empty for the labeller.
    fn gives_labels(&self) -> bool {
        true
    }

    /// Anything to tell the user about the epoch that has just ended, such as the number of search errors.
    fn end_epoch(&mut self) -> Option<String> {
        None
    }
}

/// `None` for a sentence that is past a limit.
pub(crate) fn within_limits<T>(result: Result<T>) -> Result<Option<T>> {
    result.map(Some).or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })
}

impl Session<'_> {
    /// Runs the epochs, and returns the finished parser from the best one.
    pub fn fit(&mut self, learner: &mut dyn Learner, default_epochs: usize) -> Result<Parser> {
        let refiners = Refiner::train(self, learner.gives_labels())?;
        let mut best: Option<(f64, usize, Parser)> = None;
        for epoch in 1..=self.options.epochs.unwrap_or(default_epochs) {
            self.run_epoch(learner, epoch)?;
            let (parser, evaluation) = self.assemble(learner.snapshot(), &refiners)?;
            let (uas, las) = (evaluation.uas(), evaluation.las());
            let is_best = best.as_ref().is_none_or(|(highest, ..)| uas + las >= *highest);
            (self.observer)(Event::Epoch { epoch, uas, las, best: is_best.then_some(&parser) })?;
            if is_best {
                best = Some((uas + las, epoch, parser));
            }
        }
        let (_, epoch, mut parser) = best.ok_or_else(|| Error::usage("--epochs must be at least 1"))?;
        parser.temperature = Some(self.calibrate(&parser)?);
        self.note(format_args!("keeping epoch {epoch}, {}", parser.refiner))?;
        Ok(parser)
    }

    fn run_epoch(&mut self, learner: &mut dyn Learner, epoch: usize) -> Result<()> {
        let (examples, mut refused) = (self.examples(), Vec::new());
        self.pass(&format!("epoch {epoch}"), examples.len(), |index, engine| {
            match learner.learn(index, engine).map_err(|error| examples[index].sentence.blame(error)) {
                Err(error) if error.kind() == ErrorKind::Limit => refused.push(error),
                other => other?,
            }
            Ok(())
        })?;
        match refused.first() {
            Some(first) if refused.len() == examples.len() => return Err(first.clone()),
            Some(first) if epoch == 1 => {
                self.note_count(refused.len(), format_args!("training sentences skipped at a limit ({first})"))?;
            }
            _ => {}
        }
        learner.end_epoch().map_or(Ok(()), |note| self.note(note))
    }

    fn decode_all(
        &self,
        parser: &Parser,
        examples: &[&Example<'_>],
        temperature: Option<f64>,
    ) -> Result<Vec<Option<Decoded>>> {
        let training = self.options;
        let options = ParseOptions { rescorer: training.rescorer.clone(), ..ParseOptions::default() };
        let decode = |engine: &mut Engine, example: &&Example<'_>| {
            let Example { sentence, words, .. } = example;
            let job = Job { sentence, words, labels: &parser.labels, given: &[], options: &options, temperature };
            within_limits(parser.decode(engine, &job))
        };
        examples.par_iter().map_init(|| training.engine(), decode).collect()
    }

    /// The parser with whichever refiner does best on dev, the earliest among equals.
    fn assemble(&self, decoder: Decoder, refiners: &[Refiner]) -> Result<(Parser, Evaluation)> {
        let mut parser = Parser {
            name: self.name.clone(),
            lexicon: self.lexicon.clone(),
            labels: self.labels.clone(),
            class: self.class(),
            decoder,
            refiner: Refiner::default(),
            temperature: None,
        };
        let decoded = self.decode_all(&parser, &self.dev.iter().collect::<Vec<_>>(), None)?;
        let judged = refiners.iter().rev().map(|refiner| (refiner, self.evaluate(refiner, &decoded)));
        let merit = |evaluation: &Evaluation| evaluation.uas() + evaluation.las();
        let Some((refiner, evaluation)) = judged.max_by(|a, b| merit(&a.1).total_cmp(&merit(&b.1))) else {
            return Ok((parser, Evaluation::default()));
        };
        parser.refiner = refiner.clone();
        Ok((parser, evaluation))
    }

    fn evaluate(&self, refiner: &Refiner, decoded: &[Option<Decoded>]) -> Evaluation {
        let mut evaluation = Evaluation::default();
        for (example, decoded) in self.dev.iter().zip(decoded) {
            let mut tree = Tree::default();
            if let Some(raw) = decoded.as_ref().and_then(|decoded| decoded.trees.first()) {
                tree = raw.clone();
                refiner.rearrange(&example.words, &mut tree.heads);
                refiner.relabel(&example.words, &self.labels, &mut tree, raw);
            }
            let arcs =
                tree.heads.iter().zip(&tree.labels).map(|(&head, &label)| (Some(head), Some(self.labels.name(label))));
            evaluation.add_arcs(example.sentence, arcs.chain(std::iter::repeat((None, None))));
        }
        evaluation
    }

    /// The temperature at which the mean confidence in the best trees' arcs is the share of them that are right.
    fn calibrate(&self, parser: &Parser) -> Result<f64> {
        let words: usize = self.dev.iter().map(|example| example.words.n()).sum();
        let sample: Vec<_> = self.dev.iter().step_by(words.div_ceil(CALIBRATION_WORDS)).collect();
        let (mut cold, mut hot) = TEMPERATURES;
        for _ in 0..HALVINGS {
            let temperature = (cold * hot).sqrt();
            let decoded = self.decode_all(parser, &sample, Some(temperature))?;
            let excess =
                sample.iter().zip(&decoded).filter_map(|(example, decoded)| overconfidence(example, decoded.as_ref()?));
            // Half an error more than was seen keeps a dev set with none from making the parser certain.
            *(if excess.sum::<f64>() > -0.5 { &mut cold } else { &mut hot }) = temperature;
        }
        Ok((cold * hot).sqrt())
    }
}

/// The right arcs that the parser expects, less those that it has.
fn overconfidence(example: &Example<'_>, decoded: &Decoded) -> Option<f64> {
    let (marginals, best) = (&decoded.posterior.as_ref()?.marginals, decoded.trees.first()?);
    let arcs = best.heads.iter().zip(1..).zip(&example.gold);
    Some(arcs.filter_map(|((&head, dep), &gold)| Some(marginals.get(head, dep) - f64::from(gold? == head))).sum())
}
