//! The chart against the agenda, on made-up scores.

use super::report::Finding;
use super::trials::MadeUp;
use crate::Result;
use semichart::{Engine, Error, Executor, Input, Marginals, Rules};

/// An input longer than a vector.
pub(super) const LONG: usize = 18;

pub(super) enum Agreement {
    Same,
    Different(Finding),
    /// The chart declines, or both diverge, or one is past a limit.
    Untried,
}

struct Answers {
    best: f64,
    count: String,
    marginals: Marginals,
}

fn answers(input: &Input<'_>, executor: Executor, is_short: bool, engine: &mut Engine) -> Result<Answers, Error> {
    engine.set_executor(executor);
    let best = engine.best(input)?.map_or(f64::NEG_INFINITY, |best| best.score());
    // Where a rule uses one item twice, the digits of the count can double with each word.
    let count = if is_short { engine.count(input)?.to_string() } else { String::new() };
    Ok(Answers { best, count, marginals: engine.marginals(input)? })
}

/// `lowering` is taken from every score, so that cycles converge.
pub(super) fn agreement(made_up: &MadeUp<'_>, lowering: f64, engine: &mut Engine) -> Result<Agreement> {
    let is_short = made_up.sizes.iter().all(|&size| size < LONG);
    let chart = made_up.with_scores(lowering, |input| answers(input, Executor::Chart, is_short, engine))?;
    if matches!(chart, Err(Error::Declined(_))) {
        return Ok(Agreement::Untried);
    }
    let difference =
        match (chart, made_up.with_scores(lowering, |input| answers(input, Executor::Agenda, is_short, engine))?) {
            (Ok(chart), Ok(agenda)) => first_difference(&made_up.file.rules, &chart, &agenda),
            (Err(Error::Diverges { .. }), Err(Error::Diverges { .. }))
            | (Err(Error::Limit { .. }), _)
            | (_, Err(Error::Limit { .. })) => return Ok(Agreement::Untried),
            (Err(error @ Error::Interrupted), _) | (_, Err(error @ Error::Interrupted)) | (Err(error), Err(_)) => {
                return Err(error.into());
            }
            (Err(error), Ok(_)) => Some(format!("only the chart fails: {error}")),
            (Ok(_), Err(error)) => Some(format!("only the agenda fails: {error}")),
        };
    Ok(difference.map_or(Agreement::Same, |difference| {
        Agreement::Different(
            Finding::new(difference).with_detail("This is a fault in semichart, not in the rule file.\n"),
        )
    }))
}

fn first_difference(rules: &Rules, chart: &Answers, agenda: &Answers) -> Option<String> {
    let differ = |a: f64, b: f64| !(a == b || (a - b).abs() <= 1e-7 * a.abs().min(b.abs()).max(1.0));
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
