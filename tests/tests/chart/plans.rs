//! The plans of the built-in files, and that they do not depend on how a file is written.

use crate::{built_in, chart};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use semichart::{Engine, Executor, Input, Instructions, Rules};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores};

#[test]
fn plans_of_the_dense_files() {
    for name in Model::EXACT.map(Model::name).into_iter().chain(["tag-chain", "semi-markov", "alignment", "cky"]) {
        let rules = Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap();
        let (cost, label) = (rules.complexity(), |rule: semichart::RuleId| rules.rules()[rule.index()].label());
        let degrees = format!(
            "time n^{} ({}), space n^{} ({})",
            cost.time_degree,
            label(cost.time_rule),
            cost.space_degree,
            label(cost.space_rule)
        );
        insta::assert_snapshot!(name, format!("{degrees}\n{}", rules.plan_text()));
    }
}

#[test]
fn no_built_in_file_has_a_warning() {
    for name in semichart_grammars::rule_names() {
        assert_eq!(Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap().warnings(), [], "{name}");
    }
}

/// Model 1 with other names, each predicate's arguments permuted, and rules and operands shuffled.
fn scrambled(seed: u64) -> (String, Vec<Vec<usize>>) {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut orders: Vec<Vec<usize>> = [2, 3, 3, 4, 3, 3, 3].map(|arity| (0..arity).collect()).into();
    orders.iter_mut().for_each(|order| order.shuffle(&mut random));
    let atom = |predicate: usize, arguments: &str| {
        let arguments: Vec<_> = arguments.split(' ').collect();
        format!("p{predicate}({})", orders[predicate].iter().map(|&at| arguments[at]).collect::<Vec<_>>().join(", "))
    };
    let mut rule = |head: String, mut body: Vec<String>, guard: &str| {
        body.shuffle(&mut random);
        format!("mirror {{ {head} :- {} if {guard}. }}", body.join(", "))
    };
    let parts =
        |s: &str| [atom(0, "x z"), atom(1, &format!("x {s} z")), atom(2, "w x z"), atom(3, &format!("w x {s} z"))];
    let types =
        ["a:N b:W", "a:N b:N c:W", "a:N b:N c:W", "a:N b:N c:N d:W", "a:N b:N c:N", "a:N b:N c:W", "a:N b:W c:W"];
    let mut lines: Vec<_> =
        (0..7).map(|at| format!("{} {}.", if at < 4 { "score" } else { "item" }, atom(at, types[at]))).collect();
    lines.extend([
        "size n. range N = 0..n. range W = 1..n.".to_owned(),
        format!("{}. goal :- {}.", atom(4, "w x x"), atom(4, "0 0 n")),
        rule(atom(6, "x y z"), vec![atom(4, "x y q-1"), atom(4, "x z q")], "z >= q, q > y > x"),
        rule(atom(5, "w x z"), [&[atom(4, "x z x+1")][..], &parts("x")].concat(), "x < z"),
        rule(atom(5, "w x z"), [&[atom(5, "w x y"), atom(6, "x y z")][..], &parts("y")].concat(), "x != 0, x < y < z"),
        rule(atom(4, "w x q"), vec![atom(5, "w x z"), atom(4, "x z q")], "x < z <= q"),
    ]);
    lines.shuffle(&mut random);
    (lines.join("\n"), orders)
}

#[test]
fn reordering_and_renaming_keep_the_answers_and_the_vector_path() {
    let (original, scores) = (built_in("model1", false), Scores::random(Model::Model1, 10, 5, 1.0, 0.1));
    let mut engine = chart(Instructions::Best);
    let (best, log_z) =
        (engine.best(&scores.input(&original)).unwrap().unwrap(), engine.log_z(&scores.input(&original)).unwrap());
    for seed in 0..12 {
        let (text, orders) = scrambled(seed);
        let rules = Rules::parse("scrambled", &text).unwrap();
        assert_eq!(Engine::choice(&rules).executor, Executor::Chart);
        assert_eq!((rules.complexity().time_degree, rules.complexity().space_degree), (4, 3));
        assert_eq!(rules.plan_text().matches("vector, for").count(), 6, "{}", rules.plan_text());
        let scorers = [0, 1, 2, 3].map(|at| {
            let (order, scores) = (&orders[at], &scores);
            move |part: &[u32]| {
                let mut index = vec![0; part.len()];
                order.iter().zip(part).for_each(|(&axis, &value)| index[axis] = value as usize);
                scores.get(["arc", "sib", "grand", "gsib"][at], &index)
            }
        });
        let input =
            (0..4).fold(Input::new(&rules).size("n", 10), |input, at| input.callback(&format!("p{at}"), &scorers[at]));
        assert_close(engine.best(&input).unwrap().unwrap().score(), best.score(), seed);
        assert_close(engine.log_z(&input).unwrap(), log_z, seed);
    }
}

#[test]
fn a_bound_on_arc_length_lowers_the_degree() {
    let text = semichart_grammars::rules("eisner").unwrap().replace("h <= r < m,", "h <= r < m <= h + 5,");
    let cost = Rules::parse("short arcs", &text).unwrap().complexity();
    assert_eq!((cost.time_degree, cost.space_degree), (2, 2));
}

#[test]
fn the_plan_marks_an_item_that_depends_on_itself() {
    let text = "size n. range N = 0..n. score w(i: N). item a(i: N). item b(i: N). a(0). b(i) :- a(i). a(i) :- b(i), w(i). goal :- a(0).";
    let plan = Rules::parse("cycle", text).unwrap().plan_text();
    assert!(plan.contains("can depend on itself"), "{plan}");
}
