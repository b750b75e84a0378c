//! Without a beam, and with one too wide to prune, the transition systems are exact.

use crate::stacks::{StackModel, heads, rules, systems};
use semichart::Engine;
use semichart::beam::Beam;
use semichart::forest::Forest;
use semichart_tests::assert_close;
use semichart_tests::brute_force::{Solution, cases, solve};

fn assert_solves(forest: &Forest, solution: &Solution, what: &str) {
    assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(solution.count() as u64), "{what}");
    assert_close(forest.log_z(forest.scores()).unwrap(), solution.log_z, what);
    let k_best = forest.k_best(forest.scores(), 5).unwrap();
    assert_eq!(k_best.len(), solution.k_best(5).len(), "{what}");
    for (found, expected) in k_best.iter().zip(solution.k_best(5)) {
        assert_close(found.score(), expected.0, what);
    }
}

#[test]
fn the_engine_and_a_wide_beam_agree_with_brute_force() {
    let mut beam = Beam::new(Beam::WIDEST).unwrap();
    for (model, multi_root) in systems().flat_map(|model| [(model, false), (model, true)]) {
        let rules = rules(model.name(), multi_root);
        for scores in cases(model, 5) {
            let what = format!("{} with {} words, multi_root {multi_root}", model.name(), scores.n);
            let solution = solve(&scores, multi_root);
            let padded = scores.with_unused_nan(multi_root);
            let input = padded.input(&rules);
            assert_solves(&Engine::new().forest(&input).unwrap(), &solution, &what);
            for merging in [true, false] {
                beam.set_merging(merging);
                let search = beam.search(&input).unwrap();
                assert_solves(&search.forest().unwrap(), &solution, &what);
                assert_eq!(search.best().is_some(), solution.best().is_some(), "{what}");
                if let Some((found, expected)) = search.best().zip(solution.best()) {
                    assert_close(found.score(), expected.0, &what);
                    assert_close(scores.of_tree(&heads(&rules, scores.n, &found)), expected.0, &what);
                }
            }
        }
    }
}

#[test]
fn merged_states_lose_no_derivation_and_no_score() {
    let mut beam = Beam::new(Beam::WIDEST).unwrap();
    for (system, n) in systems().flat_map(|system| (1..=6).map(move |n| (system.name(), n))) {
        let (model, rules) = (StackModel { n, seed: n as u64 }, rules(system, false));
        let every = model.textbook_beams(system.ends_with("scan"), usize::MAX).pop().unwrap();
        let log_z = every.iter().map(|end| end.score.exp()).sum::<f64>().ln();
        model.with_input(&rules, |input| {
            assert_close(Engine::new().log_z(input).unwrap(), log_z, system);
            let search = beam.search(input).unwrap();
            let forest = search.forest().unwrap();
            assert_eq!(forest.count(forest.scores()).unwrap().to_u64(), Some(every.len() as u64));
            assert_close(forest.log_z(forest.scores()).unwrap(), log_z, system);
            assert_eq!(heads(&rules, n, &search.best().unwrap()), every[0].heads);
            assert!(n < 5 || search.statistics().merges > 0);
        });
    }
}
