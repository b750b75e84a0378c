//! Random small rule files, on which the chart, the agenda and a naive evaluator must give one answer.
//!
//! `SEMICHART_RULE_FILES=20000` tries more of them.

mod batches;
mod generate;
mod naive;
mod program;
mod strings;

use crate::fixtures::{engine, rules};
use naive::{Answers, Naive};
use program::{Kind, Program, TAGS, Type};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::semiring::KBest;
use semichart::{Array, Derivation, Engine, Error, Executor, Fact, Input, Relation, Rules};
use semichart_tests::assert_close;

fn noise(seed: u64, predicate: usize, arguments: &[u32]) -> f64 {
    let key = arguments.iter().fold(seed * 8 + predicate as u64, |key, &argument| key * 32 + u64::from(argument));
    Pcg64Mcg::seed_from_u64(key).random()
}

struct Problem<'a> {
    program: &'a Program,
    rules: &'a Rules,
    seed: u64,
    n: usize,
}

impl Problem<'_> {
    fn score(&self, predicate: usize, arguments: &[u32]) -> f64 {
        let forbidden = if self.program.predicates[predicate].kind == Kind::Relation { 0.3 } else { 0.05 };
        let draw = noise(self.seed, predicate, arguments);
        if draw < forbidden { f64::NEG_INFINITY } else { 3.0 * draw - 2.8 }
    }

    fn value(&self, predicate: usize, arguments: &[u32]) -> f64 {
        noise(self.seed + 1, predicate, arguments)
    }

    /// Every score's cells, and the same as a relation.
    fn tables(&self) -> Vec<(usize, Vec<usize>, Vec<f64>, Relation)> {
        let parts = self.program.predicates.iter().enumerate().filter(|(_, predicate)| predicate.kind != Kind::Item);
        let table = |(at, predicate): (usize, &program::Predicate)| {
            let shape: Vec<_> =
                predicate.types.iter().map(|&of| if of == Type::Tag { TAGS as usize } else { self.n + 1 }).collect();
            let indices = shape.iter().fold(vec![Vec::new()], |indices: Vec<Vec<u32>>, &length| {
                indices
                    .iter()
                    .flat_map(|index| (0..length as u32).map(move |at| [&index[..], &[at]].concat()))
                    .collect()
            });
            let cells: Vec<f64> = indices.iter().map(|index| self.score(at, index)).collect();
            let tuples = indices.iter().zip(cells.iter().copied()).filter(|tuple| tuple.1.is_finite());
            let relation = Relation::new(shape.len(), tuples).unwrap();
            (at, shape, cells, relation)
        };
        parts.map(table).collect()
    }

    /// Returns the naive answers.
    fn check(&self, engines: &mut [(Executor, Engine)]) -> Answers {
        let naive =
            Naive { program: self.program, n: self.n as i64, score: &|at, arguments| self.score(at, arguments) };
        let (answers, tables) = (naive.answers(&|at, arguments| self.value(at, arguments)), self.tables());
        let input =
            tables.iter().fold(Input::new(self.rules).size("n", self.n), |input, (at, shape, cells, relation)| {
                let predicate = &self.program.predicates[*at];
                match predicate.kind {
                    Kind::Relation => input.relation(&predicate.name, relation),
                    _ => input.array(&predicate.name, Array::new(cells, shape).unwrap()),
                }
            });
        for (executor, engine) in engines {
            let what = format!("seed {}, n = {}, {executor:?}:\n{}", self.seed, self.n, self.rules.text());
            let checked = self
                .check_best(engine, &input, &answers, &what)
                .and_then(|()| self.check_sums(engine, &input, &answers, &what));
            checked.unwrap_or_else(|error| panic!("{error}\n{what}"));
        }
        answers
    }

    fn assert_scored(&self, derivation: &Derivation, what: &str) {
        let scores = derivation.parts().map(|part| self.score(part.predicate.index(), part.arguments));
        assert_close(derivation.score(), scores.sum(), what);
    }

    fn check_best(&self, engine: &mut Engine, input: &Input<'_>, answers: &Answers, what: &str) -> Result<(), Error> {
        let count = engine.count(input)?;
        assert_eq!(count.is_infinite(), answers.count.is_none(), "count, {what}");
        answers.count.inspect(|&expected| assert_close(count.to_string().parse().unwrap(), expected, what));
        assert_eq!(engine.recognize(input)?, !count.is_zero(), "{what}");
        let forest = engine.forest(input)?;
        assert_eq!(forest.count(forest.scores())?, count, "{what}");
        let Some(expected) = answers.best else {
            assert!(matches!(engine.best(input), Err(Error::Diverges { .. })), "best, {what}");
            return Ok(());
        };
        let (best, list) = (engine.best(input)?, engine.k_best(input, 6)?);
        assert_close(best.as_ref().map_or(f64::NEG_INFINITY, Derivation::score), expected, what);
        let scores = engine.evaluate(input, &KBest::new(6))?;
        assert_eq!(list.len(), scores.len(), "k-best, {what}");
        list.iter().zip(scores).for_each(|(derivation, score)| assert_close(derivation.score(), score, what));
        list.iter().chain(&best).for_each(|derivation| self.assert_scored(derivation, what));
        Ok(())
    }

    fn check_sums(&self, engine: &mut Engine, input: &Input<'_>, answers: &Answers, what: &str) -> Result<(), Error> {
        // A sum that has not settled may yet converge.
        let Some((z, weighted)) = answers.sums else { return Ok(()) };
        assert_close(engine.log_z(input)?, z.ln(), what);
        if z > 0.0 {
            let value = |part: Fact<'_>| self.value(part.predicate.index(), part.arguments);
            let marginals = engine.marginals(input)?;
            assert_close(marginals.iter().map(|(part, marginal)| marginal * value(part)).sum(), weighted / z, what);
            assert_close(engine.expectation(input, &value)?.unwrap(), weighted / z, what);
            let mean_score: f64 = marginals
                .iter()
                .map(|(part, marginal)| marginal * self.score(part.predicate.index(), part.arguments))
                .sum();
            assert_close(engine.entropy(input)?.unwrap(), z.ln() - mean_score, what);
            engine.samples(input, 2, self.seed)?.iter().for_each(|sample| self.assert_scored(sample, what));
        }
        Ok(())
    }
}

#[test]
fn the_executors_and_a_naive_evaluator_agree() {
    let files = std::env::var("SEMICHART_RULE_FILES").map_or(300, |files| files.parse().unwrap());
    let mut engines = [Executor::Agenda, Executor::Auto].map(|executor| (executor, engine(executor)));
    let (mut ambiguous, mut cyclic, mut on_chart) = (0, 0, 0);
    for seed in 0..files {
        let program = generate::program(seed);
        let rules = rules(&program.text());
        for n in [seed as usize % 3, 3 + seed as usize % 2] {
            let count = Problem { program: &program, rules: &rules, seed, n }.check(&mut engines).count;
            cyclic += u64::from(count.is_none());
            ambiguous += u64::from(count > Some(1.0));
            on_chart += u64::from(count > Some(1.0) && Engine::choice(&rules).executor == Executor::Chart);
        }
    }
    assert!(ambiguous > files / 3 && cyclic > files / 50 && on_chart > files / 6, "{ambiguous}, {cyclic}, {on_chart}");
}
