//! The chart against the agenda, on made-up scores.

use super::report::{Check, Finding, Report};
use crate::Result;
use crate::formats::scores::{Batch, Schema, Sentence};
use crate::workbench::noise::noise;
use semichart::{Engine, Error, Executor, Input, Marginals, Rules};

/// The short inputs. A file that is right so far also gets one that is longer than a vector, if that is cheap.
pub(super) fn lengths(rules: &Rules, max_length: usize, is_right: bool) -> impl Iterator<Item = usize> + use<> {
    (1..=max_length).chain((is_right && rules.complexity().time_degree <= 4).then_some(18))
}

struct Answers {
    best: f64,
    count: String,
    marginals: Marginals,
}

fn answers(input: &Input<'_>, executor: Executor, engine: &mut Engine) -> Result<Answers, Error> {
    engine.set_executor(executor);
    let best = engine.best(input)?.map_or(f64::NEG_INFINITY, |best| best.score());
    Ok(Answers { best, count: engine.count(input)?.to_string(), marginals: engine.marginals(input)? })
}

pub(super) fn disagreement(
    schema: &Schema,
    length: usize,
    mut engine: Engine,
    report: &mut Report,
) -> Result<Option<Finding>> {
    // One part in twenty is forbidden.
    let weight = |name: &str, index: &[u32]| {
        Some(noise(0, name, index)).filter(|&score| score > -1.8).unwrap_or(f64::NEG_INFINITY)
    };
    let batch = Batch::made_up(schema, schema.sizes_at(length, 2), engine.limits().memory, weight)?;
    let input = Sentence::first(schema, &batch).input()?;
    let chart = match answers(&input, Executor::Chart, &mut engine) {
        Err(Error::Declined(_)) => {
            report.skip(Check::ExecutorsAgree, "the chart declines this file, so the agenda has nothing to agree with");
            return Ok(None);
        }
        chart => chart,
    };
    let difference = match (chart, answers(&input, Executor::Agenda, &mut engine)) {
        (Ok(chart), Ok(agenda)) => first_difference(&schema.rules, &chart, &agenda),
        (Err(Error::Diverges { .. }), Err(Error::Diverges { .. })) => None,
        (Err(Error::Limit { .. }), _) | (_, Err(Error::Limit { .. })) => None,
        (Err(error @ Error::Interrupted), _) | (_, Err(error @ Error::Interrupted)) | (Err(error), Err(_)) => {
            return Err(error.into());
        }
        (Err(error), Ok(_)) => Some(format!("only the chart fails: {error}")),
        (Ok(_), Err(error)) => Some(format!("only the agenda fails: {error}")),
    };
    Ok(difference.map(|difference| {
        Finding::new(difference).with_detail("This is a fault in semichart, not in the rule file.\n")
    }))
}

fn first_difference(rules: &Rules, chart: &Answers, agenda: &Answers) -> Option<String> {
    let differ = |a: f64, b: f64| !(a == b || (a - b).abs() <= 1e-7);
    let said = |what: &str, a: &dyn ToString, b: &dyn ToString| {
        format!("{what} is {} on the chart and {} on the agenda", a.to_string(), b.to_string())
    };
    let totals =
        [("the best score", chart.best, agenda.best), ("log Z", chart.marginals.log_z(), agenda.marginals.log_z())];
    let total = totals.iter().find(|total| differ(total.1, total.2)).map(|(what, a, b)| said(what, a, b));
    let count = || (chart.count != agenda.count).then(|| said("the count", &chart.count, &agenda.count));
    let marginal = || {
        let parts = chart.marginals.iter().chain(agenda.marginals.iter());
        let mut pairs = parts.map(|(part, _)| (part, chart.marginals.get(part), agenda.marginals.get(part)));
        let (part, a, b) = pairs.find(|pair| differ(pair.1, pair.2))?;
        Some(said(&format!("the marginal of {}", rules.describe(part)), &a, &b))
    };
    total.or_else(count).or_else(marginal)
}
