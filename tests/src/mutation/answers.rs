//! Whether two rule files give different answers on some random input. It shares no code with `verify`.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use semichart::inspect::values_of;
use semichart::{Engine, Input, Parameter, Predicate, PredicateKind, Relation, Rules};
use std::hash::{DefaultHasher, Hash, Hasher};

/// How many inputs of each length, for a file with relations and for any other.
const DRAWS: [usize; 2] = [12, 4];

/// Every way to take one value from each list.
fn product(lists: &[Vec<String>]) -> Vec<Vec<String>> {
    let longer = |all: Vec<Vec<String>>, list: &Vec<String>| {
        all.iter()
            .flat_map(|first| list.iter().map(move |last| [&first[..], std::slice::from_ref(last)].concat()))
            .collect()
    };
    lists.iter().fold(vec![Vec::new()], longer)
}

/// The terms with two atoms and up to three leaves, of a file with one type of terms whose constructors take none or two.
fn terms(rules: &Rules) -> Vec<String> {
    let named = |arity| -> Vec<String> {
        let constructors = rules.predicates().iter().filter(|known| known.kind() == PredicateKind::Constructor);
        constructors.filter(|known| known.parameters().len() == arity).map(|known| known.name().to_owned()).collect()
    };
    let atoms: Vec<String> = named(0).into_iter().take(2).collect();
    let joined = |a: &[String], b: &[String]| -> Vec<_> {
        product(&[named(2), a.to_vec(), b.to_vec()])
            .iter()
            .map(|term| format!("{}({}, {})", term[0], term[1], term[2]))
            .collect()
    };
    let pairs = joined(&atoms, &atoms);
    [joined(&pairs, &atoms), joined(&atoms, &pairs), pairs, atoms].concat()
}

/// Tuples are text, since each file has its own numbers for terms.
type Tuples = Vec<(Vec<String>, f64)>;

struct Case {
    sizes: Vec<usize>,
    relations: Vec<(String, Tuples)>,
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
        let mut terms = terms(rules);
        terms.retain(|term| length <= 2 || !term.contains('(') || random.random_bool(0.1));
        let values = |parameter: &Parameter| match values_of(parameter.domain(), &sizes) {
            Some(values) => values.map(|value| value.to_string()).collect(),
            None => terms.clone(),
        };
        let relation = |given: &Predicate| {
            let mut tuples = product(&given.parameters().iter().map(values).collect::<Vec<_>>());
            tuples.retain(|_| random.random::<f64>() < density);
            // Low enough for cycles to converge.
            (
                given.name().to_owned(),
                tuples.into_iter().map(|tuple| (tuple, random.random_range(-4.0..-3.0))).collect(),
            )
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
        let relation = |(name, tuples): &(String, Tuples)| {
            let parameters = rules.predicate(name).unwrap().parameters();
            let value = |(text, parameter): (&String, &Parameter)| {
                text.parse().unwrap_or_else(|_| rules.read_value(parameter.domain(), text).unwrap())
            };
            let numbered = |tuple: &[String]| tuple.iter().zip(parameters).map(value).collect::<Vec<u32>>();
            (
                name.clone(),
                Relation::new(parameters.len(), tuples.iter().map(|tuple| (numbered(&tuple.0), tuple.1))).unwrap(),
            )
        };
        let relations: Vec<_> = self.relations.iter().map(relation).collect();
        let scorers: Vec<_> = rules.scores().map(|score| (score.name(), scorer(score.name()))).collect();
        let input = rules
            .sizes()
            .iter()
            .zip(&self.sizes)
            .fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value));
        let input = scorers.iter().fold(input, |input, (name, scorer)| input.callback(name, scorer));
        let input = relations.iter().fold(input, |input, (name, relation)| input.relation(name, relation));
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
