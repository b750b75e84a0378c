//! EM for any rule file whose templates are conditional distributions.

use super::events::{Events, MOST_EVENTS};
use super::factor::Inputs;
use super::{Design, Instance, Scores, Width};
use crate::learn::{Dropout, Expectation, Expected, Fold, Gradient, Scoring, Side, Violation, expect, within_limits};
use crate::{Error, ErrorKind, Result};
use hashbrown::HashSet;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::Engine;

/// What EM starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Start {
    /// The counts when all derivations are equally likely.
    Uniform,
    /// The counts when each event has a weight drawn from the seed.
    Random,
    /// The counts when a part with two positions weighs the inverse of their distance (Klein and Manning 2004).
    Near,
}

/// Expectation maximization in progress.
pub(crate) struct Em<'a> {
    pub design: &'a Design,
    pub instances: &'a [Instance<'a>],
    pub width: Width,
    /// [`Fold::Best`] is hard EM.
    pub fold: Fold,
    pub smoothing: f64,
    pub new_engine: &'a (dyn Fn() -> Engine + Sync),
}

impl Em<'_> {
    fn scores<'s>(&'s self, events: &'s Events, instance: &'s Instance<'s>, engine: &Engine) -> Scores<'s> {
        let (design, weights, dropout) = (self.design, events.weights(), Dropout::default());
        Scores::new(Inputs { design, instance, weights, events: Some(events), dropout }, engine.limits().memory)
    }

    /// Every event that some derivation uses, with the weight 1.
    fn discover(&self) -> Result<Events> {
        let (none, mut engine) = (Events::unweighted(Vec::new()), (self.new_engine)());
        let (mut seen, mut listed) = (HashSet::new(), Vec::new());
        for instance in self.instances {
            let mut scores = self.scores(&none, instance, &engine);
            if within_limits(self.width.sum(&mut engine, &mut scores, Side::FREE))?.is_some() {
                scores.gather(&mut Gradient::exact(none.weights()));
            }
            for sheet in &mut scores.sheets {
                listed.extend(sheet.get_mut().unknown_events().filter(|&event| seen.insert(event)));
            }
            if listed.len() > MOST_EVENTS {
                let cause = format!("the distributions have more than the limit of {MOST_EVENTS} outcomes");
                return Err(Error::of_kind(ErrorKind::Limit, cause));
            }
        }
        Ok(Events::unweighted(listed))
    }

    /// The first distributions. Without a choice, those of a file with two positions in a score prefer near ones.
    pub fn start(&self, start: Option<Start>, seed: u64) -> Result<Events> {
        let has_pairs = self.design.layouts.iter().any(|layout| layout.positions() > 1);
        let start = start.unwrap_or(if has_pairs { Start::Near } else { Start::Random });
        let (mut events, mut random) = (self.discover()?, Pcg64Mcg::seed_from_u64(seed));
        // A little noise tells apart the members of a latent set, which would otherwise stay alike for ever.
        let spread = match start {
            Start::Uniform => 0.0,
            Start::Random => 0.9,
            Start::Near => 0.01,
        };
        events.set(|_| 1.0 - spread * random.random::<f64>());
        self.reestimate(&mut events, Fold::Sum, start == Start::Near).map(|_| events)
    }

    /// The distributions of an earlier model with the same templates, over the events of this data.
    pub fn start_from(&self, earlier: &Events) -> Result<Events> {
        let mut events = self.discover()?;
        if !events.copy(earlier) {
            return Err(Error::new("the model to start from has none of these distributions; its templates differ"));
        }
        Ok(events)
    }

    /// One step. The likelihood is that of the distributions before it.
    pub fn step(&self, events: &mut Events) -> Result<Expected> {
        self.reestimate(events, self.fold, false)
    }

    fn reestimate(&self, events: &mut Events, fold: Fold, prefers_near: bool) -> Result<Expected> {
        let mut counts = vec![0.0; events.len() + 1];
        let expected = expect(self.instances, &mut counts, self.new_engine, |engine, instance| {
            let (mut scores, mut gradient) = (self.scores(events, instance, engine), Gradient::exact(events.weights()));
            scores.sheets.iter_mut().for_each(|sheet| sheet.get_mut().prefers_near = prefers_near);
            let log_z = self.width.search(engine, &mut scores, Violation::default(), |engine, search| {
                search.find(engine, Side::Observed, fold).inspect(|_| search.gather(&mut gradient))
            })?;
            Ok(match log_z.is_finite() {
                true => Expectation::Counts(log_z, gradient.entries().map(|(at, uses)| (at, uses.into())).collect()),
                false => Expectation::Skipped("the rules derive nothing that agrees with it".to_owned()),
            })
        })?;
        events.maximize(&counts[1..], self.smoothing);
        Ok(expected)
    }
}
