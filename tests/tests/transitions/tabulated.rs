//! `arc-hybrid` and `mh4`, against running their transition systems on a stack in every possible way.

use semichart::beam::Beam;
use semichart::{Engine, Input, OptionValue, Rules};
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use std::collections::{BTreeMap, BTreeSet};

/// A reduction's head and dependent, counted back from the next word, which is 0.
type Reduction = (usize, usize);

const ARC_HYBRID: [Reduction; 2] = [(0, 1), (2, 1)];
/// The system of Gómez-Rodríguez, Shi and Lee (2018).
const MH4: [Reduction; 6] = [(0, 1), (2, 1), (3, 1), (0, 2), (1, 2), (3, 2)];

/// Each tree that the system builds, with the number of its sequences of actions.
fn built(reductions: &[Reduction], n: usize, multi_root: bool) -> BTreeMap<Vec<usize>, u64> {
    let (mut found, mut open) = (BTreeMap::new(), vec![(vec![0, 1], vec![0; n])]);
    while let Some((words, heads)) = open.pop() {
        let last = words.len() - 1;
        if words == [0, n + 1] && (multi_root || heads.iter().filter(|&&head| head == 0).count() == 1) {
            *found.entry(heads.clone()).or_default() += 1;
        }
        if words[last] <= n {
            open.push(([&words[..], &[words[last] + 1]].concat(), heads.clone()));
        }
        for &(head, dep) in reductions.iter().filter(|&&(head, dep)| head <= last && dep < last) {
            let (mut words, mut heads, head) = (words.clone(), heads.clone(), words[last - head]);
            heads[words.remove(last - dep) - 1] = head;
            open.extend((head <= n).then_some((words, heads)));
        }
    }
    found
}

fn rules(name: &str, multi_root: bool) -> Rules {
    let rules = Rules::parse(name, semichart_grammars::rules(name).unwrap()).unwrap();
    rules.with_option("multi_root", OptionValue::Bool(multi_root)).unwrap()
}

fn noise(arc: &[u32]) -> f64 {
    f64::from((arc[0] * 31 + arc[1] * 17).pow(2) % 23) / 7.0
}

fn score(heads: &[usize]) -> f64 {
    heads.iter().zip(1..).map(|(&head, dep)| noise(&[head as u32, dep])).sum()
}

#[test]
fn arc_hybrid_has_one_derivation_for_each_sequence_of_actions() {
    for (n, multi_root) in (1..=5).flat_map(|n| [(n, false), (n, true)]) {
        let (rules, expected) = (rules("arc-hybrid", multi_root), built(&ARC_HYBRID, n, multi_root));
        assert_eq!(expected.len(), trees(n, multi_root, true).len());
        let log_z = expected.iter().map(|(heads, &ways)| ways as f64 * score(heads).exp()).sum::<f64>().ln();
        let input = Input::new(&rules).size("n", n).callback("arc", &noise);
        assert_close(Engine::new().log_z(&input).unwrap(), log_z, "exactly");
        let forest = Beam::new(Beam::WIDEST).unwrap().search(&input).unwrap().forest().unwrap();
        assert_close(forest.log_z(forest.scores()).unwrap(), log_z, "by a wide beam");
    }
}

#[test]
fn mh4_derives_the_trees_of_its_system_and_finds_the_best() {
    let mut engine = Engine::new();
    for (n, multi_root) in (1..=5).flat_map(|n| [(n, false), (n, true)]) {
        let (rules, expected) = (rules("mh4", multi_root), BTreeSet::from_iter(built(&MH4, n, multi_root).into_keys()));
        assert!(n < 3 || expected.len() > trees(n, multi_root, true).len());
        for heads in trees(n, true, false).iter() {
            let only =
                |arc: &[u32]| if heads[arc[1] as usize - 1] == arc[0] as usize { 0.0 } else { f64::NEG_INFINITY };
            let is_derived = engine.recognize(&Input::new(&rules).size("n", n).callback("arc", &only)).unwrap();
            assert_eq!(is_derived, expected.contains(heads), "{heads:?}, multi_root {multi_root}");
        }
        let best = engine.best(&Input::new(&rules).size("n", n).callback("arc", &noise)).unwrap().unwrap();
        assert_close(best.score(), expected.iter().map(|heads| score(heads)).fold(f64::MIN, f64::max), "the best");
    }
}
