//! `arc-hybrid` and `mh4`, against a stack that is run in every possible way, and against the paper's own deduction.

use semichart::beam::Beam;
use semichart::{Engine, Input, OptionValue, Rules};
use semichart_tests::assert_close;
use semichart_tests::brute_force::trees;
use std::collections::{BTreeMap, BTreeSet};

/// A reduction's head and dependent, counted back from the next word, which is 0.
type Reduction = (usize, usize);

const ARC_HYBRID: [Reduction; 2] = [(0, 1), (2, 1)];

/// Each tree that the system builds, with the number of its sequences of actions.
fn built(n: usize, multi_root: bool) -> BTreeMap<Vec<usize>, u64> {
    let (mut found, mut open) = (BTreeMap::new(), vec![(vec![0, 1], vec![0; n])]);
    while let Some((words, heads)) = open.pop() {
        let last = words.len() - 1;
        if words == [0, n + 1] && (multi_root || heads.iter().filter(|&&head| head == 0).count() == 1) {
            *found.entry(heads.clone()).or_default() += 1;
        }
        if words[last] <= n {
            open.push(([&words[..], &[words[last] + 1]].concat(), heads.clone()));
        }
        for &(head, dep) in ARC_HYBRID.iter().filter(|&&(head, dep)| head <= last && dep < last) {
            let (mut words, mut heads, head) = (words.clone(), heads.clone(), words[last - head]);
            heads[words.remove(last - dep) - 1] = head;
            open.extend((head <= n).then_some((words, heads)));
        }
    }
    found
}

/// Whether the paper's three steps derive a tree: shift, combine into at most four words, and link an inner one.
fn is_mh4(heads: &[usize]) -> bool {
    let n = heads.len();
    let (mut known, mut open) = (BTreeSet::new(), Vec::from_iter((0..=n).map(|word| vec![word, word + 1])));
    while let Some(item) = open.pop() {
        if !known.insert(item.clone()) {
            continue;
        }
        for (a, b) in known.iter().flat_map(|other| [(&item, other), (other, &item)]) {
            if a.last() == b.first() && a.len() + b.len() <= 5 {
                open.push([&a[..], &b[1..]].concat());
            }
        }
        let linked = (1..item.len() - 1).filter(|&at| item.contains(&heads[item[at] - 1]));
        open.extend(linked.map(|at| [&item[..at], &item[at + 1..]].concat()));
    }
    known.contains(&vec![0, n + 1])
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
        let (rules, expected) = (rules("arc-hybrid", multi_root), built(n, multi_root));
        assert_eq!(expected.len(), trees(n, multi_root, true).len());
        let log_z = expected.iter().map(|(heads, &ways)| ways as f64 * score(heads).exp()).sum::<f64>().ln();
        let input = Input::new(&rules).size("n", n).callback("arc", &noise);
        assert_close(Engine::new().log_z(&input).unwrap(), log_z, "exactly");
        let forest = Beam::new(Beam::WIDEST).unwrap().search(&input).unwrap().forest().unwrap();
        assert_close(forest.log_z(forest.scores()).unwrap(), log_z, "by a wide beam");
    }
}

#[test]
fn mh4_derives_the_trees_of_its_paper_and_finds_the_best() {
    let mut engine = Engine::new();
    for (n, multi_root) in (1..=5).flat_map(|n| [(n, false), (n, true)]) {
        let (rules, expected) = (
            rules("mh4", multi_root),
            BTreeSet::from_iter(trees(n, multi_root, false).iter().filter(|heads| is_mh4(heads)).cloned()),
        );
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
