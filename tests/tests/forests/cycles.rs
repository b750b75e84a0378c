//! Items that derive one another, against closed forms.

use crate::fixtures::{Hypergraph, engine};
use semichart::semiring::{Boolean, Entropy, Inside, KBest, Semiring, Viterbi};
use semichart::{Derivation, Engine, Error, Executor, Fact};
use semichart_tests::assert_close;

fn engines() -> [Engine; 2] {
    [Executor::Agenda, Executor::Auto].map(engine)
}

/// `S -> T [stay] | 'x' [0.5]`, `T -> S [1]`.
fn unary_loop(stay: f64) -> Hypergraph {
    Hypergraph::new(&[(&[0, 1], stay), (&[1, 0], 1.0), (&[0], 0.5)])
}

/// `S -> S S [fork] | [leaf]`.
fn branching(fork: f64, leaf: f64) -> Hypergraph {
    Hypergraph::new(&[(&[0, 0, 0], fork), (&[0], leaf)])
}

fn assert_weights(found: &[Derivation], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, &expected)| assert_close(found.score().exp(), expected, "a weight"));
}

fn named_cycle<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Diverges { cycle, .. }) => cycle,
        other => panic!("expected divergence, and got {other:?}"),
    }
}

#[test]
fn a_unary_loop_is_a_geometric_series() {
    let graph = unary_loop(0.5);
    let (input, link) = (graph.input(), graph.rules.predicate("link").unwrap().id());
    for mut engine in engines() {
        assert_close(engine.log_z(&input).unwrap(), 0.0, "log Z");
        assert_weights(engine.best(&input).unwrap().as_slice(), &[0.5]);
        assert_weights(&engine.k_best(&input, 3).unwrap(), &[0.5, 0.25, 0.125]);
        assert_eq!(engine.count(&input).unwrap().to_string(), "infinite");
        assert_close(engine.entropy(&input).unwrap().unwrap(), 4f64.ln(), "the entropy");
        assert_close(
            engine.marginals(&input).unwrap().get(Fact { predicate: link, arguments: &[1, 0] }),
            1.0,
            "rounds",
        );
        assert_weights(engine.minimum_risk(&input, &[]).unwrap().as_slice(), &[0.5]);

        // The rounds have mean 1 and variance 2.
        let mut covariances = [0.0; 2];
        let targets = &mut [(link, semichart::ArrayMut::new(&mut covariances, &[2]).unwrap())];
        let rounds = |part: Fact<'_>| f64::from(part.arguments == [1, 0]);
        assert_close(engine.covariance_into(&input, &rounds, targets).unwrap().unwrap(), 1.0, "the mean");
        covariances.iter().for_each(|&covariance| assert_close(covariance, 2.0, "the variance"));

        assert!(engine.evaluate(&input, &Boolean).unwrap());
        assert_close(engine.evaluate(&input, &Inside).unwrap(), 0.0, "inside");
        assert_close(engine.evaluate(&input, &Viterbi).unwrap(), 0.5f64.ln(), "Viterbi");
        assert_close(engine.evaluate(&input, &Entropy).unwrap().mean, 4f64.ln(), "the entropy semiring");
        assert_close(engine.evaluate(&input, &KBest::new(3)).unwrap()[2].exp(), 0.125, "the k-best semiring");
    }
}

#[test]
fn a_loop_of_weight_nearly_one_is_solved_and_not_iterated() {
    for mut engine in engines() {
        let log_z = engine.log_z(&unary_loop(1.0 - 1e-7).input()).unwrap();
        assert!((log_z - 5e6f64.ln()).abs() < 1e-7, "{log_z}");
    }
}

#[test]
fn a_loop_of_weight_one_has_a_best_derivation_and_no_sum() {
    let graph = Hypergraph::new(&[(&[0, 1], 0.1), (&[1, 2], 2.0), (&[2, 0], 5.0), (&[2], 0.3)]);
    for mut engine in engines() {
        assert_weights(engine.best(&graph.input()).unwrap().as_slice(), &[0.06]);
        let list = engine.k_best(&graph.input(), 4).unwrap();
        assert_weights(&list, &[0.06; 4]);
        assert!((1..4).all(|rank| !list[..rank].contains(&list[rank])));
        assert_eq!(named_cycle(engine.log_z(&graph.input())).matches("at(").count(), 4);
        named_cycle(engine.samples(&graph.input(), 1, 0));
    }
}

#[test]
fn a_loop_that_gains_is_named() {
    let graph = Hypergraph::new(&[(&[0, 1], 0.5), (&[1, 0], 0.5), (&[1, 2], 3.0), (&[2, 1], 0.5), (&[2], 1.0)]);
    for mut engine in engines() {
        let input = graph.input();
        for cycle in
            [named_cycle(engine.best(&input)), named_cycle(engine.k_best(&input, 2)), named_cycle(engine.log_z(&input))]
        {
            assert!(cycle.contains("at(1)") && cycle.contains("at(2)") && !cycle.contains("at(0)"), "{cycle}");
        }
        named_cycle(engine.evaluate(&input, &Viterbi));
        assert!(engine.recognize(&input).unwrap());
    }
}

#[test]
fn a_cycle_that_the_goal_cannot_use_does_no_harm() {
    let unreached = Hypergraph::new(&[(&[0], 0.5), (&[1], 1.0), (&[1, 1], 2.0)]);
    for mut engine in engines() {
        assert_close(engine.log_z(&unreached.input()).unwrap(), 0.5f64.ln(), "log Z");
        assert_eq!(engine.count(&unreached.input()).unwrap().to_u64(), Some(1));
    }
    let reached = Hypergraph::new(&[(&[0], 0.5), (&[0, 1], 1.0), (&[1], 1.0), (&[1, 1], 2.0), (&[1, 0], 1.0)]);
    let forest = Engine::new().forest(&reached.input()).unwrap();
    named_cycle(forest.log_z(forest.scores()));
    let cut = |(part, &score): (Fact<'_>, &f64)| if part.arguments == [0, 1] { f64::NEG_INFINITY } else { score };
    let scores: Vec<f64> = forest.parts().zip(forest.scores()).map(cut).collect();
    assert_close(forest.marginals(&scores).unwrap().1.iter().sum(), 1.0, "the one part");
    assert_weights(&forest.k_best(&scores, 5).unwrap(), &[0.5]);
    assert_eq!(forest.count(&scores).unwrap().to_u64(), Some(1));
}

#[test]
fn branching_takes_the_least_root_of_a_quadratic() {
    for mut engine in engines() {
        for (fork, leaf) in [(0.25, 0.75), (0.75, 0.25), (0.1, 2.0), (1e-200, 2e199)] {
            let graph = branching(fork, leaf);
            let root = (1f64 - 4.0 * fork * leaf).sqrt();
            let marginals = engine.marginals(&graph.input()).unwrap();
            assert_close(marginals.log_z(), ((1.0 - root) / (2.0 * fork)).ln(), "log Z");
            assert_close(marginals.iter().next().unwrap().1, (1.0 + root) / (2.0 * root), "the expected leaves");
        }
        assert_weights(
            &engine.k_best(&branching(0.5, 0.5).input(), 5).unwrap(),
            &[0.5, 0.125, 0.03125, 0.03125, 0.0078125],
        );
        assert!(engine.log_z(&branching(0.5, 0.5).input()).unwrap().abs() < 1e-6);
        named_cycle(engine.marginals(&branching(0.5, 0.5).input()));
        assert_eq!(named_cycle(engine.log_z(&branching(0.5, 0.6).input())), "at(0) <- at(0)");
    }
}

/// A random walk on a ring, which stops anywhere with probability `stop`.
fn ring(size: u32, step: f64, stop: f64) -> Hypergraph {
    let edges =
        |at: u32| [(vec![at, (at + 1) % size], step), (vec![at, (at + size - 1) % size], step), (vec![at], stop)];
    let edges: Vec<_> = (0..size).flat_map(edges).collect();
    Hypergraph::new(&edges.iter().map(|(edge, weight)| (&edge[..], *weight)).collect::<Vec<_>>())
}

#[test]
fn large_components_are_summed_too() {
    let mut engine = engine(Executor::Agenda);
    for size in [200, 3000] {
        let graph = ring(size, 0.4, 0.1);
        let marginals = engine.marginals(&graph.input()).unwrap();
        assert_close(marginals.log_z(), 0.5f64.ln(), size);
        assert_close(marginals.iter().map(|part| part.1).sum(), 5.0, "the expected moves");
        assert_weights(&engine.k_best(&graph.input(), 4).unwrap(), &[0.1, 0.04, 0.04, 0.016]);
        named_cycle(engine.log_z(&ring(size, 0.7, 0.1).input()));
        named_cycle(engine.best(&ring(size, 1.1, 0.1).input()));
    }
}

#[test]
fn weights_above_one_on_a_losing_cycle_get_the_true_best() {
    // Best-first search settles vertex 0 by its own leaf, before the detour that gains is known.
    let mut edges: Vec<(Vec<u32>, f64)> = (0..50).map(|at| (vec![at, at + 1], 1.5)).collect();
    edges.extend([(vec![50, 0], 1e-12), (vec![0], 1.0), (vec![50], 1e-3)]);
    let graph = Hypergraph::new(&edges.iter().map(|(edge, weight)| (&edge[..], *weight)).collect::<Vec<_>>());
    for mut engine in engines() {
        assert_weights(engine.best(&graph.input()).unwrap().as_slice(), &[1e-3 * 1.5f64.powi(50)]);
    }
}

#[test]
fn a_semiring_that_cannot_tell_convergence_is_declined() {
    struct Size;
    impl Semiring for Size {
        type Value = f64;
        fn zero(&self) -> f64 {
            f64::INFINITY
        }
        fn one(&self) -> f64 {
            0.0
        }
        fn plus(&self, a: &f64, b: &f64) -> f64 {
            a.min(*b)
        }
        fn times(&self, a: &f64, b: &f64) -> f64 {
            a + b
        }
        fn weight(&self, _: Fact<'_>, _: f64) -> f64 {
            1.0
        }
    }
    let error = Engine::new().evaluate(&unary_loop(0.5).input(), &Size).unwrap_err();
    assert!(matches!(&error, Error::Declined(message) if message.contains("at(1)")), "{error}");
    assert_eq!(Engine::new().evaluate(&Hypergraph::new(&[(&[0, 1, 1], 1.0), (&[1], 1.0)]).input(), &Size), Ok(3.0));
}
