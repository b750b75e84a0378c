//! A forest's answers where some scores dwarf the others, as the masks of neural parsers do.

use crate::fixtures::{engine, heads, rules, shipped};
use semichart::forest::Forest;
use semichart::{Engine, Error, Executor, Fact, Input};
use semichart_tests::assert_close;
use semichart_tests::brute_force::Model;

const MASKS: [f64; 7] = [-1e6, -1e16, 1e18, -1e30, 1e30, f32::MIN as f64, -1e200];

fn trees(n: usize) -> Forest {
    Engine::new().forest(&Input::new(&shipped(Model::Eisner, false)).size("n", n).zero("arc")).unwrap()
}

fn scores(forest: &Forest, score: impl Fn(u32, u32) -> f64) -> Vec<f64> {
    forest.parts().map(|arc| score(arc.arguments[0], arc.arguments[1])).collect()
}

#[test]
fn a_mask_that_every_tree_uses_changes_log_z_alone() {
    let forest = trees(5);
    let with_root = |root: f64, seed: f64| {
        scores(&forest, |head, word| if head == 0 { root } else { 3.0 * (seed * f64::from(7 * head + word)).sin() })
    };
    let (p, q) = (with_root(0.0, 1.0), with_root(0.0, 2.0));
    let tree = |scores: &[f64]| heads(forest.rules(), &forest.best(scores).unwrap().unwrap());
    let drawn = |scores: &[f64]| -> Vec<_> {
        forest.samples(scores, 30, 1).unwrap().iter().map(|sample| heads(forest.rules(), sample)).collect()
    };
    for mask in MASKS {
        let (masked, other) = (with_root(mask, 1.0), with_root(-mask, 2.0));
        let ((log_z, found), (plain, expected)) = (forest.marginals(&masked).unwrap(), forest.marginals(&p).unwrap());
        assert_close(log_z, mask + plain, mask);
        found.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, mask));
        assert_close(forest.entropy(&masked).unwrap().unwrap(), forest.entropy(&p).unwrap().unwrap(), mask);
        let divergence = |p: &[f64], q: &[f64]| forest.kl_divergence(p, q).unwrap().unwrap();
        assert_close(divergence(&masked, &other), divergence(&p, &q), mask);
        assert_eq!(tree(&masked), tree(&p), "{mask}");
        assert_eq!(drawn(&masked), drawn(&p), "{mask}");
    }
}

#[test]
fn masks_on_every_arc_leave_all_trees_equally_likely() {
    let forest = trees(4);
    for mask in MASKS {
        // Each tree has one arc into each word, whatever order their scores are added in.
        let masked = scores(&forest, |_, word| mask / f64::from(word + 2));
        assert_close(forest.entropy(&masked).unwrap().unwrap(), 30f64.ln(), mask);
    }
}

#[test]
fn divergence_is_infinite_where_an_unlikely_tree_is_forbidden() {
    let forest = trees(3);
    for unlikely in [-1.0, -800.0, -1e30] {
        let with = |score: f64| scores(&forest, |head, word| if (head, word) == (3, 1) { score } else { 0.0 });
        let (p, q) = (with(unlikely), with(f64::NEG_INFINITY));
        assert_eq!(forest.kl_divergence(&p, &q).unwrap(), Some(f64::INFINITY));
        assert_eq!(forest.cross_entropy(&p, &q).unwrap(), Some(f64::INFINITY));
        // Two of the seven trees have that arc.
        assert_close(forest.kl_divergence(&q, &p).unwrap().unwrap(), (0.4 * unlikely.exp()).ln_1p(), unlikely);
    }
}

#[test]
fn a_cycle_diverges_by_its_own_weight_alone() {
    let rules = rules(
        "score enter. score loop. score masked. item a. item b.
         a :- enter.  b :- a, loop.  a :- b.  a :- a, masked.  goal :- a.",
    );
    let again = Fact { predicate: rules.predicate("loop").unwrap().id(), arguments: &[] };
    for (enter, round) in MASKS.into_iter().flat_map(|enter| [-1.0, -1e-6, 1e-6, 1.0].map(|round| (enter, round))) {
        let (entering, going_round, masked) = (|_: &[u32]| enter, |_: &[u32]| round, |_: &[u32]| -1e30);
        let input = Input::new(&rules).callback("enter", &entering).callback("loop", &going_round);
        let input = input.callback("masked", &masked);
        for mut engine in [Executor::Agenda, Executor::Auto].map(engine) {
            if round > 0.0 {
                assert!(matches!(engine.log_z(&input), Err(Error::Diverges { .. })), "{enter} {round}");
                assert!(matches!(engine.best(&input), Err(Error::Diverges { .. })), "{enter} {round}");
                continue;
            }
            let marginals = engine.marginals(&input).unwrap();
            assert_close(marginals.log_z(), enter - (-f64::exp_m1(round)).ln(), enter);
            assert!((marginals.get(again) * f64::exp_m1(-round) - 1.0).abs() < 1e-7, "{enter} {round}");
            assert_eq!(engine.best(&input).unwrap().unwrap().score(), enter);
        }
    }
}
