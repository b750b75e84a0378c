//! Random rule files on ragged batches of inputs that are wider than a vector, with masks and extreme scores. On every
//! instruction set and in both precisions, the chart must give what the agenda gives for each input by itself.

use super::{generate, strings};
use crate::fixtures::{engine, rules};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::{
    Array, ArrayMut, Derivation, DomainKind, Engine, Error, Executor, Fact, Input, Instructions, Precision,
};
use semichart::{Predicate, PredicateKind, Relation, Rules};

/// One input's scores and relations, with the shapes that fit the whole batch.
struct Tables {
    cells: Vec<Vec<f64>>,
    relations: Vec<Relation>,
}

struct Trial<'a> {
    rules: &'a Rules,
    /// By input.
    sizes: Vec<Vec<usize>>,
    tables: Vec<Tables>,
    scale: f64,
}

fn sized<'a>(rules: &'a Rules, sizes: &[usize]) -> Input<'a> {
    rules.sizes().iter().zip(sizes).fold(Input::new(rules), |input, (size, &value)| input.size(size.name(), value))
}

fn relations(rules: &Rules) -> impl Iterator<Item = &Predicate> {
    rules.predicates().iter().filter(|predicate| predicate.kind() == PredicateKind::Relation)
}

/// A score over sets alone is shared by the batch.
fn is_shared(score: &Predicate) -> bool {
    score.parameters().iter().all(|parameter| parameter.domain().kind() != DomainKind::Position)
}

impl<'a> Trial<'a> {
    /// The first input is the largest.
    fn new(rules: &'a Rules, seed: u64, longest: usize) -> Self {
        let random = &mut Pcg64Mcg::seed_from_u64(seed);
        let (members, scale) = (random.random_range(1..=9), [1e-3, 1.0, 1.0, 40.0, 1e4, 1e30][seed as usize % 6]);
        let mask = if seed.is_multiple_of(5) { -1e30 } else { f64::NEG_INFINITY };
        let of_length = |length: usize| {
            let size = |(at, size): (usize, &semichart::Size)| {
                if size.counts_set() { members / (at - 1) + 1 } else { length / (at + 1) }
            };
            Vec::from_iter(rules.sizes().iter().enumerate().map(size))
        };
        let short = random.random_range(2..=4);
        let sizes = Vec::from_iter(
            [longest, 0, 1].into_iter().chain(std::iter::repeat_n(short, random.random_range(2..=18))).map(of_length),
        );
        let mut tables = |own: &Vec<usize>| {
            let mut score = |forbidden: f64| {
                if random.random_bool(forbidden) { mask } else { scale * random.random_range(-3.0..-0.5) }
            };
            let count = |score: &Predicate| sized(rules, &sizes[0]).shape(score.id()).unwrap().iter().product();
            let cells = rules.scores().map(|own| (0..count(own)).map(|_| score(0.05)).collect()).collect();
            let relation = |relation: &Predicate| {
                let shape = semichart::inspect::axis_lengths(rules, relation.id(), own).unwrap();
                let index = |cell: usize| {
                    Vec::from_iter(
                        shape
                            .iter()
                            .scan(cell, |rest, length| Some((std::mem::replace(rest, *rest / length) % length) as u32)),
                    )
                };
                let tuples = (0..shape.iter().product())
                    .map(|cell| (index(cell), score(if shape.len() > 2 { 0.8 } else { 0.3 })));
                Relation::new(shape.len(), tuples.filter(|tuple| tuple.1 != mask)).unwrap()
            };
            Tables { cells, relations: relations(rules).map(relation).collect() }
        };
        Self { rules, tables: sizes.iter().map(&mut tables).collect(), sizes, scale }
    }

    fn shape(&self, score: &Predicate) -> Vec<usize> {
        sized(self.rules, &self.sizes[0]).shape(score.id()).unwrap()
    }

    fn input(&self, row: usize) -> Input<'_> {
        let mut input = sized(self.rules, &self.sizes[row]);
        for (at, score) in self.rules.scores().enumerate() {
            let cells = &self.tables[if is_shared(score) { 0 } else { row }].cells[at];
            input = input.array(score.name(), Array::new(cells, &self.shape(score)).unwrap());
        }
        if self.rules.predicate("next").is_some() {
            input = input.function("next", &|tag: &[u32]| tag[0].checked_sub(1));
        }
        relations(self.rules)
            .zip(&self.tables[row].relations)
            .fold(input, |input, (own, tuples)| input.relation(own.name(), tuples))
    }

    /// Every answer, as named lists of numbers; the first three grow with the scores.
    fn answers(&self, engine: &mut Engine) -> Result<[(&'static str, Vec<f64>); 6], Error> {
        let inputs = Vec::from_iter((0..self.sizes.len()).map(|row| self.input(row)));
        let with_rows =
            |score| if is_shared(score) { self.shape(score) } else { [vec![inputs.len()], self.shape(score)].concat() };
        let shapes = Vec::from_iter(self.rules.scores().map(with_rows));
        let mut cells = Vec::from_iter(shapes.iter().map(|shape| vec![0.0; shape.iter().product()]));
        let arrays = cells.iter_mut().zip(&shapes).map(|(cells, shape)| ArrayMut::new(cells, shape).unwrap());
        let mut targets = Vec::from_iter(self.rules.scores().map(Predicate::id).zip(arrays));
        let weights = Vec::from_iter((0..inputs.len()).map(|row| 1.0 - 0.25 * row as f64));
        let log_zs =
            engine.batch(&inputs).marginals_into(&mut targets, Some(&weights)).into_iter().collect::<Result<_, _>>()?;
        drop(targets);

        let score = |best: Option<Derivation>| best.map_or(f64::NEG_INFINITY, |best| best.score());
        let mut best =
            engine.batch(&inputs).best().into_iter().map(|best| best.map(score)).collect::<Result<Vec<_>, _>>()?;
        best.extend(engine.batch(&inputs).best_scores().into_iter().collect::<Result<Vec<_>, _>>()?);
        let (long, value) =
            (&inputs[0], |part: Fact<'_>| part.arguments.iter().map(|&at| f64::from(at).cos()).sum::<f64>());
        let list = engine.k_best(long, 4)?.iter().map(Derivation::score).collect();
        let (count, forest) = (engine.count(long)?, engine.forest(long)?);
        let sizes =
            vec![count.to_string().parse().unwrap_or(-1.0), forest.node_count() as f64, forest.edge_count() as f64];
        let (entropy, marginals) = (engine.entropy(long)?, engine.marginals(long)?);
        assert!(
            entropy.is_none_or(|entropy| entropy >= 0.0 && (sizes[0] < 0.0 || entropy <= sizes[0].ln() + 1e-6)),
            "{entropy:?}"
        );
        let kl = engine.kl_divergence(long, long)?;
        assert!(kl.is_none_or(|kl| (0.0..1e-4).contains(&kl)), "KL {kl:?}");
        assert_eq!(engine.samples(long, 2, 1)?.is_empty(), !engine.recognize(long)?);
        let mean = marginals.iter().map(|(part, marginal)| marginal * value(part)).sum();
        let means = [entropy, engine.expectation(long, &value)?, Some(mean)].into_iter().flatten().collect();
        Ok([
            ("log Z", log_zs),
            ("best", best),
            ("k-best", list),
            ("sizes", sizes),
            ("means", means),
            ("marginals", cells.concat()),
        ])
    }
}

#[test]
fn the_chart_agrees_with_the_agenda_on_batches() {
    let files = std::env::var("SEMICHART_RULE_FILES").map_or(60, |files| files.parse::<u64>().unwrap() / 5);
    let (mut agenda, mut chart, mut derived) = (engine(Executor::Agenda), engine(Executor::Auto), 0);
    for seed in 0..files {
        let (text, longest) =
            if seed / 6 % 2 == 0 { (strings::text(seed), 18) } else { (generate::program(seed).text(), 9) };
        let rules = rules(&text);
        let trial = Trial::new(&rules, seed, longest);
        let expected = match trial.answers(&mut agenda) {
            Err(Error::Diverges { .. }) => continue,
            expected => expected.unwrap_or_else(|error| panic!("{error}\n{text}")),
        };
        assert!(
            expected[0]
                .1
                .iter()
                .zip(&expected[1].1)
                .all(|(log_z, best)| *best <= log_z + 1e-9 * log_z.abs() || best == log_z)
        );
        derived += u64::from(expected[0].1[0] > f64::NEG_INFINITY);
        let paths = [Instructions::Best, Instructions::Avx2, Instructions::Scalar];
        for (turn, precision) in [Precision::Double, Precision::Single].into_iter().enumerate() {
            let instructions = paths[(seed as usize / 12 + turn) % paths.len()];
            chart.set_instructions(instructions);
            chart.set_precision(precision);
            let what = format!("seed {seed}, {instructions:?}, {precision:?}\n{text}");
            let found = trial.answers(&mut chart).unwrap_or_else(|error| panic!("{error}: {what}"));
            for (number, ((name, expected), (_, found))) in expected.iter().zip(&found).enumerate() {
                let unit = if precision == Precision::Single { 3e-5 } else { 1e-9 };
                let tolerance = if number < 3 { unit } else { unit * trial.scale.clamp(1.0, 1e3) };
                assert_eq!(expected.len(), found.len(), "{name}: {what}");
                for (a, b) in expected.iter().zip(found) {
                    assert!(a == b || (a - b).abs() <= tolerance * (1.0 + a.abs()), "{name}: {a} and {b}, {what}");
                }
            }
        }
    }
    assert!(derived > files / 2, "{derived}");
}
