//! Rewritten rules cost what the papers say, and give the answers of the rules as written.

mod generate;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use semichart::inspect::Optimized;
use semichart::{Array, Derivation, Engine, Error, Executor, Input, Rules, Step};
use semichart_tests::assert_close;
use semichart_tests::command::repository;

/// Inputs with at most this many derivations have them all compared.
const MOST_LISTED: usize = 400;

fn load(name: &str) -> Rules {
    let naive = name.strip_prefix("naive ").map(|name| repository(&format!("tests/fixtures/naive/{name}.rules")));
    let text = naive.map(|path| std::fs::read_to_string(path).unwrap());
    Rules::parse(name, text.as_deref().or(semichart_grammars::rules(name)).unwrap()).unwrap()
}

fn optimized(rules: &Rules) -> Optimized {
    Optimized::new(rules, &[]).unwrap()
}

/// Random arrays for one input, with some parts forbidden and some optional scores left out.
struct Scores {
    sizes: Vec<(String, usize)>,
    arrays: Vec<(String, Vec<usize>, Vec<f64>)>,
}

impl Scores {
    fn new(rules: &Rules, length: usize, random: &mut Pcg64Mcg) -> Self {
        let size = |size: &semichart::Size| (size.name().to_owned(), if size.counts_set() { 2 } else { length });
        let mut scores = Self { sizes: rules.sizes().iter().map(size).collect(), arrays: Vec::new() };
        for score in rules.scores() {
            let shape = scores.input(rules).shape(score.id()).unwrap();
            let cell = |_| if random.random_bool(0.06) { f64::NEG_INFINITY } else { random.random_range(-2.0..2.0) };
            let cells = (0..shape.iter().product()).map(cell).collect();
            if !score.is_optional() || random.random_bool(0.6) {
                scores.arrays.push((score.name().to_owned(), shape, cells));
            }
        }
        scores
    }

    fn input<'a>(&'a self, rules: &'a Rules) -> Input<'a> {
        let sized = self.sizes.iter().fold(Input::new(rules), |input, (name, size)| input.size(name, *size));
        self.arrays
            .iter()
            .fold(sized, |input, (name, shape, cells)| input.array(name, Array::new(cells, shape).unwrap()))
    }
}

/// It rewrites small inputs as it would large ones.
fn rewriting() -> Engine {
    let mut engine = Engine::new();
    engine.assume_sizes(256, 32);
    engine
}

/// The whole proof, with every item, rule and part in its place.
fn proof(derivation: &Derivation) -> String {
    fn below(step: Step<'_>) -> String {
        let (parts, children): (Vec<_>, Vec<_>) = (step.parts().collect(), step.children().map(below).collect());
        format!("{:?} {:?} {parts:?} [{}]", step.item(), step.rule(), children.join(", "))
    }
    let mut parts = [derivation.parts().collect::<Vec<_>>(), derivation.steps().flat_map(Step::parts).collect()];
    parts.iter_mut().for_each(|parts| parts.sort());
    assert_eq!(parts[0], parts[1]);
    below(derivation.root())
}

/// Holds the rewritten rules, and the file that `optimize` prints, to the agenda on the rules as written.
/// Returns the number of proofs compared.
fn assert_same_answers(rules: &Rules, printed: &Rules, longest: usize, random: &mut Pcg64Mcg) -> usize {
    let (mut engine, mut agenda, what) = (rewriting(), Engine::new(), format!("{}\n{}", rules.text(), printed.text()));
    agenda.set_executor(Executor::Agenda);
    for length in (1..=longest).rev() {
        let scores = Scores::new(rules, length, random);
        let input = scores.input(rules);
        let (count, expected) = (agenda.count(&input).unwrap().to_string(), agenda.marginals(&input).unwrap());
        assert_eq!(engine.count(&input).unwrap().to_string(), count, "{what}");
        assert_eq!(agenda.count(&scores.input(printed)).unwrap().to_string(), count, "{what}");
        assert_close(agenda.log_z(&scores.input(printed)).unwrap(), expected.log_z(), &what);
        let found = engine.marginals(&input).unwrap();
        assert_close(found.log_z(), expected.log_z(), &what);
        expected
            .iter()
            .chain(found.iter())
            .for_each(|(part, _)| assert_close(found.get(part), expected.get(part), &what));
        assert_close(
            engine.entropy(&input).unwrap().unwrap_or(0.0),
            agenda.entropy(&input).unwrap().unwrap_or(0.0),
            &what,
        );
        if !count.parse().is_ok_and(|count: usize| (1..=MOST_LISTED).contains(&count)) {
            continue;
        }
        let [found, expected] = [&mut engine, &mut agenda].map(|engine| engine.k_best(&input, MOST_LISTED).unwrap());
        found.iter().zip(&expected).for_each(|(found, expected)| assert_close(found.score(), expected.score(), &what));
        let [mut proofs, mut all] = [&found, &expected].map(|list| list.iter().map(proof).collect::<Vec<_>>());
        proofs.sort();
        all.sort();
        assert!(proofs == all, "{what}");
        let best = engine.best(&input).unwrap().unwrap();
        assert_close(best.score(), expected[0].score(), &what);
        let from_forest = engine.forest(&input).unwrap();
        let from_forest = from_forest.best(from_forest.scores()).unwrap();
        let others = engine.samples(&input, 3, 1).unwrap().into_iter().chain([best]).chain(from_forest);
        others.for_each(|other| assert!(all.binary_search(&proof(&other)).is_ok(), "{what}"));
        return all.len();
    }
    0
}

const COSTS: [(&str, &str, &str, usize); 18] = [
    ("naive low-rank-pcfg", "n³·Symbol³·Rank", "n³·Rank + n²·Symbol·Rank", 3),
    ("naive bilexical", "n⁵", "n³", 3),
    ("naive one-item", "n⁵", "n³", 3),
    ("naive valence", "n⁵", "n³", 3),
    ("naive siblings", "n⁷", "n³", 3),
    ("naive by-way-of", "n⁵", "n³", 3),
    ("naive label-changes", "n²·Label²", "n²·Label + n·Label²", 2),
    ("naive carreras", "n⁷", "n⁴", 4),
    ("naive semi-markov", "n·longest·Label²", "n·longest·Label + n·Label²", 1),
    ("naive coupled-chains", "n·State⁶", "n·State⁴", 1),
    ("naive lexicalized", "n⁵·Symbol³", "n⁴·Symbol² + n³·Symbol³", 4),
    ("naive inversion", "n³·m³·Symbol³", "n³·m·Symbol² + n²·m·Symbol³", 4),
    ("naive badly-folded", "n⁴", "n³", 3),
    (
        "naive dense-pcfg",
        "n³·Phrase³ + n²·Phrase²·Tag + n·Phrase·Tag²",
        "n³·Phrase² + n²·Phrase³ + n·Phrase²·Tag + n·Phrase·Tag²",
        3,
    ),
    ("semi-markov", "n·longest·Label + n·Label²", "n·longest·Label + n·Label²", 1),
    ("eisner", "n³", "n³", 3),
    ("sibling", "n³", "n³", 3),
    ("cky", "n³·Symbol³", "n³·Symbol³", 3),
];

#[test]
fn naive_files_reach_the_costs_of_the_papers() {
    for (name, before, after, degree) in COSTS {
        let found = optimized(&load(name));
        assert_eq!((found.written_cost(), found.cost(), found.time_degree()), (before, after, degree), "{name}");
        let printed = Optimized::as_written(&Rules::parse("printed", &found.text()).unwrap(), &[]).unwrap();
        assert_eq!(printed.cost(), after, "{}", found.text());
    }
}

#[test]
fn naive_and_shipped_files_keep_their_answers() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for (name, ..) in COSTS.into_iter().filter(|file| file.0 != "cky") {
        let rules = load(name);
        let printed = Rules::parse("printed", &optimized(&rules).text()).unwrap();
        assert!(assert_same_answers(&rules, &printed, 4, &mut random) > 0, "{name}");
        // The printed file was planned for the options' defaults, and holds for other values.
        for (option, value) in [("multi_root", semichart::OptionValue::Bool(true)), ("longest", 2.into())] {
            if let Ok(rules) = rules.with_option(option, value) {
                assert_same_answers(&rules, &printed.with_option(option, value).unwrap(), 4, &mut random);
            }
        }
    }
}

#[test]
fn random_files_keep_their_answers() {
    let files = std::env::var("RANDOM_FILES").map_or(30, |files| files.parse().unwrap());
    let mut compared = 0;
    for seed in 0..files {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let rules = Rules::parse("random", &generate::rule_file(&mut random)).unwrap();
        let optimized = optimized(&rules);
        let printed = Rules::parse("printed", &optimized.text()).unwrap();
        compared += u64::from(optimized.is_rewritten() && assert_same_answers(&rules, &printed, 4, &mut random) > 1);
    }
    assert!(compared > files / 2, "only {compared} files were rewritten and had proofs to compare");
}

#[test]
fn files_with_nothing_to_gain_run_as_written() {
    for name in ["tag-chain", "alignment", "spans", "cky", "carreras", "model0", "model1", "model2", "semi-markov"] {
        assert!(!optimized(&load(name)).is_rewritten(), "{name}");
    }
}

#[test]
fn the_order_of_sums_follows_the_sizes() {
    let rules = load("naive low-rank-pcfg");
    let cost = |symbols: usize, rank: usize| {
        let sizes = [("n", 30), ("Symbol", symbols), ("Rank", rank)].map(|(name, size)| (name.to_owned(), size));
        Optimized::new(&rules, &sizes).unwrap().cost().to_owned()
    };
    // With few symbols the rule's tensor is best multiplied out, and with many, the symbols are best summed away.
    assert!(cost(3, 500).starts_with("n³·Symbol²"), "{}", cost(3, 500));
    assert!(cost(500, 10).starts_with("n³·Rank + n²·Rank²"), "{}", cost(500, 10));
}

#[test]
fn errors_are_in_the_authors_terms() {
    let rules = load("naive bilexical");
    let arc = |arc: &[u32]| if arc == [2, 3] { f64::NAN } else { 0.0 };
    let error = rewriting().log_z(&Input::new(&rules).size("n", 4).callback("arc", &arc)).unwrap_err();
    assert!(error.to_string().starts_with("arc(2, 3) is NaN"), "{error}");

    let text = "set S. score a(x: S, y: S). score b(x: S, y: S). item at(x: S).
        at(x). at(x) :- at(z), a(x, y), b(y, z). goal :- at(x).";
    let rules = Rules::parse("cycle", text).unwrap();
    let error = rewriting().log_z(&Input::new(&rules).size("S", 3).zero("a").zero("b")).unwrap_err();
    assert!(matches!(&error, Error::Diverges { cycle, .. } if !cycle.contains('_')), "{error}");
}

#[test]
fn a_file_whose_hidden_items_pass_the_memory_limit_runs_as_written() {
    let rules = load("naive coupled-chains");
    let scores = Scores::new(&rules, 3000, &mut Pcg64Mcg::seed_from_u64(0));
    let (input, mut plain, mut engine) = (scores.input(&rules), Engine::new(), rewriting());
    plain.set_rewriting(false);
    let mut limits = plain.limits();
    let within = |power: u32| {
        limits.memory = 1 << power;
        plain.set_limits(limits);
        plain.log_z(&input).ok()
    };
    let expected = (16..26).find_map(within).unwrap();
    engine.set_limits(limits);
    assert_close(engine.log_z(&input).unwrap(), expected, "log Z");
}
