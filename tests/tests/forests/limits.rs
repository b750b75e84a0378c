//! Every question to a forest obeys the memory limit and the interrupt flag.

use crate::fixtures::shipped;
use semichart::forest::{Edge, Forest, NonLocal};
use semichart::{Engine, Error, Input, Limits};
use semichart_tests::brute_force::Model;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

struct Nothing;

impl NonLocal for Nothing {
    type Signature = ();

    fn combine(&mut self, _: Edge<'_>, _: usize, _: &[&()]) -> ((), f64) {
        ((), 0.0)
    }
}

fn errors(forest: &Forest) -> Vec<Option<Error>> {
    let scores = forest.scores();
    vec![
        forest.best(scores).err(),
        forest.best_parts(scores).err(),
        forest.k_best(scores, 3).err(),
        forest.samples(scores, 3, 0).err(),
        forest.log_z(scores).err(),
        forest.marginals(scores).err(),
        forest.count(scores).err(),
        forest.entropy(scores).err(),
        forest.expectation(scores, scores).err(),
        forest.covariance(scores, scores).err(),
        forest.kl_divergence(scores, scores).err(),
        forest.minimum_risk(scores, &[]).err(),
        forest.prune(scores, 0.1).err(),
        forest.cube_prune(scores, 2, &mut Nothing).err(),
    ]
}

#[test]
fn a_forest_keeps_the_flag_of_its_engine_and_takes_other_limits() {
    let (rules, flag, mut engine) = (shipped(Model::Eisner, false), Arc::new(AtomicBool::new(false)), Engine::new());
    engine.set_interrupt(flag.clone());
    let mut forest = engine.forest(&Input::new(&rules).size("n", 15).zero("arc")).unwrap();
    assert!(errors(&forest).iter().all(Option::is_none));
    let pruned = forest.prune(forest.scores(), 0.01).unwrap();

    flag.store(true, Ordering::Relaxed);
    assert!([&forest, &pruned].into_iter().flat_map(errors).all(|error| error == Some(Error::Interrupted)));

    forest.set_limits_of(&Engine::new());
    let mut limits = Limits::default();
    limits.memory = 1000;
    forest.set_limits(limits);
    assert!(errors(&forest).iter().all(|error| matches!(error, Some(Error::Limit { .. }))));
}
