//! The rule files of the gallery, each against an enumerator that knows only the definition of what it derives.

mod grammars;
mod page;
mod strings;
mod trees;

use semichart::{Engine, Executor, Input, Relation, Rules};
use semichart_tests::assert_close;
use std::hash::{DefaultHasher, Hash, Hasher};

/// A score from -1 to 1 for any part.
fn weight(name: &str, index: &[u32]) -> f64 {
    let mut hasher = DefaultHasher::new();
    (name, index).hash(&mut hasher);
    2.0 * hasher.finish() as f64 / u64::MAX as f64 - 1.0
}

fn load(name: &str) -> Rules {
    Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap()
}

type Tuples<'a> = (&'a str, Vec<Vec<u32>>);

/// Asserts that the file has just these derivations, given by their scores, when every part is scored by `score`.
#[track_caller]
fn assert_derives(
    rules: &Rules,
    sizes: &[(&str, usize)],
    relations: &[Tuples<'_>],
    score: &dyn Fn(&str, &[u32]) -> f64,
    expected: &[f64],
) {
    let scorers: Vec<_> =
        rules.scores().map(|given| (given.name(), |index: &[u32]| score(given.name(), index))).collect();
    let relation = |(name, tuples): &Tuples<'_>| {
        let arity = rules.predicate(name).unwrap().parameters().len();
        Relation::new(arity, tuples.iter().map(|tuple| (tuple, score(name, tuple)))).unwrap()
    };
    let built: Vec<_> = relations.iter().map(relation).collect();
    let input = sizes.iter().fold(Input::new(rules), |input, &(name, value)| input.size(name, value));
    let input = scorers.iter().fold(input, |input, (name, scorer)| input.callback(name, scorer));
    let input = relations.iter().zip(&built).fold(input, |input, (named, built)| input.relation(named.0, built));
    for executor in [Executor::Auto, Executor::Agenda] {
        let (mut engine, what) = (Engine::new(), format!("{} at {sizes:?} on {executor:?}", rules.name()));
        engine.set_executor(executor);
        assert_eq!(engine.count(&input).unwrap().to_u64(), Some(expected.len() as u64), "{what}");
        assert_close(engine.log_z(&input).unwrap(), expected.iter().map(|score| score.exp()).sum::<f64>().ln(), &what);
        let best = engine.best(&input).unwrap().map_or(f64::NEG_INFINITY, |best| best.score());
        assert_close(best, expected.iter().copied().fold(f64::NEG_INFINITY, f64::max), &what);
    }
}

/// Every list of `length` numbers below `bound`.
fn lists(length: usize, bound: u32) -> Vec<Vec<u32>> {
    let longer = |all: Vec<Vec<u32>>, _| {
        all.iter().flat_map(|list| (0..bound).map(move |last| [&list[..], &[last]].concat())).collect()
    };
    (0..length).fold(vec![Vec::new()], longer)
}
