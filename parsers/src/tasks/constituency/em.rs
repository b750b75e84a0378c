//! Inside-outside re-estimation (Baker 1979; Lari and Young 1990).

use super::grammar::{Finer, Grammar};
use super::parser::Parser;
use crate::learn::{self, Expectation, Expected};
use crate::{Error, Result};
use semichart::Engine;

/// One step of expectation maximization.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reestimate {
    /// The grammar after the step.
    pub grammar: Grammar,
    /// The log likelihood, before the step, of the sentences that were parsed.
    pub log_likelihood: f64,
    /// The sentences that were left out, by index, each with the reason: it has no parse, or is past a limit.
    pub skipped: Vec<(usize, String)>,
}

impl Grammar {
    /// Re-estimates the weights from plain sentences, on rayon's threads. Step after step, the likelihood never falls.
    ///
    /// Weights are first scaled to sum to 1 for each nonterminal. One that no sentence uses keeps its weights.
    /// `new_engine` makes each thread's engine, and so sets its limits and its interrupt flag.
    pub fn reestimate(&self, sentences: &[Vec<String>], new_engine: impl Fn() -> Engine + Sync) -> Result<Reestimate> {
        let mut grammar = match &self.finer {
            None => self.clone(),
            Some(Finer::Latent(latent)) => latent.expand(self),
            Some(Finer::Lexicalized(_)) => return Err(Error::usage("EM does not re-estimate a lexicalized grammar")),
        };
        grammar.normalize();
        let parser = Parser::new(grammar.clone())?;
        let mut counts = vec![0.0; grammar.rule_count()];
        let Expected { log_likelihood, skipped } =
            learn::expect(sentences, &mut counts, new_engine, |engine, words| {
                let sentence = parser.sentence(words)?;
                Ok(match sentence.expected_counts(engine)? {
                    (f64::NEG_INFINITY, _) => Expectation::Skipped(sentence.why_no_parse()),
                    (log_z, uses) => Expectation::Counts(log_z, uses),
                })
            })?;
        grammar.set_relative_frequencies(&counts);
        Ok(Reestimate { grammar, log_likelihood, skipped })
    }
}
