//! Inputs that one scale could not hold, that several threads share, and that are streamed.

use crate::{built_in, chart, marginals};
use semichart::{Array, Input, Instructions, Precision, Rules};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores};

fn shipped(name: &str) -> Rules {
    Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap()
}

fn waves(count: usize, size: f64) -> Vec<f64> {
    (0..count).map(|at| size * (at as f64 * 1.7).sin()).collect()
}

/// With equal transitions the words are independent.
#[test]
fn a_long_chain_follows_the_closed_form() {
    let (rules, n, tags) = (shipped("tag-chain"), 20_000, 5);
    for (size, precision, tolerance) in
        [(4.0, Precision::Double, 1e-10), (900.0, Precision::Double, 1e-9), (4.0, Precision::Single, 1e-3)]
    {
        let (emission, transition) = (waves(n * tags, size), [-7.0; 25]);
        let input = Input::new(&rules)
            .size("n", n)
            .size("Tag", tags)
            .array("emission", Array::new(&emission, &[n, tags]).unwrap());
        let input = input.array("transition", Array::new(&transition, &[tags, tags]).unwrap());
        let mut engine = chart(Instructions::Best);
        engine.set_precision(precision);
        let ((log_z, found), mut expected) = (marginals(&mut engine, &input, "emission"), -7.0 * (n - 1) as f64);
        for (scores, found) in emission.chunks(tags).zip(found.chunks(tags)) {
            let total = crate::recursion::log_sum(scores);
            assert!(scores.iter().zip(found).all(|(score, found)| ((score - total).exp() - found).abs() < tolerance));
            expected += total;
        }
        assert!((log_z / expected - 1.0).abs() < tolerance / 100.0, "{log_z} and {expected}");
    }
}

/// Past a few dozen words the widths differ in scale. Adding a constant to every arc changes no marginal.
#[test]
fn a_long_tree_has_the_same_marginals_at_any_level_of_scores() {
    let (rules, n) = (built_in("eisner", false), 90);
    let at_level = |level: f64| {
        let scores = Scores::from_fn(Model::Eisner, n, |_, arc| level + ((arc[0] * 7 + arc[1] * arc[1]) as f64).sin());
        marginals(&mut chart(Instructions::Best), &scores.input(&rules), "arc")
    };
    let (log_z, expected) = at_level(-2.0);
    assert_close(expected.iter().sum(), n as f64, "one arc into each word");
    for level in [-9.0, 5.0, 400.0] {
        let (shifted, found) = at_level(level);
        assert_close(shifted, log_z + n as f64 * (level + 2.0), level);
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9), "{level}");
    }
}

#[test]
fn threads_change_no_answer() {
    let (rules, scores) = (built_in("eisner", false), Scores::random(Model::Eisner, 530, 1, 1.0, 0.01));
    let (mut alone, mut shared, input) = (chart(Instructions::Best), chart(Instructions::Best), scores.input(&rules));
    shared.set_threads(2);
    assert_eq!(shared.best(&input).unwrap(), alone.best(&input).unwrap());

    let (rules, tags) = (shipped("tag-chain"), 400);
    let (emission, transition) = (waves(6 * tags, 2.0), waves(tags * tags, 1.0));
    let input =
        Input::new(&rules).size("n", 6).size("Tag", tags).array("emission", Array::new(&emission, &[6, tags]).unwrap());
    let input = input.array("transition", Array::new(&transition, &[tags, tags]).unwrap());
    let [found, expected] = [&mut shared, &mut alone].map(|engine| marginals(engine, &input, "transition").1);
    found.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, "transition"));
}

#[test]
fn the_best_score_of_a_large_array_is_that_of_the_best_derivation() {
    let (rules, n, m) = (shipped("alignment"), 700, 400);
    let (pair, gaps) = (waves(n * m, 3.0), waves(n, 1.0));
    let input = Input::new(&rules).size("n", n).size("m", m).array("pair", Array::new(&pair, &[n, m]).unwrap());
    let input = input.array("delete", Array::new(&gaps, &[n]).unwrap());
    let mut engine = chart(Instructions::Best);
    let score = engine.batch(std::slice::from_ref(&input)).best_scores().remove(0).unwrap();
    assert_close(score, engine.best(&input).unwrap().unwrap().score(), "best score");
}

/// Each word's marginals are a softmax of its own scores, which shows the kernels' `exp` over its whole range.
#[test]
fn weights_are_as_exact_as_their_type() {
    let (rules, tags) = (shipped("tag-chain"), 300);
    for (precision, step, tolerance) in [(Precision::Double, 1.25, 1e-14), (Precision::Single, 0.125, 3e-6)] {
        let scores = Vec::from_iter((0..tags).map(|tag| -step * tag as f64));
        let input = Input::new(&rules).size("n", 1).size("Tag", tags).zero("transition");
        let input = input.array("emission", Array::new(&scores, &[1, tags]).unwrap());
        for mut engine in crate::PATHS.map(chart) {
            engine.set_precision(precision);
            let found = marginals(&mut engine, &input, "emission").1;
            for (score, marginal) in scores.iter().zip(&found) {
                assert!((marginal / found[0] / score.exp() - 1.0).abs() < tolerance, "{precision:?} at {score}");
            }
        }
    }
}
