//! The members of a vote, and how it is counted.

use crate::dependency::arcs::{Table, TreeClass, heads_of, mirror};
use crate::dependency::decoding::{Decoded, Job, Posterior, Tree};
use crate::dependency::options::{ParseOptions, Search, require};
use crate::dependency::{distinct, factored, transition};
use crate::model::damaged;
use crate::{Error, Result};
use semichart::forest::Forest;
use semichart::{Derivation, Engine, PredicateId};
use serde::{Deserialize, Serialize};

/// An arc with a smaller share of the votes is not searched.
const LEAST_SHARE: f64 = 1e-4;

#[derive(Serialize, Deserialize)]
pub(super) enum Voter {
    Factored(Box<factored::Model>),
    Transition(Box<transition::Model>),
}

/// What one voter found in a sentence.
pub(super) struct Ballot {
    pub best: Tree,
    /// Empty if the search failed, and then the best tree has all the weight.
    forest: Forest,
    arc: PredicateId,
    is_mirrored: bool,
}

impl Voter {
    pub fn ballot(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Ballot> {
        let (search, no_pruning) = (job.options.search, job.options.no_pruning);
        let options = |search| ParseOptions { forest: true, no_pruning, search, ..ParseOptions::default() };
        let job = Job { temperature: None, ..*job };
        let (mut decoded, arc, is_mirrored) = match self {
            Self::Factored(model) => (
                model.decode(engine, &Job { options: &options(Search { beam: None, ..search }), ..job })?,
                model.arc(),
                false,
            ),
            Self::Transition(model) => {
                let decoded = model.decode(engine, &Job { options: &options(Search { k: None, ..search }), ..job })?;
                (decoded, Some(model.arc()), model.is_mirrored())
            }
        };
        let found = decoded.trees.pop().zip(decoded.forest).zip(arc);
        let ((best, forest), arc) = found.ok_or_else(|| Error::new("a member of the vote has no forest"))?;
        Ok(Ballot { best, forest, arc, is_mirrored })
    }
}

impl Ballot {
    /// Divides its scores.
    pub fn warm(&mut self, factor: f64) -> Result<()> {
        Ok(self.forest.scale(factor.recip())?)
    }

    fn position(&self, position: u32) -> u32 {
        if self.is_mirrored { mirror(self.best.heads.len(), position) } else { position }
    }

    /// Adds `weight` times each arc's marginal to a table, and returns log Z.
    pub fn add_marginals(&self, weight: f64, table: &mut Table) -> Result<f64> {
        if self.forest.is_empty() {
            self.best.heads.iter().zip(1..).for_each(|(&head, dep)| *table.at(head, dep) += weight);
        }
        let (log_z, uses) = self.forest.marginals(self.forest.scores())?;
        for (part, uses) in self.forest.parts().zip(uses).filter(|(part, _)| part.predicate == self.arc) {
            *table.at(self.position(part.arguments[0]), self.position(part.arguments[1])) += weight * uses;
        }
        Ok(log_z)
    }

    fn probability(&self, tree: &Tree, log_z: f64) -> Result<f64> {
        if self.forest.is_empty() {
            return Ok(f64::from(tree.heads == self.best.heads));
        }
        let only =
            distinct::masked(&self.forest, self.arc, &|head, dep| tree.has(self.position(head), self.position(dep)));
        Ok((self.forest.log_z(&only)? - log_z).exp())
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Member {
    pub voter: Voter,
    /// What its scores are divided by to make probabilities.
    pub temperature: f64,
    /// Its share of the votes.
    pub weight: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Model {
    pub(super) class: TreeClass,
    pub(super) members: Vec<Member>,
}

impl Model {
    /// Fails if what was read from a file makes no sense.
    pub fn check_stored(&self) -> Result<()> {
        let is_sound =
            |member: &Member| (1e-6..1e9).contains(&member.temperature) && (0.0..=1.0).contains(&member.weight);
        if self.members.is_empty() || !self.members.iter().all(is_sound) {
            return Err(damaged("its votes make no sense"));
        }
        self.members.iter().try_for_each(|member| match &member.voter {
            Voter::Factored(model) => model.check_stored(),
            Voter::Transition(model) => model.check_stored(),
        })
    }

    pub fn check(options: &ParseOptions) -> Result<()> {
        require(options.rescorer.is_none(), "some members of a vote score actions, not parts, so it takes no rescorer")
    }

    /// The mean of the members' marginals, and each one's log Z.
    fn mixture(&self, ballots: &[Ballot], n: usize) -> Result<(Table, Vec<f64>)> {
        let mut shares = Table::filled(n, 0.0);
        let log_z =
            self.members.iter().zip(ballots).map(|(member, ballot)| ballot.add_marginals(member.weight, &mut shares));
        let log_z = log_z.collect::<Result<_>>()?;
        Ok((shares, log_z))
    }

    /// A tree scores the number of heads that it is expected to have right. Its probability is the members' mean.
    pub fn decode(&self, engine: &mut Engine, job: &Job<'_>) -> Result<Decoded> {
        let (options, n) = (job.options, job.words.n());
        let mut ballots =
            self.members.iter().map(|member| member.voter.ballot(engine, job)).collect::<Result<Vec<_>>>()?;
        ballots.iter_mut().zip(&self.members).try_for_each(|(ballot, member)| ballot.warm(member.temperature))?;
        let (mut scores, _) = self.mixture(&ballots, n)?;
        for (head, dep) in (0..=n as u32).flat_map(|head| (1..=n as u32).map(move |dep| (head, dep))) {
            if scores.get(head, dep) < LEAST_SHARE && !ballots[0].best.has(head, dep) {
                *scores.at(head, dep) = f64::NEG_INFINITY;
            }
        }
        let (input, arc) = self.class.projective_input(&scores)?;
        let derivations = match options.k_best {
            1 => Vec::from_iter(engine.best(&input)?),
            k => engine.k_best(&input, k)?,
        };
        let tree = |found: &Derivation| {
            let heads = heads_of(found, arc, n);
            let label = |(&head, dep): (&u32, u32)| {
                let voter = ballots.iter().find(|ballot| ballot.best.has(head, dep)).unwrap_or(&ballots[0]);
                job.labels.or_allowed(head, voter.best.labels[dep as usize - 1])
            };
            Tree::new(heads.clone(), heads.iter().zip(1..).map(label).collect(), found.score())
        };
        let trees = derivations.iter().map(tree).collect();
        let mut decoded = match options.log_z || options.count || options.forest {
            true => Decoded::of_forest(trees, engine.forest(&input)?, options)?,
            false => Decoded { trees, ..Decoded::default() },
        };
        if let Some(temperature) = job.temperature {
            ballots.iter_mut().try_for_each(|ballot| ballot.warm(temperature))?;
            let (marginals, log_z) = self.mixture(&ballots, n)?;
            for tree in decoded.trees.iter_mut().filter(|_| options.confidence) {
                let shares = self.members.iter().zip(&ballots).zip(&log_z);
                let shares =
                    shares.map(|((member, ballot), &log_z)| Ok(member.weight * ballot.probability(tree, log_z)?));
                tree.log_weight = Some(shares.sum::<Result<f64>>()?.ln());
            }
            decoded.posterior = Some(Posterior { log_z: 0.0, marginals });
        }
        Ok(decoded)
    }
}
