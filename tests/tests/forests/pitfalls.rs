//! Small inputs on which other tools went wrong.

use crate::fixtures::{engines, heads, rules, shipped};
use semichart::semiring::Entropy;
use semichart::{Array, ArrayMut, Error, Fact, Input};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores};

fn arcs(n: usize, score: impl Fn(usize, usize) -> f64) -> Scores {
    Scores::from_fn(Model::Eisner, n, |_, arc| score(arc[0], arc[1]))
}

#[test]
fn one_root_or_many_and_a_short_k_best_list() {
    let scores = arcs(2, |h, m| [[0.0, 5.0, 4.0], [0.0, 0.0, 1.0], [0.0; 3]][h][m]);
    for (multi_root, tree, score, listed) in [(false, [0, 1], 6.0, 2), (true, [0, 0], 9.0, 3)] {
        let rules = shipped(Model::Eisner, multi_root);
        for (_, mut engine) in engines(&rules) {
            let best = engine.best(&scores.input(&rules)).unwrap().unwrap();
            assert_eq!((heads(&rules, &best), best.score()), (tree.to_vec(), score));
            assert_eq!(engine.k_best(&scores.input(&rules), 5).unwrap().len(), listed);
            assert_eq!(engine.k_best(&scores.input(&rules), usize::MAX).unwrap().len(), listed);
            assert_eq!(engine.k_best(&scores.input(&rules), 0).unwrap(), []);
        }
    }
}

#[test]
fn a_constant_on_every_arc_changes_no_marginal_and_no_entropy() {
    let rules = shipped(Model::Eisner, false);
    let arc = rules.predicate("arc").unwrap().id();
    for (_, mut engine) in engines(&rules) {
        for constant in [0.0, 1e6, -1e6] {
            let (scores, flat) = (arcs(3, |_, _| constant), arcs(3, |_, _| -constant));
            let input = scores.input(&rules);
            let marginals = engine.marginals(&input).unwrap();
            for (word, expected) in (1..).zip([3.0, 1.0, 3.0]) {
                assert_close(marginals.get(Fact { predicate: arc, arguments: &[0, word] }), expected / 7.0, constant);
            }
            assert_close(engine.entropy(&input).unwrap().unwrap(), 7f64.ln(), constant);
            assert_close(engine.evaluate(&input, &Entropy).unwrap().mean, 7f64.ln(), constant);
            assert!(engine.kl_divergence(&input, &flat.input(&rules)).unwrap().unwrap() < 1e-8);
        }
    }
}

#[test]
fn zero_is_never_a_large_negative_number() {
    let (rules, scores) =
        (shipped(Model::Eisner, false), arcs(2, |h, m| if (h, m) == (0, 1) { f64::NEG_INFINITY } else { -1e6 }));
    for (_, mut engine) in engines(&rules) {
        let input = scores.input(&rules);
        assert_eq!(heads(&rules, &engine.best(&input).unwrap().unwrap()), [2, 0]);
        let marginals = engine.marginals(&input).unwrap();
        assert_close(marginals.log_z(), -2e6, "log Z");
        assert_eq!(marginals.get(Fact { predicate: rules.predicate("arc").unwrap().id(), arguments: &[0, 1] }), 0.0);
    }
}

#[test]
fn padding_may_hold_nan_and_gets_no_marginal() {
    let rules = shipped(Model::Eisner, false);
    for (_, mut engine) in engines(&rules) {
        for (n, trees) in [(3, 7f64), (1, 1.0), (2, 2.0)] {
            let padded = arcs(3, |h, m| if h.max(m) > n { f64::NAN } else { 0.0 });
            let cells = &padded.arrays["arc"];
            let input = Input::new(&rules).size("n", n).array("arc", Array::new(cells, &[4, 4]).unwrap());
            let mut marginals = [0.0; 16];
            let target = (rules.predicate("arc").unwrap().id(), ArrayMut::new(&mut marginals, &[4, 4]).unwrap());
            assert_close(engine.marginals_into(&input, &mut [target]).unwrap(), trees.ln(), n);
            assert!(cells.iter().zip(marginals).all(|(cell, marginal)| !cell.is_nan() || marginal == 0.0));
            assert_close(marginals.iter().sum(), n as f64, n);
        }
    }
}

#[test]
fn nan_or_infinity_is_an_error_just_where_a_tree_can_use_it() {
    let rules = shipped(Model::Eisner, false);
    for (executor, mut engine) in engines(&rules) {
        for bad in [f64::NAN, f64::INFINITY] {
            let scores = arcs(3, |h, m| if (h, m) == (1, 2) { bad } else { 0.0 });
            let input = scores.input(&rules);
            let errors = [
                engine.recognize(&input).err(),
                engine.best(&input).err(),
                engine.log_z(&input).err(),
                engine.count(&input).err(),
                engine.entropy(&input).err(),
                engine.marginals(&input).err(),
                engine.k_best(&input, 2).err(),
                engine.samples(&input, 2, 0).err(),
                engine.minimum_risk(&input, &[]).err(),
                engine.covariance_into(&input, &|_| 1.0, &mut []).err(),
                engine.forest(&input).err(),
            ];
            for (question, error) in errors.into_iter().enumerate() {
                let is_named = matches!(&error, Some(Error::BadScore { name, arguments, .. }) if name == "arc" && arguments == &[1, 2]);
                assert!(is_named, "{executor:?}, question {question}: {error:?}");
            }
            // With 0>1 forbidden, word 1 must hang from word 2.
            let cut_off = arcs(2, |h, m| [[0.0, f64::NEG_INFINITY, 0.0], [0.0, 0.0, bad], [0.0; 3]][h][m]);
            assert_eq!(engine.log_z(&cut_off.input(&rules)), Ok(0.0), "{executor:?}");
            assert_eq!(engine.entropy(&cut_off.input(&rules)), Ok(Some(0.0)), "{executor:?}");
        }
    }
}

#[test]
fn an_item_used_twice_in_one_hyperedge_counts_twice() {
    let rules = rules(
        "range Kind = 0..1.  score pick(kind: Kind).  item half.
         half :- pick(k).  goal :- half, half.",
    );
    let weights = [1f64.ln(), 3f64.ln()];
    let input = Input::new(&rules).array("pick", Array::new(&weights, &[2]).unwrap());
    for (_, mut engine) in engines(&rules) {
        let marginals = engine.marginals(&input).unwrap();
        assert_close(marginals.log_z(), 16f64.ln(), "log Z");
        marginals.iter().zip([0.5, 1.5]).for_each(|((_, found), expected)| assert_close(found, expected, "a marginal"));
        assert_eq!(engine.k_best(&input, 9).unwrap().len(), 4);
    }
}

#[test]
fn nothing_recurses_on_the_depth_of_a_derivation() {
    let rules = rules(
        "size n.  range Place = 0..n.  range Kind = 0..1.  score step(to: Place, kind: Kind).  item at(place: Place).
         at(0).  at(i + 1) :- at(i), step(i + 1, k).  goal :- at(n).",
    );
    let step = |part: &[u32]| -f64::from(part[1]) * (1.0 + 1.0 / f64::from(part[0]));
    let input = Input::new(&rules).size("n", 30_000).callback("step", &step);
    let run = |mut engine: semichart::Engine, input: &Input<'_>| {
        let list = engine.k_best(input, 3).unwrap();
        assert_eq!(list[2].steps().len(), 30_002);
        assert_close(list[2].score(), step(&[29_999, 1]), "the third best");
        assert_eq!(engine.samples(input, 1, 0).unwrap()[0].parts().len(), 30_000);
        let forest = engine.forest(input).unwrap();
        assert_eq!(semichart::forest::Forest::from_bytes(&forest.to_bytes()).unwrap().edge_count(), 60_002);
    };
    engines(&rules).into_iter().for_each(|(_, engine)| run(engine, &input));
}
