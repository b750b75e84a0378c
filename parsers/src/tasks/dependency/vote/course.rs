//! Trains the members side by side. After each epoch, dev gives each one its temperature and its share of the votes.

use super::model::{Ballot, Member, Model, Voter};
use crate::Result;
use crate::dependency::arcs::Table;
use crate::dependency::decoding::{Job, Posterior, calibrate};
use crate::dependency::options::ParseOptions;
use crate::dependency::session::{Course, Example, Session};
use crate::dependency::{factored, transition};
use crate::learn::within_limits;

const MIXING_ROUNDS: usize = 20;
/// A gold arc that a member's search lost is taken to have this probability.
const LEAST_PROBABILITY: f64 = 1e-3;

pub(crate) struct Training {
    factored: factored::Training,
    transitions: Vec<transition::Training>,
}

impl Training {
    /// The session's targets must be trees that all the rules derive.
    pub fn new(
        session: &mut Session<'_>,
        factored: factored::Recipe,
        transitions: Vec<transition::Recipe>,
    ) -> Result<Self> {
        let factored = factored::Training::new(session, factored)?;
        let transitions = transitions.into_iter().map(|recipe| transition::Training::new(session, recipe));
        Ok(Self { factored, transitions: transitions.collect::<Result<_>>()? })
    }
}

fn posterior(ballot: &Ballot) -> Result<Posterior> {
    let mut marginals = Table::filled(ballot.best.heads.len(), 0.0);
    Ok(Posterior { log_z: ballot.add_marginals(1.0, &mut marginals)?, marginals })
}

/// A voter's temperature, and the probability that it then gives to each known head in the sample.
fn examine(session: &Session<'_>, voter: &Voter, sample: &[&Example<'_>]) -> Result<(f64, Vec<f64>)> {
    let (options, labels) = (ParseOptions::default(), &session.labels);
    let ballots = session.map(sample, |engine, Example { sentence, words, .. }| {
        voter.ballot(engine, &Job { sentence, words, labels, given: &[], options: &options, temperature: None })
    });
    let mut ballots = ballots.into_iter().map(within_limits).collect::<Result<Vec<_>>>()?;
    let mut present = 1.0;
    let mut warm_to = |ballots: &mut [Option<Ballot>], temperature: f64| {
        let factor = temperature / std::mem::replace(&mut present, temperature);
        ballots.iter_mut().flatten().try_for_each(|ballot| ballot.warm(factor))
    };
    let temperature = calibrate(|temperature| {
        warm_to(&mut ballots, temperature)?;
        let cast = ballots.iter().zip(sample).filter_map(|(ballot, example)| Some((ballot.as_ref()?, example)));
        cast.map(|(ballot, example)| Ok(posterior(ballot)?.overconfidence(&ballot.best.heads, &example.gold))).sum()
    })?;
    warm_to(&mut ballots, temperature)?;
    let mut probabilities = Vec::new();
    for (ballot, example) in ballots.iter().zip(sample) {
        let posterior = ballot.as_ref().map(posterior).transpose()?;
        let known = example.gold.iter().zip(1..).filter_map(|(&head, dep)| Some((head?, dep)));
        let of_arc = |(head, dep)| posterior.as_ref().map_or(0.0, |posterior| posterior.marginals.get(head, dep));
        probabilities.extend(known.map(of_arc).map(|probability| probability + LEAST_PROBABILITY));
    }
    Ok((temperature, probabilities))
}

/// The weights of the likeliest mixture, given each member's probability of each outcome.
fn mixture_weights(members: &[Vec<f64>]) -> Vec<f64> {
    let (mut weights, outcomes) = (vec![1.0 / members.len() as f64; members.len()], members[0].len());
    for _ in 0..MIXING_ROUNDS {
        let mean = |at: usize| members.iter().zip(&weights).map(|(member, weight)| weight * member[at]).sum::<f64>();
        let means: Vec<_> = (0..outcomes).map(mean).collect();
        for (weight, member) in weights.iter_mut().zip(members) {
            *weight *= member.iter().zip(&means).map(|(own, mean)| own / mean).sum::<f64>() / outcomes as f64;
        }
    }
    weights
}

impl Course for Training {
    type Model = Model;

    fn epochs(&self) -> usize {
        self.factored.epochs()
    }

    fn epoch(&mut self, session: &mut Session<'_>, stage: &str) -> Result<()> {
        self.factored.learn(session, &format!("{stage}, member 1"))?;
        let mut others = self.transitions.iter_mut().zip(2..);
        others
            .try_for_each(|(training, number)| training.learn(session, &format!("{stage}, member {number}")).map(drop))
    }

    fn model(&mut self, session: &mut Session<'_>) -> Result<Model> {
        let mut voters = vec![Voter::Factored(Box::new(self.factored.model(session)?))];
        for training in &mut self.transitions {
            voters.push(Voter::Transition(Box::new(training.model(session)?.into())));
        }
        let sample = session.calibration_sample();
        let examined = voters.iter().map(|voter| examine(session, voter, &sample));
        let (temperatures, probabilities): (Vec<_>, Vec<_>) = examined.collect::<Result<_>>()?;
        let member = |((voter, temperature), weight)| Member { voter, temperature, weight };
        let members: Vec<_> =
            voters.into_iter().zip(temperatures).zip(mixture_weights(&probabilities)).map(member).collect();
        Ok(Model { class: session.class, members })
    }
}
