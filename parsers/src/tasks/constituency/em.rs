//! Inside-outside re-estimation (Baker 1979; Lari and Young 1990).

use super::grammar::Grammar;
use super::parser::Parser;
use crate::{Error, ErrorKind, Result};
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};
use semichart::Engine;

/// Sentences whose counts are held at once. They are summed in order, so threads change no result.
const BATCH: usize = 256;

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

enum Outcome {
    Parsed(f64, Vec<(u32, f64)>),
    Skipped(String),
}

impl Grammar {
    /// Re-estimates the weights from plain sentences, on rayon's threads. Step after step, the likelihood never falls.
    ///
    /// Weights are first scaled to sum to 1 for each nonterminal. One that no sentence uses keeps its weights.
    /// `new_engine` makes each thread's engine, and so sets its limits and its interrupt flag.
    pub fn reestimate(&self, sentences: &[Vec<String>], new_engine: impl Fn() -> Engine + Sync) -> Result<Reestimate> {
        let mut grammar = self.clone();
        grammar.normalize();
        let parser = Parser::new(grammar.clone())?;
        let (mut counts, mut log_likelihood, mut skipped) = (vec![0.0; self.rule_count()], 0.0, Vec::new());
        for (first, batch) in (0..).step_by(BATCH).zip(sentences.chunks(BATCH)) {
            let outcomes =
                batch.par_iter().with_min_len(8).map_init(&new_engine, |engine, words| expect(&parser, engine, words));
            for (index, outcome) in (first..).zip(outcomes.collect::<Vec<_>>()) {
                match outcome.map_err(|error| error.context(format_args!("sentence {}", index + 1)))? {
                    Outcome::Parsed(log_z, uses) => {
                        log_likelihood += log_z;
                        uses.into_iter().for_each(|(rule, count)| counts[rule as usize] += count);
                    }
                    Outcome::Skipped(reason) => skipped.push((index, reason)),
                }
            }
        }
        if skipped.len() == sentences.len() {
            let reason = skipped.first().map_or("there is none", |first| &first.1);
            return Err(Error::new(format_args!("no sentence has a parse to learn from: {reason}")));
        }
        grammar.set_relative_frequencies(&counts);
        Ok(Reestimate { grammar, log_likelihood, skipped })
    }
}

fn expect(parser: &Parser, engine: &mut Engine, words: &[String]) -> Result<Outcome> {
    let sentence = parser.sentence(words)?;
    match sentence.expected_counts(engine) {
        Ok((f64::NEG_INFINITY, _)) => Ok(Outcome::Skipped(sentence.why_no_parse())),
        Ok((log_z, uses)) => Ok(Outcome::Parsed(log_z, uses)),
        Err(error) if error.kind() == ErrorKind::Limit => Ok(Outcome::Skipped(error.to_string())),
        Err(error) => Err(error),
    }
}
