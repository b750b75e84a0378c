//! `ccg.rules` against an enumerator that lists every derivation, with one combinator for all degrees.

use crate::fixtures::rules;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use semichart::{Engine, Input, Relation};
use semichart_tests::assert_close;
use std::fmt;

#[derive(Clone, PartialEq)]
enum Cat {
    Atom(&'static str),
    /// Whether it looks forward, its result and its argument.
    Slash(bool, Box<Cat>, Box<Cat>),
}

impl fmt::Display for Cat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(name) => formatter.write_str(name),
            Self::Slash(true, result, argument) => write!(formatter, "fwd({result}, {argument})"),
            Self::Slash(false, result, argument) => write!(formatter, "back({result}, {argument})"),
        }
    }
}

fn random_cat(random: &mut Pcg64) -> Cat {
    let atom = |random: &mut Pcg64| Cat::Atom(if random.random_bool(0.8) { "s" } else { "n" });
    (0..random.random_range(0..3)).fold(atom(random), |result, _| {
        let argument = if random.random_bool(0.1) { random_cat(random) } else { atom(random) };
        Cat::Slash(random.random(), result.into(), argument.into())
    })
}

/// What `functor` makes of its neighbour, passing on just `degree` of that one's arguments.
fn combine(functor: &Cat, forward: bool, other: &Cat, degree: usize, crossed: bool) -> Option<Cat> {
    match (functor, other) {
        (Cat::Slash(looks, result, argument), _) if degree == 0 => {
            (*looks == forward && **argument == *other).then(|| (**result).clone())
        }
        (_, Cat::Slash(looks, inner, passed)) if degree > 0 && (crossed || *looks == forward) => {
            Some(Cat::Slash(*looks, combine(functor, forward, inner, degree - 1, crossed)?.into(), passed.clone()))
        }
        _ => None,
    }
}

/// Each derivation of the words, as its category and its score.
fn derivations(words: &[Vec<(Cat, f64)>], degree: usize, crossed: bool) -> Vec<(Cat, f64)> {
    let mut all = if let [only] = words { only.clone() } else { Vec::new() };
    for (left, right) in (1..words.len()).map(|at| words.split_at(at)) {
        let rights = derivations(right, degree, crossed);
        for (a, first) in derivations(left, degree, crossed) {
            for ((b, second), passed) in rights.iter().flat_map(|it| (0..=degree).map(move |passed| (it, passed))) {
                let both = [combine(&a, true, b, passed, crossed), combine(b, false, &a, passed, crossed)];
                all.extend(both.into_iter().flatten().map(|cat| (cat, first + second)));
            }
        }
    }
    all
}

#[test]
fn it_derives_what_the_enumerator_does() {
    let mut totals = Vec::new();
    for (degree, crossed) in [(0, false), (1, false), (1, true), (2, false), (2, true)] {
        let options = [("compose", degree > 0), ("second_degree", degree > 1), ("crossed", crossed)];
        let ccg = rules(semichart_grammars::rules("ccg").unwrap());
        let ccg = options.into_iter().fold(ccg, |ccg, (name, value)| ccg.with_option(name, value).unwrap());
        let cats = ccg.predicate("start").unwrap().parameters()[0].domain();
        let number = |cat: &Cat| ccg.read_value(cats, &cat.to_string()).unwrap();
        let (mut random, mut total) = (Pcg64::seed_from_u64(1), 0);
        for n in (0..40).map(|round| 1 + round % 5) {
            let mut words: Vec<Vec<(Cat, f64)>> = vec![Vec::new(); n];
            for word in (0..4 * n).map(|entry| entry % n) {
                let entry = (random_cat(&mut random), -random.random::<f64>());
                if words[word].iter().all(|other| other.0 != entry.0) {
                    words[word].push(entry);
                }
            }
            let all = derivations(&words, degree, crossed);
            let scores: Vec<f64> = all.iter().filter(|found| found.0 == Cat::Atom("s")).map(|found| found.1).collect();

            let entries = words.iter().zip(0..).flat_map(|(cats, at)| cats.iter().map(move |entry| (at, entry)));
            let lexicon = Relation::new(2, entries.map(|(at, (cat, score))| ([at, number(cat)], *score))).unwrap();
            let word = Relation::new(2, (0..n as u32).map(|at| ([at, at], 0.0))).unwrap();
            let start = Relation::new(1, [([number(&Cat::Atom("s"))], 0.0)]).unwrap();
            let input = Input::new(&ccg).size("n", n).size("Form", n).relation("lexicon", &lexicon);
            let (input, mut engine) = (input.relation("word", &word).relation("start", &start), Engine::new());
            assert_eq!(engine.count(&input).unwrap().to_u64(), Some(scores.len() as u64));
            assert_close(engine.log_z(&input).unwrap(), scores.iter().map(|it| it.exp()).sum::<f64>().ln(), "log Z");
            let best = engine.best(&input).unwrap().map_or(f64::NEG_INFINITY, |best| best.score());
            assert_close(best, scores.iter().copied().fold(f64::NEG_INFINITY, f64::max), "the best score");
            total += scores.len();
        }
        totals.push(total);
    }
    assert!(0 < totals[0] && totals[0] < totals[1] && totals[1] < totals[2] && totals[2] < totals[4], "{totals:?}");
    assert!(totals[1] < totals[3] && totals[3] < totals[4], "{totals:?}");
}
