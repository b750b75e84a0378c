//! The rule files that are not dependency parsers, through every executor, question and semiring, against lists of
//! their derivations.

use crate::fixtures::{engines, rules};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::semiring::{Boolean, Counting, Entropy, Expectation, Inside, KBest, Viterbi};
use semichart::{Derivation, Engine, Fact, Input, Relation, Rules};
use semichart_tests::assert_close;
use std::collections::BTreeMap;

type Part = (&'static str, Vec<u32>);

/// A derivation, as its parts.
type Parts = Vec<Part>;

fn noise(seed: u64, name: &str, arguments: &[u32]) -> f64 {
    let numbers = name.bytes().map(u32::from).chain(arguments.iter().copied());
    Pcg64Mcg::seed_from_u64(numbers.fold(seed, |key, number| key.wrapping_mul(131) ^ u64::from(number))).random()
}

fn score(seed: u64, name: &str, arguments: &[u32]) -> f64 {
    let draw = noise(seed, name, arguments);
    if draw < 0.03 { f64::NEG_INFINITY } else { 4.0 * draw - 2.0 }
}

fn shipped(name: &str) -> Rules {
    rules(semichart_grammars::rules(name).unwrap())
}

fn concatenations(firsts: &[Parts], seconds: &[Parts]) -> Vec<Parts> {
    firsts.iter().flat_map(|first| seconds.iter().map(move |second| [&first[..], second].concat())).collect()
}

fn each_with(derivations: &[Parts], more: &[Part]) -> Vec<Parts> {
    concatenations(derivations, &[more.to_vec()])
}

/// Each relation holds the tuples that the derivations use, and each score is a callback.
fn check(rules: &Rules, sizes: &[(&str, u32)], derivations: &[Parts]) {
    for seed in 0..4 {
        let tuples_of = |name: &str| -> BTreeMap<_, _> {
            let used = derivations.iter().flatten().filter(|part| part.0 == name);
            used.map(|(name, tuple)| (tuple.clone(), score(seed, name, tuple))).collect()
        };
        let relations = rules.predicates().iter().filter(|it| it.kind() == semichart::PredicateKind::Relation);
        let relations: Vec<_> = relations
            .map(|it| (it.name(), Relation::new(it.parameters().len(), tuples_of(it.name())).unwrap()))
            .collect();
        let scorers: Vec<_> =
            rules.scores().map(|it| (it.name(), move |arguments: &[u32]| score(seed, it.name(), arguments))).collect();
        let input = sizes.iter().fold(Input::new(rules), |input, &(name, size)| input.size(name, size as usize));
        let input = relations.iter().fold(input, |input, (name, relation)| input.relation(name, relation));
        let input = scorers.iter().fold(input, |input, (name, scorer)| input.callback(name, scorer));

        let total = |parts: &Parts| parts.iter().map(|(name, arguments)| score(seed, name, arguments)).sum::<f64>();
        let mut ranked: Vec<_> = derivations.iter().map(|parts| (total(parts), parts.clone())).collect();
        ranked.retain(|derivation| derivation.0.is_finite());
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (executor, mut engine) in engines(rules) {
            let case = Case { input: &input, ranked: &ranked, name: format!("{sizes:?}, seed {seed}, {executor:?}") };
            case.check_lists(&mut engine);
            case.check_sums(&mut engine);
        }
    }
}

struct Case<'a> {
    input: &'a Input<'a>,
    ranked: &'a [(f64, Parts)],
    name: String,
}

impl Case<'_> {
    fn name_of(&self, part: Fact<'_>) -> &str {
        self.input.rules().predicates()[part.predicate.index()].name()
    }

    fn assert_listed(&self, derivation: &Derivation) {
        let mut found: Vec<_> = derivation.parts().map(|part| (self.name_of(part), part.arguments.to_vec())).collect();
        found.sort();
        let is_same = |(score, parts): &(f64, Parts)| {
            let mut parts = parts.clone();
            parts.sort();
            (score - derivation.score()).abs() < 1e-9 && parts == found
        };
        assert!(self.ranked.iter().any(is_same), "{}: {found:?}", self.name);
    }

    fn check_lists(&self, engine: &mut Engine) {
        let Self { input, ranked, name } = self;
        assert_eq!(engine.evaluate(input, &Boolean).unwrap(), !ranked.is_empty(), "{name}");
        assert_eq!(engine.evaluate(input, &Counting).unwrap().to_u64(), Some(ranked.len() as u64), "{name}");
        let best = ranked.first().map_or(f64::NEG_INFINITY, |best| best.0);
        assert_close(engine.evaluate(input, &Viterbi).unwrap(), best, name);
        assert_close(engine.best(input).unwrap().map_or(f64::NEG_INFINITY, |best| best.score()), best, name);
        let (list, scores) = (engine.k_best(input, 15).unwrap(), engine.evaluate(input, &KBest::new(15)).unwrap());
        assert_eq!([list.len(), scores.len()], [ranked.len().min(15); 2], "{name}");
        for (rank, (derivation, expected)) in list.iter().zip(*ranked).enumerate() {
            assert_close(derivation.score(), expected.0, name);
            assert_close(scores[rank], expected.0, name);
            assert!(!list[..rank].contains(derivation), "{name}: rank {rank} is a repeat");
        }
        let others = [engine.samples(input, 3, 0).unwrap(), Vec::from_iter(engine.minimum_risk(input, &[]).unwrap())];
        list.iter().chain(others.iter().flatten()).for_each(|derivation| self.assert_listed(derivation));
    }

    fn check_sums(&self, engine: &mut Engine) {
        let Self { input, ranked, name } = self;
        let log_z = ranked.iter().map(|derivation| derivation.0.exp()).sum::<f64>().ln();
        assert_close(engine.log_z(input).unwrap(), log_z, name);
        assert_close(engine.evaluate(input, &Inside).unwrap(), log_z, name);
        if ranked.is_empty() {
            return assert_eq!(engine.entropy(input), Ok(None), "{name}");
        }
        let (mut entropy, mut marginals) = (0.0, BTreeMap::new());
        for (score, parts) in *ranked {
            let probability = (score - log_z).exp();
            entropy -= probability * probability.ln();
            parts.iter().for_each(|(name, at)| *marginals.entry((*name, &at[..])).or_insert(0.0) += probability);
        }
        assert_close(engine.entropy(input).unwrap().unwrap(), entropy, name);
        assert_close(engine.evaluate(input, &Entropy).unwrap().mean, entropy, name);
        let found = engine.marginals(input).unwrap();
        assert_eq!(found.iter().len(), marginals.len(), "{name}");
        found
            .iter()
            .for_each(|(part, value)| assert_close(value, marginals[&(self.name_of(part), part.arguments)], name));
        let mean = marginals.iter().map(|((name, arguments), marginal)| marginal * noise(99, name, arguments)).sum();
        let value = |part: Fact<'_>| noise(99, self.name_of(part), part.arguments);
        assert_close(engine.expectation(input, &value).unwrap().unwrap(), mean, name);
        assert_close(engine.evaluate(input, &Expectation::new(value)).unwrap().mean, mean, name);
    }
}

#[test]
fn a_tag_chain_has_every_sequence_of_tags() {
    for (n, tags) in [(1, 3u32), (2, 1), (4, 3), (6, 2)] {
        let sequence = |number: u32| {
            let tag = |word: u32| number / tags.pow(word) % tags;
            let emissions = (0..n).map(|word| ("emission", vec![word, tag(word)]));
            let transitions = (1..n).map(|word| ("transition", vec![tag(word - 1), tag(word)]));
            emissions.chain(transitions).chain([("first", vec![tag(0)]), ("last", vec![tag(n - 1)])]).collect()
        };
        check(&shipped("tag-chain"), &[("n", n), ("Tag", tags)], &Vec::from_iter((0..tags.pow(n)).map(sequence)));
    }
}

#[test]
fn a_semi_markov_chain_has_every_labelled_segmentation() {
    fn segmentations(from: u32, n: u32, longest: u32, previous: Option<u32>) -> Vec<Parts> {
        let starting = |(to, label): (u32, u32)| {
            let transition = previous.map(|previous| ("transition", vec![previous, label]));
            let own: Parts = [("segment", vec![from, to, label])].into_iter().chain(transition).collect();
            if to == n { vec![own] } else { each_with(&segmentations(to, n, longest, Some(label)), &own) }
        };
        (from + 1..=n.min(from + longest)).flat_map(|to| [(to, 0), (to, 1)]).flat_map(starting).collect()
    }
    for (n, longest) in [(1, 10), (4, 10), (5, 2)] {
        let rules = shipped("semi-markov").with_option("longest", i64::from(longest)).unwrap();
        check(&rules, &[("n", n), ("Label", 2)], &segmentations(0, n, longest, None));
    }
}

#[test]
fn two_strings_have_every_monotone_alignment() {
    fn alignments(n: u32, m: u32) -> Vec<Parts> {
        let mut all = if n + m == 0 { vec![Vec::new()] } else { Vec::new() };
        if n > 0 {
            all.extend(each_with(&alignments(n - 1, m), &[("delete", vec![n - 1])]));
        }
        if m > 0 {
            all.extend(each_with(&alignments(n, m - 1), &[("insert", vec![m - 1])]));
        }
        if n > 0 && m > 0 {
            all.extend(each_with(&alignments(n - 1, m - 1), &[("pair", vec![n - 1, m - 1])]));
        }
        all
    }
    for (n, m) in [(0, 0), (0, 2), (3, 1), (3, 4)] {
        check(&shipped("alignment"), &[("n", n), ("m", m)], &alignments(n, m));
    }
}

#[test]
fn spans_make_every_binary_tree() {
    fn trees(from: u32, to: u32) -> Vec<Parts> {
        let split = (from + 1..to).flat_map(|at| concatenations(&trees(from, at), &trees(at, to)));
        each_with(&if to == from + 1 { vec![Vec::new()] } else { split.collect() }, &[("span", vec![from, to])])
    }
    for n in [1, 2, 6] {
        check(&shipped("spans"), &[("n", n)], &trees(0, n));
    }
}

/// The trees of `0 -> 0 1 | 1 | word` and `1 -> 1 0 | word`. `applying` gives the parts of a production, from its
/// number, its parent and its children.
fn phrase_trees(symbol: u32, from: u32, to: u32, applying: fn(u32, u32, &[u32]) -> Parts) -> Vec<Parts> {
    let trees = |symbol, from, to| phrase_trees(symbol, from, to, applying);
    let split = (from + 1..to).flat_map(|at| concatenations(&trees(symbol, from, at), &trees(1 - symbol, at, to)));
    let mut all = each_with(&split.collect::<Vec<_>>(), &applying(symbol, symbol, &[symbol, 1 - symbol]));
    if symbol == 0 {
        all.extend(each_with(&trees(1, from, to), &applying(2, 0, &[1])));
    }
    if to == from + 1 {
        all.push(vec![("word", vec![symbol, from])]);
    }
    each_with(&all, &[("span", vec![symbol, from, to])])
}

#[test]
fn cky_has_every_tree_of_a_grammar() {
    let applying = |_, parent, children: &[u32]| {
        vec![(if children.len() == 1 { "unary" } else { "binary" }, [&[parent], children].concat())]
    };
    for n in [1, 2, 4] {
        let trees = each_with(&phrase_trees(0, 0, n, applying), &[("start", vec![0])]);
        check(&shipped("cky"), &[("n", n), ("Symbol", 2)], &trees);
    }
}

#[test]
fn earley_has_every_tree_of_a_grammar() {
    let applying = |production: u32, parent, children: &[u32]| {
        let first = 3 * production;
        let steps = (first..).zip(children).map(|(dot, &child)| ("next", vec![dot, child, dot + 1]));
        steps
            .chain([("production", vec![parent, first]), ("last", vec![first + children.len() as u32, parent])])
            .collect()
    };
    for n in [1, 2, 4] {
        let trees = each_with(&phrase_trees(0, 0, n, applying), &[("start", vec![0])]);
        check(&shipped("earley"), &[("n", n), ("Symbol", 2), ("Dot", 9)], &trees);
    }
}
