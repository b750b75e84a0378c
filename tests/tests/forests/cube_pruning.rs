//! Cube pruning against exact search.

use crate::fixtures::{Hypergraph, engines, heads, shipped};
use semichart::forest::{Edge, NonLocal};
use semichart::{Engine, Error, Input};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores, solve};

/// Model 1's higher-order scores, over `eisner.rules`.
struct GrandSiblings<'a>(&'a Scores);

/// The head's dependents in the item, nearest first, and for an arc the dependent's own on the inner side.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Dependents {
    of_head: Vec<usize>,
    of_dependent: Vec<usize>,
}

impl GrandSiblings<'_> {
    fn below(&self, g: usize, h: usize, dependents: &[usize]) -> f64 {
        let siblings = [h].into_iter().chain(dependents.iter().copied()).zip(dependents);
        siblings.map(|(s, &m)| self.0.get("grand", &[g, h, m]) + self.0.get("gsib", &[g, h, s, m])).sum()
    }
}

impl NonLocal for GrandSiblings<'_> {
    type Signature = Dependents;

    fn combine(&mut self, edge: Edge<'_>, _: usize, tails: &[&Dependents]) -> (Dependents, f64) {
        match (edge.head().item().arguments, tails) {
            (&[h, m], [near, inner]) if !edge.parts().is_empty() => {
                let (h, m) = (h as usize, m as usize);
                let sibling = self.0.get("sib", &[h, near.of_head.last().copied().unwrap_or(h), m]);
                let of_head = near.of_head.iter().copied().chain([m]).collect();
                (Dependents { of_head, of_dependent: inner.of_head.clone() }, sibling)
            }
            (&[h, _], [open, outer]) => {
                let (h, m) = (h as usize, open.of_head[open.of_head.len() - 1]);
                let score = self.below(h, m, &open.of_dependent) + self.below(h, m, &outer.of_head);
                (Dependents { of_head: open.of_head.clone(), of_dependent: Vec::new() }, score)
            }
            (_, [root]) => (Dependents::default(), self.below(0, 0, &root.of_head)),
            _ => (Dependents::default(), 0.0),
        }
    }
}

fn arcs_of(scores: &Scores) -> Scores {
    Scores::from_fn(Model::Eisner, scores.n, |name, index| scores.get(name, index))
}

#[test]
fn a_wide_enough_k_over_eisner_is_model_1() {
    for (multi_root, seed, forbidden) in
        [(false, 1, 0.0), (true, 2, 0.0), (false, 3, 0.2), (true, 4, 0.2), (true, 5, 1.0)]
    {
        let (rules, scores) =
            (shipped(Model::Eisner, multi_root), Scores::random(Model::Model1, 5, seed, 1.0, forbidden));
        let (arcs, solution) = (arcs_of(&scores), solve(&scores, multi_root));
        for (_, mut engine) in engines(&rules) {
            let forest =
                engine.cube_prune(&arcs.input(&rules), usize::MAX, &mut GrandSiblings(&scores)).unwrap().forest;
            assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(solution.count() as u64));
            assert_close(forest.log_z(forest.scores()).unwrap(), solution.log_z, "log Z");
            for (found, (score, tree)) in forest.k_best(forest.scores(), 10).unwrap().iter().zip(&solution.ranked) {
                assert_close(found.score(), *score, "a score");
                assert_eq!(&heads(&rules, found), tree);
            }
        }
    }
}

#[test]
fn a_narrow_k_reports_true_scores_and_a_wider_one_finds_more() {
    let (rules, exact) = (shipped(Model::Eisner, false), shipped(Model::Model1, false));
    let (mut engine, mut found) = (Engine::new(), [0; 3]);
    for seed in 0..20 {
        let scores = Scores::random(Model::Model1, 8, seed, 1.0, 0.0);
        let best = engine.best(&scores.input(&exact)).unwrap().unwrap().score();
        for (found, k) in found.iter_mut().zip([1, 10, 2000]) {
            let pruned = engine.cube_prune(&arcs_of(&scores).input(&rules), k, &mut GrandSiblings(&scores)).unwrap();
            let forest = &pruned.forest;
            assert!(forest.edge_count() <= k * (9 * 9 * 2 + 1) && pruned.signatures.len() == forest.node_count());
            for tree in forest.k_best(forest.scores(), 5).unwrap() {
                assert_close(tree.score(), scores.of_tree(&heads(&rules, &tree)), "a reported score");
                *found += usize::from((tree.score() - best).abs() < 1e-9);
            }
        }
    }
    assert!(found[0] < found[1] && found[2] == 20, "{found:?}");
}

/// Each part is painted in one of three colours, which earn 0, -1 and -2; their sum modulo 2 is the signature.
struct Colours {
    bonus_for_odd: f64,
}

impl NonLocal for Colours {
    type Signature = usize;

    fn choices(&mut self, edge: Edge<'_>) -> usize {
        if edge.parts().is_empty() { 1 } else { 3 }
    }

    fn combine(&mut self, edge: Edge<'_>, choice: usize, tails: &[&usize]) -> (usize, f64) {
        let parity = (choice + tails.iter().copied().sum::<usize>()) % 2;
        let is_goal = edge.head().item().arguments.is_empty();
        (parity, if is_goal && parity == 1 { self.bonus_for_odd } else { -(choice as f64) })
    }
}

#[test]
fn choices_are_an_axis_of_the_cube_and_equal_signatures_recombine() {
    let rules = shipped(Model::Eisner, false);
    let forest = Engine::new().forest(&Input::new(&rules).size("n", 3).zero("arc")).unwrap();
    let pruned = forest.cube_prune(forest.scores(), 1000, &mut Colours { bonus_for_odd: 5.0 }).unwrap();
    let scores = pruned.forest.scores();
    assert_eq!(pruned.forest.count(scores).unwrap().to_u64(), Some(7 * 27));
    assert!(pruned.forest.node_count() <= 2 * forest.node_count());
    let (score, edges) = pruned.forest.best_edges(scores).unwrap().unwrap();
    assert_eq!((score, pruned.signatures[edges[0].head().index()]), (4.0, 1));

    let message = |k, bonus_for_odd| forest.cube_prune(forest.scores(), k, &mut Colours { bonus_for_odd }).unwrap_err();
    assert!(matches!(message(0, 0.0), Error::Input(text) if text.contains("k is 0")));
    assert!(matches!(message(9, f64::NAN), Error::Input(text) if text.contains("of goal is NaN")));
}

#[test]
fn a_cycle_is_unrolled_as_far_as_the_signatures_differ() {
    let graph = Hypergraph::new(&[(&[0, 1], 0.1), (&[1, 0], 0.2), (&[0], 0.5)]);
    let forest = Engine::new().cube_prune(&graph.input(), 100, &mut Colours { bonus_for_odd: 0.0 }).unwrap().forest;
    let colours = 1.0 + (-1f64).exp() + (-2f64).exp();
    assert_close(
        forest.log_z(forest.scores()).unwrap(),
        (0.5 * colours / (1.0 - 0.02 * colours * colours)).ln(),
        "log Z",
    );
}
