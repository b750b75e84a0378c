//! The gallery's files over two strings.

use super::{assert_derives, lists, load, weight};

#[test]
fn ctc_derives_each_labelling_that_collapses_to_the_target() {
    const BLANK: u32 = 2;
    let rules = load("ctc");
    for (target, frames) in
        [&[][..], &[0], &[0, 1], &[1, 1], &[0, 1, 1], &[0, 0, 0]].into_iter().zip([2, 3, 5, 5, 6, 4])
    {
        let collapses = |labels: &&Vec<u32>| {
            let mut merged = labels.to_vec();
            merged.dedup();
            merged.iter().filter(|&&label| label != BLANK).eq(target)
        };
        let of_labels =
            |labels: &Vec<u32>| labels.iter().zip(0..).map(|(&label, frame)| weight("frame", &[frame, label])).sum();
        let expected: Vec<_> = lists(frames, 3).iter().filter(collapses).map(of_labels).collect();
        let score = |name: &str, index: &[u32]| match (name, index) {
            ("blank", &[frame]) => weight("frame", &[frame, BLANK]),
            ("emit", &[frame, letter]) => weight("frame", &[frame, target[letter as usize]]),
            (_, &[letter]) if letter > 0 && target[letter as usize] == target[letter as usize - 1] => f64::NEG_INFINITY,
            _ => 0.0,
        };
        assert_derives(&rules, &[("n", frames), ("m", target.len())], &[], &score, &expected);
    }
}

/// Wu's canonical grammar has one tree for each permutation with no pattern 2413 or 3142. Symbol 0 is a straight node,
/// 1 an inverted one and 2 a pair, and no right child is of its parent's kind.
#[test]
fn inversion_transduction_derives_the_separable_permutations() {
    let is_separable = |order: &&Vec<u32>| {
        let places = lists(4, order.len() as u32).into_iter().filter(|places| places.is_sorted_by(|a, b| a < b));
        let mut patterns = places.map(|places| [0, 1, 2, 3].map(|at| order[places[at] as usize]));
        (0..order.len() as u32).all(|place| order.contains(&place))
            && !patterns.any(|[a, b, c, d]| (c < a && a < d && d < b) || (b < d && d < a && a < c))
    };
    let nodes = |kind| lists(3, 3).into_iter().filter(|rule| rule[0] == kind && rule[2] != kind).collect();
    let score = |name: &str, index: &[u32]| if name == "pair" { weight(name, index) } else { 0.0 };
    for (n, schroeder) in (1..).zip([1, 2, 6, 22, 90]) {
        let of_order = |order: &Vec<u32>| {
            order.iter().zip(0..).map(|(&target, source)| weight("pair", &[source, target, 2])).sum()
        };
        let expected: Vec<_> = lists(n, n as u32).iter().filter(is_separable).map(of_order).collect();
        assert_eq!(expected.len(), schroeder);
        let pairs = lists(2, n as u32).iter().map(|pair| vec![pair[0], pair[1], 2]).collect();
        let relations = [("start", lists(1, 3)), ("straight", nodes(0)), ("inverted", nodes(1)), ("pair", pairs)];
        assert_derives(
            &load("inversion-transduction"),
            &[("n", n), ("m", n), ("Symbol", 3)],
            &relations,
            &score,
            &expected,
        );
    }
}

/// With straight nodes that branch to the left, a tree is a sequence of edits.
#[test]
fn inversion_transduction_deletes_and_inserts() {
    fn edits(i: u32, j: u32) -> Vec<f64> {
        let last =
            [("pair", 1, 1), ("delete", 1, 0), ("insert", 0, 1)].into_iter().filter(|edit| i >= edit.1 && j >= edit.2);
        let ending_in = |(name, di, dj): (&str, u32, u32)| {
            let letters = [(di > 0).then(|| i - 1), (dj > 0).then(|| j - 1), Some(1)];
            let own = weight(name, &letters.into_iter().flatten().collect::<Vec<_>>());
            edits(i - di, j - dj).iter().map(|before| before + own).collect::<Vec<_>>()
        };
        if i + j == 0 { vec![0.0] } else { last.flat_map(ending_in).collect() }
    }
    let leaves = |letters| lists(letters, 3).into_iter().map(|at| [at, vec![1]].concat()).collect();
    let grammar =
        [("start", vec![vec![0]]), ("straight", vec![vec![0, 0, 1], vec![0, 1, 1]]), ("inverted", Vec::new())];
    let relations = [&grammar[..], &[("pair", leaves(2)), ("delete", leaves(1)), ("insert", leaves(1))]].concat();
    let score = |name: &str, index: &[u32]| if name.starts_with("st") { 0.0 } else { weight(name, index) };
    assert_derives(
        &load("inversion-transduction"),
        &[("n", 3), ("m", 3), ("Symbol", 2)],
        &relations,
        &score,
        &edits(3, 3),
    );
}
