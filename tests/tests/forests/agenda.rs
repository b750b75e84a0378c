//! What the agenda promises beyond right answers: side conditions, functions, callbacks, cost and limits.

use crate::fixtures::{engine, engines, rules, shipped};
use semichart::{ArrayMut, Error, Executor, Input, Limit, Limits, PredicateId, Relation};
use semichart_tests::assert_close;
use semichart_tests::brute_force::Model;
use std::cell::RefCell;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[test]
fn a_side_condition_adds_no_weight_and_its_witnesses_make_one_derivation() {
    let rules = rules(
        "range Key = 0..3.  relation pair(a: Key, b: Key).  item seen(a: Key, b: Key).  item left(a: Key).
         seen(a, b) :- pair(a, b).
         left(a) :- given seen(a, b) if b >= a.
         goal :- left(a).",
    );
    let tuples =
        [([0, 0], 5.0), ([0, 1], 7.0), ([0, 2], 1.0), ([1, 2], f64::NEG_INFINITY), ([2, 2], 3.0), ([3, 0], 1.0)];
    let pairs = Relation::new(2, tuples).unwrap();
    let input = Input::new(&rules).relation("pair", &pairs);
    for mut engine in [Executor::Agenda, Executor::Auto].map(engine) {
        assert_close(engine.log_z(&input).unwrap(), 2f64.ln(), "log Z");
        assert_eq!(engine.best(&input).unwrap().unwrap().steps().len(), 2);
    }
}

const COLLATZ: &str = "
    size n.  range Number = 0..n.  function next(number: Number): Number.  optional score visit(number: Number).
    item at(number: Number).
    at(27).  at(next(x)) :- at(x), visit(x).  goal :- at(1).";

#[test]
fn a_function_computes_arguments_or_stops_the_rule() {
    let rules = rules(COLLATZ);
    let next = |x: &[u32]| (x[0] > 1).then(|| if x[0].is_multiple_of(2) { x[0] / 2 } else { 3 * x[0] + 1 });
    let input = |n| Input::new(&rules).size("n", n).function("next", &next);
    let mut engine = engine(Executor::Auto);
    assert_eq!(engine.best(&input(1 << 30).callback("visit", &|_: &[u32]| 1.0)).unwrap().unwrap().score(), 111.0);
    assert_eq!(engine.best(&input(10_000)).unwrap().unwrap().parts().len(), 0);
    assert_eq!(engine.best(&input(100)).unwrap_err().to_string(), "next(41) returned 124, which is outside `Number`");
}

#[test]
fn a_callback_is_asked_once_for_a_part_and_by_the_agenda_for_no_pruned_one() {
    let rules = shipped(Model::Model1, false);
    let asked = RefCell::new(HashSet::new());
    let arc = |arc: &[u32]| if arc[0].abs_diff(arc[1]) > 2 { f64::NEG_INFINITY } else { 0.0 };
    let gsib = |part: &[u32]| {
        assert!(asked.borrow_mut().insert(part.to_vec()), "{part:?} was asked for twice");
        f64::from(part[2])
    };
    let blank = Input::new(&rules).size("n", 6).callback("arc", &arc).zero("sib").zero("grand");
    let (input, other) = (blank.clone().callback("gsib", &gsib), blank.zero("gsib"));
    engine(Executor::Agenda).best(&input).unwrap();
    assert!(asked.take().iter().all(|part| arc(&[part[1], part[3]]) == 0.0));
    for (_, mut engine) in engines(&rules) {
        let mut ask = |question: &dyn Fn(&mut semichart::Engine) -> bool| {
            assert!(question(&mut engine) && !asked.take().is_empty());
        };
        ask(&|engine| engine.k_best(&input, 5).is_ok());
        ask(&|engine| engine.samples(&input, 5, 0).is_ok());
        ask(&|engine| engine.entropy(&input).is_ok());
        ask(&|engine| engine.marginals(&input).is_ok());
        ask(&|engine| engine.minimum_risk(&input, &[]).is_ok());
        ask(&|engine| engine.covariance_into(&input, &|_| 1.0, &mut []).is_ok());
        ask(&|engine| engine.kl_divergence(&input, &other).is_ok());
        ask(&|engine| engine.kl_divergence(&other, &input).is_ok());
    }
}

#[test]
fn the_cost_follows_the_items_that_exist() {
    let rules = rules(
        "size n.  range Place = 0..n.  relation road(from: Place, to: Place).  item path(from: Place, to: Place).
         path(a, b) :- road(a, b).  path(a, c) :- path(a, b), path(b, c).  goal :- path(0, n).",
    );
    let roads = Relation::new(2, (0..10u32).map(|at| ([at * 100_000_000, (at + 1) * 100_000_000], -1.0))).unwrap();
    let input = Input::new(&rules).size("n", 1_000_000_000).relation("road", &roads);
    assert_eq!(engine(Executor::Auto).count(&input).unwrap().to_u64(), Some(4862));
}

#[test]
fn counts_pass_sixty_four_bits() {
    let rules = shipped(Model::Eisner, true);
    for (_, mut engine) in engines(&rules) {
        // (3n choose n) / (2n + 1)
        let count = engine.count(&Input::new(&rules).size("n", 30).zero("arc")).unwrap();
        assert_eq!((count.to_string().as_str(), count.to_u64()), ("11034966795189838872624", None));
    }
}

fn limited(change: impl Fn(&mut Limits)) -> semichart::Engine {
    let (mut engine, mut limits) = (engine(Executor::Agenda), Limits::default());
    change(&mut limits);
    engine.set_limits(limits);
    engine
}

#[test]
fn a_rule_file_that_derives_without_end_is_stopped_and_told_why() {
    let rules = rules(
        "state S.  function first(): S.  function next(s: S): S.  item at(s: S).
                       at(first()).  at(next(s)) :- at(s).  goal :- at(s).",
    );
    let (first, next) = (|_: &[u32]| Some(0), |s: &[u32]| Some(s[0] + 1));
    let input = Input::new(&rules).function("first", &first).function("next", &next);
    let error = limited(|limits| limits.items = 1000).best(&input).unwrap_err();
    assert!(
        matches!(error, Error::Limit { limit: Limit::Items, .. }) && error.to_string().contains("at(999)"),
        "{error}"
    );
    let error = limited(|limits| limits.memory = 1 << 20).best(&input).unwrap_err();
    assert!(matches!(error, Error::Limit { limit: Limit::Memory, .. }), "{error}");
}

#[test]
fn a_derivation_or_a_list_too_large_to_hold_is_refused() {
    let rules = rules(
        "size n.  range Level = 0..n.  item tree(level: Level).
                       tree(0).  tree(l + 1) :- tree(l), tree(l).  goal :- tree(n).",
    );
    let (deep, shallow) = (Input::new(&rules).size("n", 60), Input::new(&rules).size("n", 1));
    let mut engine = limited(|limits| limits.memory = 1 << 20);
    assert_eq!(engine.log_z(&deep), Ok(0.0));
    let errors = [engine.best(&deep).err(), engine.k_best(&deep, 2).err(), engine.samples(&deep, 1, 0).err()];
    for error in errors.into_iter().chain([engine.samples(&shallow, usize::MAX, 0).err()]) {
        assert!(matches!(error, Some(Error::Limit { limit: Limit::Memory, .. })), "{error:?}");
    }
}

#[test]
fn an_interrupt_ends_the_job_and_the_engine_goes_on() {
    let (rules, flag) = (shipped(Model::Eisner, false), Arc::new(AtomicBool::new(false)));
    let raise = |_: &[u32]| f64::from(flag.swap(true, Ordering::Relaxed));
    for (_, mut engine) in engines(&rules) {
        engine.set_interrupt(flag.clone());
        assert_eq!(engine.log_z(&Input::new(&rules).size("n", 200).callback("arc", &raise)), Err(Error::Interrupted));
        flag.store(false, Ordering::Relaxed);
        assert_close(engine.log_z(&Input::new(&rules).size("n", 3).zero("arc")).unwrap(), 7f64.ln(), "log Z");
    }
}

#[test]
fn an_array_that_cannot_take_the_marginals_is_an_error() {
    let rules = shipped(Model::Eisner, false);
    let (input, arc) = (Input::new(&rules).size("n", 3).zero("arc"), rules.predicate("arc").unwrap().id());
    for (_, mut engine) in engines(&rules) {
        let mut message = |predicate, shape: &[usize]| {
            let mut cells = vec![0.0; shape.iter().product()];
            engine
                .marginals_into(&input, &mut [(predicate, ArrayMut::new(&mut cells, shape).unwrap())])
                .unwrap_err()
                .to_string()
        };
        assert_eq!(message(arc, &[4, 3]), "the array for the marginals of `arc` has shape [4, 3], and needs [4, 4]");
        assert_eq!(message(PredicateId::GOAL, &[]), "only the scores and relations of test.rules have marginals");
    }
}
