//! The gallery's dependency parsers.

use super::{assert_derives, load, weight};
use semichart_tests::brute_force::trees;

/// `expected` lists the scores of the derivations for a number of words and a root policy.
fn check(name: &str, longest: usize, expected: impl Fn(usize, bool) -> Vec<f64>) {
    for multi_root in [false, true] {
        let rules = load(name).with_option("multi_root", multi_root).unwrap();
        (1..=longest).for_each(|n| assert_derives(&rules, &[("n", n)], &[], &weight, &expected(n, multi_root)));
    }
}

fn arcs(heads: &[usize]) -> impl Iterator<Item = (u32, u32)> {
    heads.iter().map(|&head| head as u32).zip(1..)
}

#[test]
fn fourth_order_scores_every_grand_tri_sibling() {
    let score = |heads: &Vec<usize>| {
        let parts = |(h, m): (u32, u32)| {
            let mut nearer: Vec<_> =
                arcs(heads).filter(|&(head, s)| head == h && h.min(m) < s && s < h.max(m)).map(|arc| arc.1).collect();
            nearer.sort_by_key(|s| s.abs_diff(m));
            let [s, t] = [0, 1].map(|back| nearer.get(back).copied().unwrap_or(h));
            let g = if h == 0 { 0 } else { heads[h as usize - 1] as u32 };
            let own = weight("arc", &[h, m]) + weight("sib", &[h, s, m]) + weight("tsib", &[h, t, s, m]);
            own + weight("grand", &[g, h, m]) + weight("gsib", &[g, h, s, m]) + weight("gtsib", &[g, h, t, s, m])
        };
        arcs(heads).map(parts).sum()
    };
    check("fourth-order", 5, |n, multi_root| trees(n, multi_root, true).iter().map(score).collect());
}

#[test]
fn gap_one_derives_each_well_nested_tree_with_one_gap_once() {
    let is_member = |heads: &&Vec<usize>| {
        let words = || 1..=heads.len();
        let ancestors =
            |word: usize| std::iter::successors(Some(word), |&word| heads.get(word.checked_sub(1)?).copied());
        let covers = |top: usize, word: usize| ancestors(word).any(|ancestor| ancestor == top);
        let blocks = |top| words().filter(|&word| covers(top, word) && !covers(top, word - 1)).count();
        // Some word of each subtree lies between two words of the other.
        let surrounds = |a, b| {
            words().any(|word| {
                covers(b, word)
                    && (1..word).any(|left| covers(a, left))
                    && (word..=heads.len()).any(|right| covers(a, right))
            })
        };
        let interleave = |a, b| !covers(a, b) && !covers(b, a) && surrounds(a, b) && surrounds(b, a);
        words().all(|a| blocks(a) <= 2 && (1..a).all(|b| !interleave(a, b)))
    };
    let score = |heads: &Vec<usize>| arcs(heads).map(|(h, m)| weight("arc", &[h, m])).sum();
    check("gap-one", 5, |n, multi_root| trees(n, multi_root, false).iter().filter(is_member).map(score).collect());
}

/// The scores of all the ways to finish. Each word on the stack comes with whether it has a head.
fn transitions(stack: &[(u32, bool)], front: u32, n: u32, roots_left: u32) -> Vec<f64> {
    let (&(top, has_head), below) = stack.split_last().unwrap();
    let mut scores = if below.is_empty() && front > n { vec![0.0] } else { Vec::new() };
    let mut take = |action, arc: Option<[u32; 2]>, stack: &[(u32, bool)], next, roots_left| {
        let own = weight(action, &[top, front]) + arc.map_or(0.0, |arc| weight("arc", &arc));
        scores.extend(transitions(stack, next, n, roots_left).iter().map(|rest| own + rest));
    };
    if front <= n {
        take("shift", None, &[stack, &[(front, false)]].concat(), front + 1, roots_left);
        if let Some(roots_left) = roots_left.checked_sub(u32::from(top == 0)) {
            take("right_arc", Some([top, front]), &[stack, &[(front, true)]].concat(), front + 1, roots_left);
        }
        if top != 0 && !has_head {
            take("left_arc", Some([front, top]), below, front, roots_left);
        }
    }
    if has_head {
        take("reduce", None, below, front, roots_left);
    }
    scores
}

#[test]
fn arc_eager_derives_each_sequence_of_transitions_once() {
    check("arc-eager", 6, |n, multi_root| {
        transitions(&[(0, false)], 1, n as u32, if multi_root { n as u32 } else { 1 })
    });
}
