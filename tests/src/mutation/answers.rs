//! Whether two rule files give different answers on some random input. It shares no code with `verify`.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use semichart::inspect::axis_lengths;
use semichart::{Engine, Input, Predicate, PredicateKind, Relation, Rules};
use std::hash::{DefaultHasher, Hash, Hasher};

/// How many inputs of each length, for a file with relations and for any other.
const DRAWS: [usize; 2] = [12, 4];

fn every_index(shape: &[usize]) -> Vec<Vec<u32>> {
    let longer = |all: Vec<Vec<u32>>, &length: &usize| {
        all.iter().flat_map(|index| (0..length as u32).map(move |last| [&index[..], &[last]].concat())).collect()
    };
    shape.iter().fold(vec![Vec::new()], longer)
}

struct Case {
    sizes: Vec<usize>,
    relations: Vec<(String, Relation)>,
    seed: u64,
}

impl Case {
    fn new(rules: &Rules, length: usize, random: &mut Pcg64) -> Self {
        let is_even = random.random_bool(0.5);
        let size = |size: &semichart::Size| match size.counts_set() {
            true => random.random_range(1..=3),
            false if is_even || rules.sizes().iter().filter(|size| !size.counts_set()).count() == 1 => length,
            false => random.random_range(1..=length),
        };
        let sizes: Vec<_> = rules.sizes().iter().map(size).collect();
        let (density, has_optional) = (random.random_range(0.2..1.1), random.random_bool(0.5));
        let is_given =
            |given: &&Predicate| given.kind() == PredicateKind::Relation && (has_optional || !given.is_optional());
        let relation = |given: &Predicate| {
            let mut tuples = every_index(&axis_lengths(rules, given.id(), &sizes).unwrap());
            tuples.retain(|_| random.random::<f64>() < density);
            // Low enough for cycles to converge.
            let weighted = tuples.into_iter().map(|tuple| (tuple, random.random_range(-4.0..-3.0)));
            (given.name().to_owned(), Relation::new(given.parameters().len(), weighted).unwrap())
        };
        let relations = rules.predicates().iter().filter(is_given).map(relation).collect();
        Self { sizes, relations, seed: random.random() }
    }

    /// The count and log Z; `None` for an error.
    fn answers(&self, rules: &Rules, engine: &mut Engine) -> Option<(String, f64)> {
        let scorer = |name| {
            move |index: &[u32]| {
                let mut hasher = DefaultHasher::new();
                (self.seed, name, index).hash(&mut hasher);
                hasher.finish() as f64 / u64::MAX as f64 - 1.0
            }
        };
        let scorers: Vec<_> = rules.scores().map(|score| (score.name(), scorer(score.name()))).collect();
        let input = rules
            .sizes()
            .iter()
            .zip(&self.sizes)
            .fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value));
        let input = scorers.iter().fold(input, |input, (name, scorer)| input.callback(name, scorer));
        let input = self.relations.iter().fold(input, |input, (name, relation)| input.relation(name, relation));
        Some((engine.count(&input).ok()?.to_string(), engine.log_z(&input).ok()?))
    }
}

/// Tries inputs of up to `max_length` words, with sets of one to three members, and with one root and with many.
pub fn changes_an_answer(original: &Rules, mutant: &Rules, max_length: usize) -> bool {
    let (mut random, mut engine) = (Pcg64::seed_from_u64(17), Engine::new());
    engine.set_limits(super::limits());
    let with_roots = |rules: &Rules| [rules.clone(), rules.with_option("multi_root", true).unwrap_or(rules.clone())];
    let (originals, mutants) = (with_roots(original), with_roots(mutant));
    let has_relations = original.predicates().iter().any(|given| given.kind() == PredicateKind::Relation);
    let mut draws =
        (1..=max_length).flat_map(|length| (0..DRAWS[usize::from(!has_relations)]).map(move |draw| (length, draw % 2)));
    draws.any(|(length, roots)| {
        let case = Case::new(original, length, &mut random);
        let Some((count, log_z)) = case.answers(&originals[roots], &mut engine) else { return false };
        let is_same = |found: (String, f64)| found.0 == count && (found.1 == log_z || (found.1 - log_z).abs() < 1e-8);
        !case.answers(&mutants[roots], &mut engine).is_some_and(is_same)
    })
}
