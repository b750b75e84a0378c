//! The epochs of training, each judged on dev, and the calibration that ends it.

use super::event::{Event, Listener};
use crate::dependency::decoding::{Decoded, Job, calibrate};
use crate::dependency::options::ParseOptions;
use crate::dependency::parser::{Decoder, Parser};
use crate::dependency::refinement::Refiner;
use crate::dependency::session::{Course, Example, Session};
use crate::dependency::treebank::Evaluation;
use crate::learn::{Best, within_limits};
use crate::{ErrorKind, Result};

/// Runs the epochs, and returns the finished parser from the best one.
pub(super) fn fit<C: Course<Model: Into<Decoder>>>(
    course: &mut C,
    session: &mut Session<'_>,
    listener: &Listener<'_>,
) -> Result<Parser> {
    let (refiners, mut best) = (Refiner::train(session)?, Best::default());
    for epoch in 1..=session.options.epochs.unwrap_or(course.epochs()) {
        course.epoch(session, &format!("epoch {epoch}"))?;
        let decoder = course.model(session)?.into();
        let (parser, evaluation) = assemble(session, decoder, &refiners, epoch == 1)?;
        let (uas, las) = (evaluation.uas(), evaluation.las());
        listener.tell(Event::Epoch { epoch, uas, las, best: best.offer(epoch, uas + las, parser) })?;
    }
    let (epoch, mut parser) = best.finish()?;
    let sample = session.calibration_sample();
    parser.temperature = Some(calibrate(|temperature| {
        let overconfidence = |(example, decoded): (&&Example<'_>, Result<Decoded>)| {
            let Some(Decoded { trees, posterior: Some(posterior), .. }) = within_limits(decoded)? else {
                return Ok(0.0);
            };
            Ok(posterior.overconfidence(&trees[0].heads, &example.gold))
        };
        sample.iter().zip(decode_all(session, &parser.decoder, &sample, Some(temperature))).map(overconfidence).sum()
    })?);
    session.run.note(format_args!("keeping epoch {epoch}, {}", parser.refiner))?;
    Ok(parser)
}

fn decode_all(
    session: &Session<'_>,
    decoder: &Decoder,
    examples: &[&Example<'_>],
    temperature: Option<f64>,
) -> Vec<Result<Decoded>> {
    let (options, labels) =
        (ParseOptions { rescorer: session.options.rescorer.clone(), ..ParseOptions::default() }, &session.labels);
    session.map(examples, |engine, Example { sentence, words, .. }| {
        decoder.decode(engine, &Job { sentence, words, labels, given: &[], options: &options, temperature })
    })
}

/// The parser with whichever refiner does best on dev, the earliest among equals.
fn assemble(
    session: &mut Session<'_>,
    decoder: Decoder,
    refiners: &[Refiner],
    reports: bool,
) -> Result<(Parser, Evaluation)> {
    let dev = std::sync::Arc::clone(&session.dev);
    let (mut parsed, mut refused) = (Vec::new(), Vec::new());
    for (example, decoded) in dev.iter().zip(decode_all(session, &decoder, &Vec::from_iter(dev.iter()), None)) {
        match decoded {
            Ok(mut decoded) => parsed.push((example, decoded.trees.swap_remove(0))),
            Err(error) if error.kind() == ErrorKind::Limit => refused.push(error),
            Err(error) => return Err(error),
        }
    }
    session.report("dev sentences left out of the scores at a limit", if reports { &refused } else { &[] })?;
    let labels = &session.labels;
    let evaluate = |refiner: &Refiner| {
        let mut evaluation = Evaluation::default();
        for (example, raw) in &parsed {
            let mut tree = raw.clone();
            refiner.rearrange(&example.words, &mut tree.heads);
            refiner.relabel(&example.words, labels, &mut tree, raw, decoder.trust());
            let arcs =
                tree.heads.iter().zip(&tree.labels).map(|(&head, &label)| (Some(head), Some(labels.name(label))));
            evaluation.add_arcs(example.sentence, arcs);
        }
        (refiner.clone(), evaluation)
    };
    let merit = |(_, evaluation): &(Refiner, Evaluation)| evaluation.uas() + evaluation.las();
    let (refiner, evaluation) =
        refiners.iter().rev().map(evaluate).max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or_default();
    let (name, lexicon, view) = (session.name.clone(), session.lexicon.clone(), session.view.clone());
    Ok((
        Parser {
            name,
            lexicon,
            view,
            labels: labels.clone(),
            class: session.class,
            decoder,
            refiner,
            temperature: None,
        },
        evaluation,
    ))
}
