//! Walking, saving and opening forests.

use crate::fixtures::{Hypergraph, shipped};
use semichart::forest::{Edge, Forest, NonLocal};
use semichart::{Engine, Error, PredicateId};
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Model, Scores};
use semichart_tests::command::repository;

struct PerEdge;

impl NonLocal for PerEdge {
    type Signature = ();

    fn combine(&mut self, edge: Edge<'_>, _: usize, _: &[&()]) -> ((), f64) {
        ((), edge.parts().len() as f64)
    }
}

/// Three words with many roots, where each arc scores a tenth of its head and a non-local 1.
fn example() -> Forest {
    let (rules, scores) =
        (shipped(Model::Eisner, true), Scores::from_fn(Model::Eisner, 3, |_, arc| arc[0] as f64 / 10.0));
    Engine::new().cube_prune(&scores.input(&rules), 100, &mut PerEdge).unwrap().forest
}

fn layout(forest: &Forest) -> String {
    let edges: Vec<_> = forest.nodes().flat_map(|node| node.edges()).map(|edge| (edge, edge.non_local())).collect();
    let (nodes, parts): (Vec<_>, Vec<_>) = (forest.nodes().collect(), forest.parts().collect());
    format!("{:?} {nodes:?} {edges:?} {parts:?} {:?}", forest.rules(), forest.scores())
}

#[test]
fn a_walk_meets_tails_before_heads() {
    let forest = example();
    let mut counts: Vec<u64> = Vec::new();
    for node in forest.nodes() {
        counts.push(
            node.edges().map(|edge| edge.tails().iter().map(|&tail| counts[tail as usize]).product::<u64>()).sum(),
        );
    }
    let goal = forest.goal().unwrap();
    assert_eq!((goal.item().predicate, counts[goal.index()], forest.parts().len()), (PredicateId::GOAL, 12, 9));
}

#[test]
fn bad_scores_for_a_forest_are_errors() {
    let mut forest = example();
    assert_eq!(forest.best(&[0.0]).unwrap_err().to_string(), "the forest has 9 parts, and was given 1 scores");
    assert!(matches!(forest.set_scores(&[f64::NAN; 9]), Err(Error::BadScore { .. })));
    assert!(matches!(forest.prune(forest.scores(), f64::NAN), Err(Error::Input(_))));
}

#[test]
fn a_forest_opens_as_it_was_saved() {
    let cyclic = Hypergraph::new(&[(&[0, 1, 0], 0.1), (&[1, 2], 0.2), (&[2, 0], 0.3), (&[2, 1], 0.1), (&[0], 0.5)]);
    let mut forbidding = example();
    forbidding.set_scores(&[f64::NEG_INFINITY; 9]).unwrap();
    let of = |graph: &Hypergraph| Engine::new().forest(&graph.input()).unwrap();
    for forest in [example(), forbidding, of(&cyclic), of(&Hypergraph::new(&[]))] {
        assert_eq!(layout(&Forest::from_bytes(&forest.to_bytes()).unwrap()), layout(&forest));
        assert_eq!(layout(&serde_json::from_value(serde_json::to_value(&forest).unwrap()).unwrap()), layout(&forest));
    }
}

#[test]
fn format_1_still_opens() {
    let forest =
        Forest::from_bytes(&std::fs::read(repository("tests/fixtures/forests/format-1.forest")).unwrap()).unwrap();
    assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(12));
    assert_close(forest.best(forest.scores()).unwrap().unwrap().score(), 3.6, "the best score");
}

#[test]
fn damage_is_an_error_that_says_which_kind() {
    let bytes = example().to_bytes();
    let message = |bytes: &[u8]| Forest::from_bytes(bytes).unwrap_err().to_string();
    for at in 0..bytes.len() {
        assert!(message(&bytes[..at]).contains("cut short"));
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x10;
        let expected = if at < 16 {
            "not a forest"
        } else if at < 20 {
            "later format"
        } else {
            "damaged"
        };
        assert!(message(&flipped).contains(expected), "byte {at}: {}", message(&flipped));
    }
}

#[test]
fn a_changed_number_is_refused_or_leaves_a_sound_forest() {
    let json = serde_json::to_value(example()).unwrap();
    let mut refused = 0;
    for field in ["items", "parts", "edges"] {
        for at in (0..json[field].as_array().unwrap().len()).step_by(2) {
            let mut changed = json.clone();
            changed[field][at] = [0, 3, u32::MAX][at % 3].into();
            let Ok(forest) = serde_json::from_value::<Forest>(changed) else {
                refused += 1;
                continue;
            };
            assert!(!forest.count(forest.scores()).unwrap().is_zero());
            assert_eq!(forest.k_best(forest.scores(), 3).is_ok(), forest.best(forest.scores()).is_ok());
        }
    }
    assert!(refused > 50, "{refused}");
}
