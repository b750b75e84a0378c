//! Every vector path against brute force on short sentences, and against a plain recursion on long ones.

use crate::{PATHS, built_in, chart, heads, marginals, recursion};
use semichart::{Error, Instructions};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores, cases, solve};

#[test]
fn short_sentences_agree_with_brute_force() {
    for (model, multi_root) in Model::EXACT.into_iter().flat_map(|model| [(model, false), (model, true)]) {
        let rules = built_in(model.name(), multi_root);
        for scores in cases(model, 7) {
            let (expected, dirty) = (solve(&scores, multi_root), scores.with_unused_nan(multi_root));
            for (path, input) in
                PATHS.into_iter().flat_map(|path| [(path, scores.input(&rules)), (path, dirty.input(&rules))])
            {
                let (mut engine, what) =
                    (chart(path), format!("{model:?}, {} words, {multi_root}, {path:?}", scores.n));
                let best = engine.best(&input).unwrap();
                assert_eq!(
                    best.as_ref().map(|best| heads(&rules, best)),
                    expected.best().map(|best| best.1.clone()),
                    "{what}"
                );
                assert_eq!(engine.recognize(&input).unwrap(), best.is_some(), "{what}");
                assert_eq!(engine.count(&input).unwrap().to_u64(), Some(expected.count() as u64), "{what}");
                assert_close(engine.log_z(&input).unwrap(), expected.log_z, &what);
                for (name, expected) in &expected.marginals {
                    let found = marginals(&mut engine, &input, name).1;
                    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8), "{name} of {what}");
                }
            }
        }
    }
}

#[test]
fn long_sentences_agree_with_a_plain_recursion() {
    use Model::{Carreras, Eisner, Model0, Model1, Model2, Sibling};
    // The larger scales leave the range of real weights, and so take the log-space kernels.
    let jobs = [(Eisner, 17, 1e6), (Eisner, 33, 60.0), (Eisner, 70, 1.0), (Sibling, 18, 1e3), (Sibling, 41, 1.0)];
    let higher =
        [Carreras, Model0, Model1, Model2].into_iter().flat_map(|model| [(model, 17, 200.0), (model, 19, 1.0)]);
    for (seed, (model, n, scale)) in (0..).zip(jobs.into_iter().chain(higher)) {
        let (multi_root, scores) = (seed % 3 == 0, Scores::random(model, n, seed, scale, 0.1));
        let rules = built_in(model.name(), multi_root);
        let input = scores.input(&rules);
        let [best_score, log_z] =
            [recursion::max, recursion::log_sum].map(|sum| recursion::total(&scores, multi_root, sum));
        assert!(log_z.is_finite());
        let scalar = marginals(&mut chart(Instructions::Scalar), &input, "arc").1;
        assert!((scalar.iter().sum::<f64>() - n as f64).abs() < 1e-6);
        for path in PATHS {
            let (mut engine, what) = (chart(path), format!("{model:?}, {n} words, {path:?}"));
            let best = engine.best(&input).unwrap().unwrap();
            assert_close(best.score(), best_score, &what);
            assert_close(scores.of_tree(&heads(&rules, &best)), best_score, &what);
            assert_close(engine.log_z(&input).unwrap(), log_z, &what);
            let found = marginals(&mut engine, &input, "arc").1;
            assert!(found.iter().zip(&scalar).all(|(a, b)| (a - b).abs() < 1e-7), "{what}");
            assert!(engine.recognize(&input).unwrap());
        }
    }
}

#[test]
fn every_length_agrees_across_paths() {
    let rules = built_in("eisner", false);
    for n in 17..=70 {
        let scores = Scores::random(Model::Eisner, n, n as u64, 2.0, 0.6);
        let input = scores.input(&rules);
        let [scalar, others @ ..] = PATHS.map(chart).map(|mut engine| {
            (engine.best(&input).unwrap(), engine.recognize(&input).unwrap(), marginals(&mut engine, &input, "arc"))
        });
        for (best, recognized, (log_z, arcs)) in others {
            assert_eq!((&best, recognized), (&scalar.0, scalar.0.is_some()));
            assert_close(log_z, scalar.2.0, n);
            assert!(arcs.iter().zip(&scalar.2.1).all(|(a, b)| (a - b).abs() < 1e-10), "{n} words");
        }
    }
}

#[test]
fn marginals_are_the_slope_of_log_z() {
    for (model, name, index) in [(Model::Model2, "grand", [2, 9, 7]), (Model::Carreras, "inner", [3, 12, 10])] {
        let (rules, mut scores) = (built_in(model.name(), false), Scores::random(model, 18, 1, 0.3, 0.0));
        let (mut engine, cell) = (chart(Instructions::Best), scores.offset(&index));
        let (log_z, found) = marginals(&mut engine, &scores.input(&rules), name);
        // A part that no tree uses twice: doubling its weight adds its marginal's share to Z.
        scores.arrays.get_mut(name).unwrap()[cell] += 2f64.ln();
        assert!(found[cell] > 1e-5);
        assert_close((engine.log_z(&scores.input(&rules)).unwrap() - log_z).exp_m1(), found[cell], name);
    }
}

/// There are `C(3n - 2, n - 1) / n` projective trees with one root.
#[test]
fn counts_and_log_z_follow_the_closed_form_past_the_range_of_floats() {
    let (rules, mut engine) = (built_in("eisner", false), chart(Instructions::Best));
    let zeros = |n| Scores::from_fn(Model::Eisner, n, |_, _| 0.0);
    let count = (1..40u128).fold(1, |binomial, k| binomial * (119 - k) / k) / 40;
    assert_eq!(engine.count(&zeros(40).input(&rules)).unwrap().to_string(), count.to_string());
    for n in [150, 400] {
        let log_count = (1..n).map(|k| ((3 * n - 1 - k) as f64 / k as f64).ln()).sum::<f64>() - (n as f64).ln();
        assert_close(engine.log_z(&zeros(n).input(&rules)).unwrap(), log_count, n);
    }
}

/// Each word's best head makes a cycle, so every tree lies far below the weights that scaling sees.
#[test]
fn underflow_is_noticed() {
    let rules = built_in("eisner", false);
    for gap in [100.0, 200.0, 235.0, 250.0, 800.0] {
        let is_partner = |index: &[usize]| index[0] > 0 && index[0].div_ceil(2) == index[1].div_ceil(2);
        let scores =
            Scores::from_fn(Model::Eisner, 6, |_, index| if is_partner(index) { gap } else { index[0] as f64 });
        let (expected, (log_z, found)) =
            (solve(&scores, false), marginals(&mut chart(Instructions::Best), &scores.input(&rules), "arc"));
        assert_close(log_z, expected.log_z, gap);
        found.iter().zip(&expected.marginals["arc"]).for_each(|(&found, &expected)| assert_close(found, expected, gap));
    }
}

#[test]
fn a_bad_score_that_a_tree_can_use_is_named() {
    let (rules, mut engine) = (built_in("model1", false), chart(Instructions::Best));
    for value in [f64::NAN, f64::INFINITY, 1e300] {
        let scores =
            Scores::from_fn(
                Model::Model1,
                9,
                |name, index| if name == "gsib" && index == [8, 2, 3, 5] { value } else { 0.0 },
            );
        let input = scores.input(&rules);
        for error in [engine.best(&input).err(), engine.log_z(&input).err(), engine.count(&input).err()] {
            assert!(
                matches!(error, Some(Error::BadScore { name, arguments, .. }) if name == "gsib" && arguments == [8, 2, 3, 5])
            );
        }
    }
}
